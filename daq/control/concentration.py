"""Holds each duct sample against the most tracer that the duct may hold."""

from collections.abc import Callable

from calc.records import Reading, Step
from calc.tracer.run import TracerRun
from calc.tracer.settings import TracerSettings
from calc.verdicts import above
from calc.wording import concentration
from daq.measurement.live import Measurement
from daq.measurement.set_aside import Reason


def watch_concentration(
    measurement: Measurement, limit: float | None, verdict: Callable[[str | None], None]
) -> None:
    """`verdict` is told of each duct sample that has a number: what is wrong with it, or None."""

    def look_at(row: list[Reading]) -> None:
        for reading in row:
            if (measured := _duct_concentration(measurement, reading)) is None:
                continue
            if limit is not None and above(measured, limit):
                verdict(f"the duct reads {concentration(measured)}, above {concentration(limit)}")
            else:
                verdict(None)

    measurement.on_readings.append(look_at)


def _duct_concentration(measurement: Measurement, reading: Reading) -> float | None:
    """Of a sample of duct gas that the analyzer's calibration can put a number on."""
    settings, stage = measurement.settings, measurement.calculator.timeline.stage_at(reading.time)
    if (
        not isinstance(settings, TracerSettings)
        or reading.column not in ("area", "concentration")
        or reading.value is None
        or reading.excluded == Reason.PURGE
        or stage is None
        or stage.step in (Step.CALIBRATE, Step.CHECK)
    ):
        return None
    if reading.column == "concentration":
        return reading.value
    calibration = TracerRun(stage, measurement.now, settings).calibration
    line = calibration.line if calibration else None
    return line(reading.value) if line and line.slope > 0 else None
