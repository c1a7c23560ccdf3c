"""All that the report and the workbook say of a run, in the words that both use."""

import re
import tomllib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from calc import wording
from calc.calculator import Run
from calc.excerpt import excerpt
from calc.units import Conditions, find_unit, significant
from calc.verdicts import Check, Outcome, Status
from daq.measured import Measured
from daq.runfile.display import METHOD_TITLES, METRIC, Display, amount, local_time
from daq.runfile.working.model import Working
from daq.sheet.writer import SheetRow, sheet_rows
from daq.views import Json

_VERDICTS = {
    Status.VALID: "Every required rule is met.",
    Status.PROVISIONAL: "Evidence is still due. The result stands only once that passes.",
    Status.INCOMPLETE: "Evidence that the method requires is missing. Do not report this result.",
    Status.VOID: "A required rule fails. The numbers are shown for the record only.",
    Status.RUNNING: "The run had not ended. The numbers will change.",
}
# A check's value is SI and has no unit of its own. It is shown as its rule words its limit.
_SHOWN_AS: dict[Callable[[float], str], str] = {
    wording.percent: "drift meter_offset meter_range meter_span tracer_fraction baseline "
    "tracer_steady injection_uncertainty field_calibration analyzer_accuracy mixing interference "
    "field_precision dryer dry_dilution distribution barrel moisture steady completeness",
    wording.concentration: "bracket calibration_range zero exposure",
    wording.duration: "equilibrium moisture_interval detailed_calibration certificates barometer",
    find_unit("mL/min").show: "train_leak leak_checks",
    find_unit("m/s").show: "velocity",
    find_unit("deg").show: "flow_angle",
    find_unit("Pa").show: "gauge_range reverse_flow",
    find_unit("g/mol").show: "molecular_weight",
    find_unit("degC").show: "thermocouple temperature",
}
_SHOW = {rule: show for show, rules in _SHOWN_AS.items() for rule in rules.split()}


class Listing(NamedTuple):
    """A table of text."""

    title: str
    headings: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]


def clock(text: str | None) -> str:
    return f"{datetime.fromisoformat(text):%Y-%m-%d %H:%M:%S}" if text else ""


@dataclass(frozen=True)
class Dossier:
    measured: Measured
    zone: ZoneInfo
    view: Json  # as in results.json
    record: Json  # as in record.json
    working: Working
    sheet_hash: str

    @property
    def run(self) -> Run:
        return self.measured.run

    @property
    def settings(self) -> Any:
        """Of the run's own method."""
        return self.run.stage.setup.settings

    @property
    def units(self) -> Display:
        return self.working.units

    @cached_property
    def rows(self) -> list[SheetRow]:
        return sheet_rows(excerpt(self.run.stage, self.run.sources, self.measured.now))

    @property
    def method(self) -> str:
        return " and ".join(METHOD_TITLES[rules] for rules in self.settings.rules)

    @property
    def verdict(self) -> str:
        return _VERDICTS[self.run.status]

    @property
    def obstacles(self) -> dict[str, Check]:
        """The required rules that keep the run from being valid, the gravest first."""
        return {
            id: check
            for outcome in (Outcome.FAIL, Outcome.MISSING, Outcome.PENDING)
            for id, check in self.run.checks.items()
            if check.required and check.outcome is outcome
        }

    @property
    def notes(self) -> list[str]:
        """As sentences; one that begins with a column's name keeps its spelling."""
        notes = [note.replace("as_printed", "the figure “as printed”") for note in self.run.notes]
        return [f"{n}." if "_" in n.split()[0] else f"{n[0].upper()}{n[1:]}." for n in notes]

    @property
    def made(self) -> str:
        return local_time(self.measured.now, self.zone, "%Y-%m-%d %H:%M:%S %Z")

    def facts(self) -> Iterator[tuple[str, str]]:
        stage, duct = self.run.stage, self.settings.duct
        yield "Station", tomllib.loads(stage.setup.source)["station"]["name"]
        yield (
            "Measurement",
            self.measured.measurement + (f", duct {duct.name}" if duct.name else ""),
        )
        yield "Start", local_time(stage.start, self.zone)
        if stage.ended:
            lasted = wording.duration(stage.end - stage.start)
            yield "End", f"{local_time(stage.end, self.zone)} ({lasted})"
        yield "Time zone", local_time(stage.start, self.zone, f"{self.zone.key} (UTC%z)")
        yield "Standard conditions", self.units.conditions(self.settings.standard)
        sides = [side for side in (duct.diameter, duct.width, duct.height) if side]
        if sides:
            size = " × ".join(amount(side, self.units.length, 4) for side in sides)
            yield "Duct diameter" if duct.diameter else "Duct size", size
        logged = self.record["source"] == "journal"
        yield "Data", "logged by ductflow" if logged else "from a data sheet"
        if self.record["operators"]:
            yield "Operators", ", ".join(self.record["operators"])

    def check_value(self, id: str, check: Check) -> str:
        if check.value is None:
            return ""
        if id in ("m2d.meter_range", "m22.meter_range"):
            stated = self.settings.meter.full_scale or self.settings.meter.min_flow
            per_unit = self.settings.meter.indicated(replace(stated, number=1.0))
            return f"{significant(check.value / per_unit)} {stated.unit.symbol}"
        if id == "e2029.upstream" and not self.settings.recirculation:
            return wording.concentration(check.value)
        show = _SHOW.get(id.partition(".")[2])
        if show is None:
            return significant(check.value, 6)
        return self.in_both_systems(show(round(check.value, 14)))

    def in_both_systems(self, text: str) -> str:
        """Rules are worded in metric units, so an inch-pound report adds its own."""
        units = {"m/s": self.units.velocity, "Pa": self.units.head, "degC": self.units.temperature}
        found = re.findall(r"(-?\d+(?:\.\d+)?) (m/s|Pa|degC)\b", text)
        if self.units.system == METRIC or not found:
            return text
        same = (amount(find_unit(unit).to_si(float(n)), units[unit], 4) for n, unit in found)
        return f"{text} ({', '.join(same)})"

    def listings(self) -> list[Listing]:
        deviations = [(d.limit, d.used, d.default) for d in self.run.deviations]
        return [
            Listing("Deviations", ("Limit", "Used", "The method's own"), deviations),
            Listing(
                "Exclusions",
                ("Reading at", "Quantity", "Value", "Why", "By", "When"),
                list(map(self._exclusion, self.record["exclusions"])),
            ),
            Listing(
                "Instruments",
                ("Device", "Driver", "Gives", "Identity", "Seen from"),
                list(self._instruments()),
            ),
        ]

    def _exclusion(self, found: Json) -> tuple[str, ...]:
        return (
            clock(found["time"]),
            self.units.label(found["column"]),
            self.units.reading(found["column"], found["value"]),
            found["reason"],
            found["by"] or "the sheet's author",
            clock(found["recorded"]) or ("as it arrived" if found["by"] else ""),
        )

    def _instruments(self) -> Iterator[tuple[str, ...]]:
        for found in self.record["instruments"]:
            gives = ", ".join(self.units.label(column).lower() for column in found["columns"])
            for identity in found["identities"] or [{}]:
                keys = ("model", "serial", "firmware", "gas", "full_scale")
                said = [
                    f"{key.replace('_', ' ')} {identity[key]}" for key in keys if identity.get(key)
                ]
                if reference := identity.get("reference"):
                    said.append(f"reference {self.units.conditions(Conditions(**reference))}")
                told = "; ".join(said) or "it reports none"
                yield found["device"], found["driver"], gives, told, clock(identity.get("time"))
