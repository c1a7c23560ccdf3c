"""The step that one measurement is in, as a sheet's labels go by."""

from functools import lru_cache

from calc.records import ON_STANDARD, Step, StepChange
from calc.units import Unit
from daq.errors import suggest
from daq.sheet import limits
from daq.sheet.cells import CellError, unguard
from daq.sheet.layout import Layout
from daq.sheet.readings import scaled
from daq.values import check_label, keyword

_STEPS = {step.value: step for step in Step}


class Steps:
    """An empty cell continues the one above."""

    def __init__(self, layout: Layout, standard_unit: Unit | None) -> None:
        self._layout, self._standard_unit = layout, standard_unit
        self.now = StepChange(0.0, Step.IDLE)
        self.ends: dict[str, float] = {}  # of the runs so far
        self.last_run: str | None = None
        self.named = ""  # the run that a row last named, in this step between runs
        self._moves = 0  # within this step or run

    def follow(
        self, time: float, position: str, word: str, run: str, standard: str
    ) -> StepChange | None:
        """The change that a row's cells make, if any."""
        above = self.now
        step = (_STEPS.get(word) or self._spelt_otherwise(word)) if word else above.step
        name = _label(run) if step is Step.RUN else ""
        cylinder = self._standard(standard) if standard and step in ON_STANDARD else None
        if step is above.step and name in ("", above.run):
            self.named = unguard(run) or self.named
            return self.move(time, position, cylinder)
        if step is Step.RUN and not name:
            raise ValueError("step run needs a name in the run column, such as R1")
        if above.run:
            self.last_run, self.ends[above.run] = above.run, time
        self.named, self._moves = unguard(run), 0
        self.now = StepChange(time, step, name or None, cylinder, _label(position) or None)
        return self.now

    def move(self, time: float, position: str, standard: float | None = None) -> StepChange | None:
        """As `follow`, for a row in the same step and run."""
        above = self.now
        label = _label(position) or above.position
        standard = above.standard if standard is None else standard
        if label == above.position and standard == above.standard:
            return None
        self._moves += 1
        if self._moves > limits.MAX_MOVES:
            raise ValueError(
                f"a run or a step has at most {limits.MAX_MOVES:,} changes of position or "
                "standard; split it into shorter runs"
            )
        self.now = StepChange(time, above.step, above.run, standard, label)
        return self.now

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
