"""Runs and flows as the JSON that commands, the API, MQTT and run files all give."""

from collections.abc import Iterable
from dataclasses import asdict
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from calc.calculator import Run
from calc.method import LiveFlow, MeasurementSettings
from calc.units import Basis, Unit, find_unit, with_basis
from daq.times import iso

Json = dict[str, Any]
SCHEMA = 1
_FLOWS = {"flow_std_wet": Basis.STANDARD, "flow_std_dry": Basis.DRY, "flow_actual": Basis.ACTUAL}
_SI_UNITS = {
    "mass_flow": "kg/s",
    "velocity": "m/s",
    "moisture": "mol/mol",
    "concentration": "mol/mol",
    "bias": "1",
    "precision": "1",
    "uncertainty": "1",
}


def result_unit(name: str, settings: MeasurementSettings) -> Unit:
    if name in _FLOWS:
        return with_basis(settings.flow_unit, _FLOWS[name])
    return find_unit(_SI_UNITS[name])


def run_view(measurement: str, run: Run, zone: ZoneInfo) -> Json:
    stage, settings = run.stage, run.stage.setup.settings
    units = {name: result_unit(name, settings) for name in run.results}
    return {
        "measurement": measurement,
        "name": stage.run,
        "method": settings.method,
        "start": iso(stage.start, zone),
        "end": iso(stage.end, zone) if stage.ended else None,
        "status": run.status.value,
        "standard": asdict(settings.standard),
        "results": {
            name: {"value": units[name].from_si(value), "unit": units[name].symbol}
            for name, value in run.results.items()
        },
        "checks": {
            id: {
                "outcome": check.outcome.value,
                "clause": check.clause,
                "required": check.required,
                "value": check.value,
                "limit": check.limit,
                "message": check.message,
            }
            for id, check in run.checks.items()
        },
        "deviations": [asdict(deviation) for deviation in run.deviations],
    }


def results_view(runs: Iterable[Json]) -> Json:
    return {
        "schema": SCHEMA,
        "runs": sorted(runs, key=lambda r: datetime.fromisoformat(r["start"])),
    }


def flow_view(flow: LiveFlow, settings: MeasurementSettings, zone: ZoneInfo, now: float) -> Json:
    unit = result_unit("flow_std_dry" if flow.dry else "flow_std_wet", settings)
    return {
        "time": iso(now if flow.time is None else flow.time, zone),
        "value": None if flow.value is None else unit.from_si(flow.value),
        "unit": unit.symbol,
        "basis": "dry" if flow.dry else "wet",
        "standard": asdict(settings.standard),
        "quality": flow.quality and flow.quality.value,
        "reason": flow.reason,
    }
