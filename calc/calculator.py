"""The one calculator: records go in one at a time, flows and verdicts come out."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from calc import completeness
from calc.limits import Deviation
from calc.method import Assessment, LiveFlow, Results, find_method
from calc.records import GOOD_SAMPLES, Exclusion, Reading, Record, Setup, Step, StepChange
from calc.timeline import Slice, Stage, Timeline
from calc.verdicts import Check, Outcome, Status, below, status_of
from calc.wording import percent

# A run takes late results and corrections while it is this recent, or among this many latest.
OPEN_FOR = 48 * 3600.0
OPEN_RUNS = 12
# No rule reads a routine average that was logged longer than this after its run.
_AFTERMATH = 3600.0
_ROUTINE = (Step.IDLE, Step.INJECT, Step.RUN)


@dataclass(frozen=True)
class Run:
    """A run's numbers and verdicts as they stand."""

    stage: Stage
    status: Status
    results: Results
    checks: dict[str, Check]
    deviations: list[Deviation]
    sources: list[Slice]
    figures: dict[str, Results]
    budget: dict[str, float]
    positions: dict[str, Results]
    notes: list[str]


class Calculator:
    """Follows one measurement. `retire` keeps its memory and its cost per record bounded."""

    def __init__(self, setup: Setup, closed_before: float = -math.inf) -> None:
        self.timeline = Timeline(setup)
        self.closed_before = closed_before  # runs that started earlier are final
        self._runs: dict[Stage, Run] = {}
        self._changed_from = math.inf

    def feed(self, record: Record) -> None:
        """Takes a record. Steps come in order; a reading may come after its step has ended."""
        if isinstance(record, Reading):
            self.timeline.add(record)
            if self._changed_from > -math.inf:
                self._changed_from = min(self._changed_from, self._reach(record))
            return
        self._changed_from = -math.inf
        match record:
            case StepChange():
                self.timeline.change_step(record)
            case Exclusion():
                self.timeline.exclude(record)
            case Setup():
                self.timeline.current.setup = record

    def _reach(self, reading: Reading) -> float:
        """The earliest end of a run that `reading` can change."""
        stage, logged = self.timeline.current, reading.period or reading.count
        routine = logged and stage.step in _ROUTINE and reading.time >= stage.start
        return reading.time - _AFTERMATH if routine else -math.inf

    def runs(self, now: float) -> list[Run]:
        """The runs that can still change, oldest first."""
        return [self._run(stage, now) for stage in self._open_stages()]

    def live_flow(self, now: float) -> LiveFlow:
        stage = self.timeline.current
        settings = stage.setup.settings
        return find_method(settings.method).live_flow(stage, now, settings)

    def advice(self, now: float) -> list[str]:
        """What the operator should do next, the most urgent first."""
        stage = self.timeline.current
        settings = stage.setup.settings
        return find_method(settings.method).advise(stage, now, settings)

    def retire(self, now: float, closed: Callable[[Run], None]) -> list[Slice]:
        """Hands old runs to `closed`, and forgets what no other run can need.

        Returns what is kept; its last slice stands for everything from there on.
        """
        stages = self._open_stages()
        for stage, following in pairwise(stages[: 1 - OPEN_RUNS]):
            if now - stage.end < OPEN_FOR or self._run(stage, now).status is Status.PROVISIONAL:
                break
            closed(self._runs.pop(stage))
            self.closed_before = following.start
        current = self.timeline.current
        needed = [piece for stage in self._open_stages() for piece in self._sources(stage, now)]
        needed += assess(current.upcoming_run(now), now).sources()
        since = now - OPEN_FOR
        recent = [Slice.from_time(s, since) for s in self.timeline.stages if s.end > since]
        self.timeline.keep_only(needed + recent)
        return [*needed, recent[0]]

    def _sources(self, stage: Stage, now: float) -> list[Slice]:
        if stage in self._runs:
            return self._run(stage, now).sources
        return _with_next_run(stage, assess(stage, now).sources())  # quicker than judging it

    def _open_stages(self) -> list[Stage]:
        if self._changed_from < math.inf:
            self._runs = {s: run for s, run in self._runs.items() if s.end < self._changed_from}
            self._changed_from = math.inf
        return [
            stage
            for stage in self.timeline.stages
            if stage.step is Step.RUN and stage.start >= self.closed_before
        ]

    def _run(self, stage: Stage, now: float) -> Run:
        run = self._runs.get(stage)
        # Time alone changes only a run that is going on or is waiting for something.
        if (
            run is None
            or not stage.ended
            or any(check.outcome is Outcome.PENDING for check in run.checks.values())
        ):
            run = self._runs[stage] = judge(stage, now)
        return run


def assess(run: Stage, now: float) -> Assessment:
    """A run's evidence and intermediate values, under the settings that it was measured with."""
    settings = run.setup.settings
    return find_method(settings.method).assess(run, now, settings)


def judge(run: Stage, now: float) -> Run:
    assessment = assess(run, now)
    checks = assessment.checks()
    checks |= completeness.RULES.check((run, now, assessment.essential_columns()))
    deviations = run.setup.settings.deviations()
    if below(run.setup.good_samples, GOOD_SAMPLES):
        deviations.append(
            Deviation("good_samples", percent(run.setup.good_samples), percent(GOOD_SAMPLES))
        )
    return Run(
        run,
        status_of(checks.values(), run.ended),
        _finite(assessment.results()),
        checks,
        deviations,
        _with_next_run(run, assessment.sources()),
        {name: found for name, r in assessment.figures().items() if (found := _finite(r))},
        _finite(assessment.budget()),
        {name: _finite(results) for name, results in assessment.by_position().items()},
        assessment.notes(),
    )


def _with_next_run(run: Stage, sources: list[Slice]) -> list[Slice]:
    """Where evidence lies beyond the next run, its start shows whose water was weighed there."""
    following = next((stage for stage in run.later() if stage.step is Step.RUN), None)
    if following and any(piece.stage.start > following.start for piece in sources):
        return [*sources, Slice(following, following.start, following.start, ())]
    return sources


def _finite(results: Results) -> Results:
    return {name: value for name, value in results.items() if math.isfinite(value)}
