"""One measurement's reading of a sheet's rows."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from operator import itemgetter

from calc.calculator import OPEN_FOR
from calc.columns import COLUMNS, DIALS, NOTE
from calc.composition import GAS_COLUMNS
from calc.method import MeasurementSettings
from calc.records import ON_STANDARD, TICK, Reading, Step, StepChange
from calc.train import RECOVERY
from calc.units import Basis, Unit
from daq.errors import suggest
from daq.sheet.cells import CellError, unguard
from daq.sheet.layout import CONTINUED, ROOT, Layout
from daq.values import check_label, keyword, to_si

_STEPS = {step.value: step for step in Step}
_WATER = ("condensate", "silica_gain")
_BELONG_TO_A_RUN = frozenset((*_WATER, *GAS_COLUMNS))
_LEAVE_EMPTY = "; for no reading, leave the cell empty"
_JOIN_A_RUN = (*RECOVERY, *GAS_COLUMNS)


class RowReader:
    """Remembers the step in force, since an empty cell continues the one above."""

    def __init__(self, layout: Layout, settings: MeasurementSettings) -> None:
        self._layout, self._settings = layout, settings
        self._step = StepChange(0.0, Step.IDLE)
        labels = [layout.index[name] for name in CONTINUED if name in layout.index]
        self._labels_of: Callable[[Sequence[str]], object] = itemgetter(*labels) if labels else len
        self._labels: object = None
        self._ends: dict[str, float] = {}  # of the runs so far
        self._last_run: str | None = None
        self._named = ""  # the run that a row above named, in this step between runs
        self._reads = {step: settings.reads(step) for step in Step}
        ever = frozenset().union(*self._reads.values())
        if "area" in ever:
            self._reads |= {step: self._reads[step] | {"standard"} for step in ON_STANDARD}
        self.used = self._reads[Step.IDLE]  # the columns that counted in the last row
        self._step_reads = self.used
        self._last_end: float | None = None
        self._joins = True
        self._calibrates_meter = self._lacks_standard = False
        self._values = [
            (name, position, self._converter(name), f"{name}_flags" in layout.index)
            for name, position in layout.index.items()
            if name in ever
        ]
        self._has_details = ROOT in layout.index or any(value[-1] for value in self._values)
        self._period, self._excluded, self._note = map(
            layout.index.get, ("period", "excluded", NOTE)
        )
        self._units = {
            "period": layout.units.get("period"),
            "standard": self._fitted("standard", "concentration") if "area" in ever else None,
        }

    @property
    def step(self) -> Step:
        return self._step.step

    def _fitted(self, heading: str, column: str) -> Unit | None:
        unit = self._layout.units.get(heading)
        try:
            return unit and self._settings.fit_unit(column, unit)
        except ValueError as error:
            raise self._layout.error(heading, error, self._layout.row) from None

    def _converter(self, name: str) -> Callable[[str], float]:
        """Remembers recent cells, since a logged column repeats few values."""
        return lru_cache(maxsize=1024)(partial(to_si, name, unit=self._fitted(name, name)))

    def _cell(self, cells: Sequence[str], name: str) -> str:
        position = self._layout.index.get(name)
        return "" if position is None else cells[position]

    def read(self, cells: Sequence[str], time: float, line: int) -> list[StepChange | Reading]:
        # Labels that repeat the row above change nothing, and most do.
        labels, change = self._labels_of(cells), None
        if labels != self._labels and (change := self._step_change(cells, time)):
            self._begin(change)
        self._labels, self.used = labels, self._step_reads
        if time == self._last_end:  # a dial may be read as its run ends
            self.used |= self._reads[Step.RUN].intersection(DIALS)
        readings = self._readings(cells, time, line)
        if self._joins:
            self._join_named_run(readings, unguard(self._cell(cells, "run")))
        if self._calibrates_meter:
            self._check_meter_point([r.column for r in readings if not r.excluded])
        if self._note is not None and (note := cells[self._note]):
            readings.append(Reading(time, NOTE, None, line, note=unguard(note)))
        return [change, *readings] if change else [*readings]

    def _begin(self, change: StepChange) -> None:
        if (ended := self._step.run) and ended != change.run:
            self._last_run, self._last_end, self._ends[ended] = ended, change.time, change.time
        if change.step is not self._step.step:
            self._named = ""
        self._step, self._step_reads = change, self._reads[change.step]
        self._joins = change.step is not Step.RUN
        self._calibrates_meter = change.step is Step.CALIBRATE_METER
        self._lacks_standard = change.standard is None and change.step in ON_STANDARD

    def _readings(self, cells: Sequence[str], time: float, line: int) -> list[Reading]:
        readings = []
        period = 0.0 if self._period is None else self._scaled(cells, "period") or 0.0
        excluded = None if self._excluded is None else unguard(cells[self._excluded]) or None
        for name, position, convert, detailed in self._values:
            if (text := cells[position]) or (detailed and self._cell(cells, f"{name}_flags")):
                try:
                    value = convert(text) if text else None
                except ValueError as error:
                    remedy = "" if any(map(str.isdigit, text)) else _LEAVE_EMPTY
                    raise self._layout.error(name, f"{error}{remedy}") from None
                readings.append(Reading(time, name, value, line, period, None, None, (), excluded))
        if self._has_details:
            for reading in readings:
                self._add_details(reading, cells)
        if self._lacks_standard and any(COLUMNS[r.column].analyzer for r in readings):
            raise ValueError(f"step {self.step} needs the cylinder in the standard column")
        return readings

    def _add_details(self, reading: Reading, cells: Sequence[str]) -> None:
        """Those that an export gives for a logged value."""
        if f"{(name := reading.column)}_flags" in self._layout.index:
            reading.flags = tuple(unguard(self._cell(cells, f"{name}_flags")).split())
            reading.count = self._whole(cells, f"{name}_count")
            reading.expected = self._whole(cells, f"{name}_expected")
        if name == "dp":
            reading.root = self._number(cells, ROOT)

    def _check_meter_point(self, columns: list[str]) -> None:
        self._settings.check_row(self.step, columns)
        unit = self._layout.units.get("reference_flow")
        actual = {"reference_flow", "tracer_flow", "temperature", "barometer"} <= set(columns)
        if actual and unit and unit.basis is Basis.STANDARD:
            raise ValueError(
                f"reference_flow in {unit.symbol} is already a standard flow; leave out the row's "
                "temperature and barometer, or head the column L/min"
            )

    def _join_named_run(self, readings: list[Reading], named: str) -> None:
        """Water or an analysis whose row names an earlier run is filed at that run's end."""
        self._named = named or self._named
        if not self._ends:
            self.used -= _BELONG_TO_A_RUN
        if not (self._named and self._ends):
            return
        same = (run for run in reversed(self._ends) if run.casefold() == self._named.casefold())
        run = self._named if self._named in self._ends else next(same, None)
        for reading in readings if run != self._last_run else ():
            if run is None and reading.column in _WATER:
                remedy = suggest(self._named, list(self._ends)[-20:])
                raise ValueError(f"no run {self._named!r} came before this water; {remedy}")
            if run and (
                reading.column in _JOIN_A_RUN or (named and reading.column == "leak_check")
            ):
                if reading.time - self._ends[run] >= OPEN_FOR:
                    raise ValueError(f"run {run} ended too long ago; move this value into its rows")
                reading.time = round(self._ends[run] - TICK, 3)

    def _step_change(self, cells: Sequence[str], time: float) -> StepChange | None:
        above, word = self._step, self._cell(cells, "step")
        if word and word not in _STEPS and (word := keyword(word)) not in _STEPS:
            cause = f"unknown step {word[:60]!r}; {suggest(word, _STEPS)}"
            raise CellError(cause, self._layout.index["step"])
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
        for label in (run, position):
            if label and label not in (above.run, above.position):
                check_label(label)
        return StepChange(time, *state)

    def _number(self, cells: Sequence[str], name: str) -> float | None:
        if not (text := self._cell(cells, name)):
            return None
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise self._layout.error(name, f"{text!r} is not a number")
        return number

    def _scaled(self, cells: Sequence[str], name: str, high: float = 86400) -> float | None:
        if (unit := self._units[name]) is None or (number := self._number(cells, name)) is None:
            return None
        if not 0 <= (value := unit.to_si(number)) <= high:
            raise self._layout.error(name, f"{number:g} is out of range; check it and its unit")
        return value

    def _whole(self, cells: Sequence[str], name: str) -> int | None:
        number = self._number(cells, name)
        if number is not None and not (number >= 0 and number.is_integer()):
            raise self._layout.error(name, f"{number:g} is not a whole number")
        return None if number is None else int(number)
