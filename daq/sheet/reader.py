"""Turns the rows of a sheet into records, one measurement at a time."""

import csv
from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path

from calc.columns import COLUMNS, NOTE
from calc.method import MeasurementSettings
from calc.records import ON_STANDARD, Reading, Step, StepChange
from daq.errors import InputError, suggest
from daq.sheet.cells import unguard
from daq.sheet.layout import Layout
from daq.station import Station
from daq.times import to_utc
from daq.values import check_label, to_si

_STEPS = {step.value: step for step in Step}
Row = tuple[float, str, list[StepChange | Reading]]  # its time, a measurement, and its records


def read_sheet(path: Path, station: Station, warn: Callable[[str], None]) -> Iterator[Row]:
    """A row with no measurement named is given to every measurement of the station."""
    line = 1
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            table = csv.reader(file)
            layout = Layout.read(next(table, []), lambda text: warn(f"{path}: {text}"))
            readers = {n: _RowReader(layout, m) for n, m in station.measurements.items()}
            width, latest = max(layout.index.values()) + 1, -float("inf")
            for cells in table:
                line = table.line_num
                cells = [cell.strip() for cell in cells] + [""] * (width - len(cells))
                if not any(cells):
                    continue
                time = _time(cells[layout.index["time"]], station)
                if time < latest:
                    raise ValueError(
                        "this row is earlier than the one above; sort the rows by time"
                    )
                latest = time
                named = cells[layout.index["measurement"]] if "measurement" in layout.index else ""
                if named and named not in readers:
                    raise ValueError(f"no measurement {named!r}; {suggest(named, readers)}")
                for name, reader in readers.items():
                    yield time, name, reader.read(cells, time, line) if named in ("", name) else []
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: this is not UTF-8 text; save it as CSV UTF-8") from None
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}, line {line}: {error}") from None


def _time(text: str, station: Station) -> float:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"time {text!r} cannot be read; write it like 2026-03-02 08:00") from None
    try:
        return to_utc(moment, station.zone)
    except ValueError as error:
        raise ValueError(f"time {text!r}: {error}") from None


class _RowReader:
    """Remembers the step in force, since an empty cell continues the one above."""

    def __init__(self, layout: Layout, settings: MeasurementSettings) -> None:
        self._layout = layout
        self._step = StepChange(0.0, Step.IDLE)
        self._values = [
            (
                name,
                position,
                settings.fit_unit(name, unit) if (unit := layout.units.get(name)) else None,
                f"{name}_flags" in layout.index,
            )
            for name, position in layout.index.items()
            if name in COLUMNS
        ]

    def _cell(self, cells: list[str], name: str) -> str:
        position = self._layout.index.get(name)
        return "" if position is None else cells[position]

    def read(self, cells: list[str], time: float, line: int) -> list[StepChange | Reading]:
        records: list[StepChange | Reading] = []
        if change := self._step_change(cells, time):
            self._step = change
            records.append(change)
        period = self._scaled(cells, "period") or 0.0
        excluded = unguard(self._cell(cells, "excluded")) or None
        for name, position, unit, detailed in self._values:
            text = cells[position]
            flags = self._cell(cells, f"{name}_flags") if detailed else ""
            if not (text or flags):
                continue
            try:
                value = to_si(name, text, unit) if text else None
            except ValueError as error:
                raise ValueError(f"column {name}: {error}") from None
            self._require_context(name, cells)
            reading = Reading(time, name, value, line, period, excluded=excluded)
            if detailed:
                reading.flags = tuple(flags.split())
                reading.count = self._whole(cells, f"{name}_count")
                reading.expected = self._whole(cells, f"{name}_expected")
            records.append(reading)
        if note := unguard(self._cell(cells, NOTE)):
            records.append(Reading(time, NOTE, None, line, note=note))
        return records

    def _require_context(self, name: str, cells: list[str]) -> None:
        """Refuses a value that could otherwise only be passed over in silence."""
        if (
            COLUMNS[name].analyzer
            and self._step.step in ON_STANDARD
            and self._step.standard is None
        ):
            raise ValueError(f"step {self._step.step} needs the cylinder in the standard column")
        if name == "reference_flow" and not (
            self._cell(cells, "tracer_flow") or self._cell(cells, "excluded")
        ):
            raise ValueError("reference_flow needs the meter's tracer_flow in the same row")

    def _step_change(self, cells: list[str], time: float) -> StepChange | None:
        above, word = self._step, self._cell(cells, "step").lower()
        if word and word not in _STEPS:
            raise ValueError(f"unknown step {word!r}; {suggest(word, _STEPS)}")
        step = _STEPS[word] if word else above.step
        run = unguard(self._cell(cells, "run")) if step is Step.RUN else ""
        if step is not above.step or run not in ("", above.run):
            above = StepChange(time, Step.IDLE)
        if step is Step.RUN and not (run or above.run):
            raise ValueError("step run needs a name in the run column, such as R1")
        standard = self._scaled(cells, "standard", high=1) if step in ON_STANDARD else None
        position = unguard(self._cell(cells, "position"))
        state = (
            step,
            run or above.run,
            above.standard if standard is None else standard,
            position or above.position,
        )
        if state == (self._step.step, self._step.run, self._step.standard, self._step.position):
            return None
        for label in filter(None, (run, position)):
            check_label(label)
        return StepChange(time, *state)

    def _scaled(self, cells: list[str], name: str, high: float = 86400) -> float | None:
        if not (text := self._cell(cells, name)):
            return None
        try:
            value = self._layout.units[name].to_si(float(text))
        except ValueError:
            raise ValueError(f"column {name}: {text!r} is not a number") from None
        if not 0 <= value <= high:
            raise ValueError(f"column {name}: {text} is out of range; check it and its unit")
        return value

    def _whole(self, cells: list[str], name: str) -> int | None:
        text = self._cell(cells, name)
        if text and not text.isdecimal():
            raise ValueError(f"column {name}: {text!r} is not a whole number")
        return int(text) if text else None
