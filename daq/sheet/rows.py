"""One measurement's reading of a sheet's rows."""

from collections.abc import Sequence
from functools import lru_cache

from calc.calculator import OPEN_FOR
from calc.columns import COLUMNS, DIALS, NOTE
from calc.composition import GAS_COLUMNS
from calc.method import MeasurementSettings
from calc.records import ON_STANDARD, TICK, Reading, Step, StepChange, Stretch
from calc.train import RECOVERY
from calc.units import Basis
from daq.errors import suggest
from daq.sheet.batch import Batch
from daq.sheet.cells import CellError, unguard
from daq.sheet.layout import Layout
from daq.sheet.readings import Column, Readings, scaled
from daq.values import check_label, keyword

Records = list[StepChange | Reading | Stretch]
_STEPS = {step.value: step for step in Step}
_WATER = ("condensate", "silica_gain")
_BELONG_TO_A_RUN = frozenset((*_WATER, *GAS_COLUMNS))
_JOIN_A_RUN = (*RECOVERY, *GAS_COLUMNS)


class RowReader:
    """Remembers the step in force, since an empty cell continues the one above."""

    def __init__(self, layout: Layout, settings: MeasurementSettings) -> None:
        self._layout, self._settings = layout, settings
        self._step = StepChange(0.0, Step.IDLE)
        self._ends: dict[str, float] = {}  # of the runs so far
        self._last_run: str | None = None
        self._named = ""  # the run that a row above named, in this step between runs
        self._reads = {step: settings.reads(step) for step in Step}
        ever = frozenset().union(*self._reads.values())
        self._readings = Readings(layout, settings, ever)
        self._standard_unit = None
        if "area" in ever:
            self._reads |= {step: self._reads[step] | {"standard"} for step in ON_STANDARD}
            self._standard_unit = layout.fitted("standard", "concentration", settings)
        self._batch = Batch((), (), ())
        self._columns: list[Column] = []

    @property
    def step(self) -> Step:
        return self._step.step

    @property
    def used(self) -> frozenset[str]:
        """The columns that count in the rows that were last read."""
        used = self._reads[self._step.step]
        return used if self._step.run or self._ends else used - _BELONG_TO_A_RUN

    def closes_run(self, column: str, time: float) -> bool:
        """A dial may be read as its run ends."""
        as_it_ends = self._last_run is not None and time == self._ends[self._last_run]
        return as_it_ends and column in DIALS and column in self._reads[Step.RUN]

    def load(self, batch: Batch) -> None:
        self._batch, self._columns = batch, self._readings.of(batch)

    def read(self, labels: Sequence[str], start: int, stop: int) -> Records:
        """Those rows of the loaded batch, which all have `labels` in the columns of CONTINUED."""
        records: Records = []
        try:
            change = self._step_change(self._batch.times[start], *labels)
        except ValueError as error:
            column = error.column if isinstance(error, CellError) else None
            raise CellError(str(error), column, self._batch.rows[start]) from None
        if change:
            self._begin(change)
            records.append(change)
        if self._step.run:
            records.append(self._stretch(start, stop))
            return records
        return records + self._between_runs(unguard(labels[1]), start, stop)

    def _stretch(self, start: int, stop: int) -> Stretch:
        stretch = {}
        for name, readings, before in self._columns:
            if before[start] < before[stop]:
                stretch[name] = readings[before[start] : before[stop]]
        return stretch

    def _between_runs(self, named: str, start: int, stop: int) -> Records:
        self._named = named or self._named
        stretch = self._stretch(start, stop)
        if self._step.standard is None and self.step in ON_STANDARD:
            sampled = [r[0].row for c, r in stretch.items() if c != NOTE and COLUMNS[c].analyzer]
            if sampled:
                cause = f"step {self.step} needs the cylinder in the standard column"
                raise CellError(cause, row=min(sampled))
        if self.step is not Step.CALIBRATE_METER and not (self._named and self._ends):
            return [stretch]
        records: Records = []
        for at in range(start, stop):
            readings = [reading for (reading,) in self._stretch(at, at + 1).values()]
            try:
                self._join_named_run(readings, named)
                self._check_meter_point(readings)
            except ValueError as error:
                raise CellError(str(error), row=readings[0].row) from None
            records += readings
        return records

    def _begin(self, change: StepChange) -> None:
        if (ended := self._step.run) and ended != change.run:
            self._last_run, self._ends[ended] = ended, change.time
        if change.step is not self._step.step:
            self._named = ""
        self._step = change

    def _check_meter_point(self, readings: list[Reading]) -> None:
        if self.step is not Step.CALIBRATE_METER:
            return
        columns = {reading.column for reading in readings if not reading.excluded}
        self._settings.check_row(self.step, columns)
        unit = self._layout.units.get("reference_flow")
        actual = {"reference_flow", "tracer_flow", "temperature", "barometer"} <= columns
        if actual and unit and unit.basis is Basis.STANDARD:
            raise ValueError(
                f"reference_flow in {unit.symbol} is already a standard flow; leave out the row's "
                "temperature and barometer, or head the column L/min"
            )

    def _join_named_run(self, readings: list[Reading], named: str) -> None:
        """Water or an analysis whose row names an earlier run is filed at that run's end."""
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

    def _step_change(
        self, time: float, word: str, run: str, standard: str, position: str
    ) -> StepChange | None:
        above = self._step
        step = (_STEPS.get(word) or self._spelt_otherwise(word)) if word else above.step
        is_run = step is Step.RUN
        run = _label(run) if is_run else ""
        if step is not above.step or (run and run != above.run):
            above = StepChange(time, Step.IDLE)
        if is_run and not (run or above.run):
            raise ValueError("step run needs a name in the run column, such as R1")
        state = (
            step,
            run or above.run,
            self._standard(standard) if standard and step in ON_STANDARD else above.standard,
            _label(position) or above.position,
        )
        now = self._step
        if state == (now.step, now.run, now.standard, now.position):
            return None
        return StepChange(time, *state)

    def _spelt_otherwise(self, word: str) -> Step:
        if (word := keyword(word)) not in _STEPS:
            cause = f"unknown step {word[:60]!r}; {suggest(word, _STEPS)}"
            raise CellError(cause, self._layout.index["step"])
        return _STEPS[word]

    def _standard(self, text: str) -> float | None:
        try:
            return scaled(text, self._standard_unit, 1) if self._standard_unit else None
        except ValueError as error:
            raise self._layout.error("standard", error) from None


@lru_cache(maxsize=256)
def _label(cell: str) -> str:
    return cell and check_label(unguard(cell))
