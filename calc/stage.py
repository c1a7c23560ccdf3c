"""One step's readings, its neighbours, and the slices of them that a run rests on."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, takewhile
from typing import Any, NamedTuple

from calc.columns import NOTE
from calc.memo import until_changed
from calc.paged import Page, Paged, gathered, joined
from calc.records import ON_STANDARD, Point, Reading, Setup, Step, StepChange
from calc.series import Series, during, places, spot, usable, values_of

_WORTH_A_PAGE = 10  # readings


@dataclass(eq=False, slots=True)
class Part:
    """A stretch of one step on one standard or position."""

    start: float
    standard: float | None = None
    position: str | None = None
    end: float = math.inf
    columns: dict[str, Series] = field(default_factory=dict)

    def points(self, column: str) -> Sequence[Point]:
        """The usable readings that lie wholly inside this part."""
        return usable(self.columns[column], self.end) if column in self.columns else []

    def put_away(self) -> None:
        for column, readings in self.columns.items():
            if isinstance(readings, list) and len(readings) >= _WORTH_A_PAGE:
                self.columns[column] = Paged([Page.of(readings)])


@dataclass(eq=False, slots=True)
class Stage:
    """One step, or one run, from its start until another begins."""

    step: Step
    run: str | None
    start: float
    setup: Setup
    parts: list[Part] = field(default_factory=list)
    end: float = math.inf
    previous: "Stage | None" = field(default=None, repr=False)
    next: "Stage | None" = field(default=None, repr=False)
    # What has been worked out from this stage alone. The timeline empties it at every change.
    memo: dict[Hashable, Any] = field(default_factory=dict, repr=False)
    _last_of: "dict[Step, Stage]" = field(init=False, repr=False)  # the stages before this one

    def __post_init__(self) -> None:
        self.follow(self.previous)

    def follow(self, previous: "Stage | None") -> None:
        self.previous = previous
        self._last_of = {**previous._last_of, previous.step: previous} if previous else {}

    @property
    def ended(self) -> bool:
        return self.end < math.inf

    def readings(self, column: str) -> Sequence[Reading]:
        """All that is on record, missing and excluded readings too."""
        if len(self.parts) == 1:
            return self.parts[0].columns.get(column, ())
        return joined(*held) if (held := _by_column(self).get(column)) else ()

    def points(self, column: str, *, overhanging: bool = False) -> Sequence[Point]:
        """The usable readings; an average that outlasts the step only if `overhanging`."""
        key = (column,) if overhanging else column
        if (found := self.memo.get(key)) is None:
            readings, end = self.readings(column), math.inf if overhanging else self.end
            found = self.memo[key] = usable(readings, end) if readings else []
        return found

    def values(self, column: str) -> Sequence[float]:
        return values_of(self.points(column))

    def earlier(self, step: Step | None = None) -> Iterator["Stage"]:
        """The latest first; only those of `step`, if that is given."""
        stage: Stage | None = self
        while stage and (stage := stage._last_of.get(step) if step else stage.previous):
            yield stage

    def and_earlier(self) -> Iterator["Stage"]:
        return chain((self,), self.earlier())

    def previous_run(self) -> "Stage | None":
        return self._last_of.get(Step.RUN)

    def later(self) -> Iterator["Stage"]:
        stage = self.next
        while stage is not None:
            yield stage
            stage = stage.next

    def between(self, column: str, since: float, until: float) -> "list[Found]":
        """The usable readings of this stage and its neighbours in that time, oldest first."""
        before = list(takewhile(lambda stage: stage.end >= since, self.earlier()))
        after = takewhile(lambda stage: stage.start <= until, self.later())
        return [
            Found(stage, column, point)
            for stage in (*reversed(before), self, *after)
            for point in during(stage.points(column, overhanging=True), since, until)
        ]

    def last_before(self, column: str) -> "Found | None":
        for stage in self.earlier():
            if points := stage.points(column, overhanging=True):
                return Found(stage, column, points[-1])
        return None

    def last_by(self, column: str, moment: float) -> "Found | None":
        """The last of its own up to `moment`, or else the last before this stage."""
        own = self.points(column)
        count = places(own, -math.inf, moment).stop
        return Found(self, column, own[count - 1]) if count else self.last_before(column)

    def first_after(self, column: str, within: float) -> "Found | None":
        for stage in takewhile(lambda stage: stage.start <= self.end + within, self.later()):
            if points := stage.points(column, overhanging=True):
                on_time = points[0].time <= self.end + within
                return Found(stage, column, points[0]) if on_time else None
        return None

    def opening(self, part: Part) -> StepChange:
        """The record that began one of its parts."""
        return StepChange(part.start, self.step, self.run, part.standard, part.position)

    def ends_before(self, following: "Stage | None") -> bool:
        """Whether time lies between the two, which a replay has to spend idle."""
        return self.ended and (following is None or following.start > self.end)

    def upcoming_run(self, now: float) -> "Stage":
        """The run that would follow this stage if it were started now."""
        return Stage(Step.RUN, None, now, self.setup, [Part(now)], previous=self)


@until_changed
def _by_column(stage: Stage) -> dict[str, list[Series]]:
    held = defaultdict(list)
    for part in stage.parts:
        for column, readings in part.columns.items():
            held[column].append(readings)
    return held


@dataclass(slots=True, unsafe_hash=True)  # not frozen, for speed
class Slice:
    """The readings of a stage whose times lie from `since` to `until`."""

    stage: Stage
    since: float = -math.inf
    until: float = math.inf
    columns: tuple[str, ...] | None = None  # only these, and notes; None is all

    @classmethod
    def from_time(cls, stage: Stage, since: float) -> "Slice":
        """A stage from `since` on. Half a check could fail where the whole passed, so not that."""
        return cls(stage) if stage.step in ON_STANDARD else cls(stage, since)

    @classmethod
    def holding(cls, stage: Stage, *columns: str) -> "Slice":
        """A stage's `columns` up to their last reading, however long it was left in force."""
        return cls(stage, until=_last_moment(stage, columns), columns=columns)


@until_changed
def _last_moment(stage: Stage, columns: tuple[str, ...]) -> float:
    ends = (r.time + r.period for column in columns for r in stage.readings(column))
    return max(ends, default=stage.start)


class Found(NamedTuple):
    """A usable reading, and where it is on record."""

    stage: Stage
    column: str
    point: Point

    @property
    def source(self) -> Slice:
        return Slice(self.stage, self.point.time, self.point.time, (self.column,))


def afterwards(run: Stage, column: str) -> list[Found]:
    """What was typed in between a run's end and the next run's start."""
    return [
        Found(stage, column, point)
        for stage in takewhile(lambda stage: stage.step is not Step.RUN, run.later())
        for point in spot(stage.points(column))
    ]


def with_outside(run: Stage, column: str, outside: list[Found]) -> Sequence[Point]:
    """A run's usable readings, and those of `outside` it, which are in order of time."""
    points = [found.point for found in outside]
    before = [point for point in points if point.time <= run.start]
    return joined(before, run.points(column), points[len(before) :])


def by_stage(slices: Iterable[Slice]) -> dict[Stage, list[Slice]]:
    grouped: dict[Stage, list[Slice]] = {}
    for piece in slices:
        grouped.setdefault(piece.stage, []).append(piece)
    return grouped


def within(readings: Series, slices: list[Slice]) -> Series:
    """Those of one stage's readings, all of one column, that any of its slices holds."""
    if not readings:
        return readings
    slices = [s for s in slices if s.columns is None or readings[0].column in (*s.columns, NOTE)]
    if any(s.since <= readings[0].time and readings[-1].time <= s.until for s in slices):
        return readings
    kept = {at for s in slices for at in places(readings, s.since, s.until)}
    return gathered(readings[at] for at in sorted(kept))
