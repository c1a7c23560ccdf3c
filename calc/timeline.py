"""Readings, filed under the step that was in force when each was taken."""

import math
from bisect import bisect_right, insort
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

from calc.records import ON_STANDARD, Exclusion, Reading, Setup, Step, StepChange

_TIME = attrgetter("time")
_START = attrgetter("start")
_TICK = 1e-4  # times are whole milliseconds, so this only absorbs floating-point error


class Point(NamedTuple):
    """A reading that can be used."""

    time: float
    value: float
    period: float
    row: int


def _points(readings: Iterable[Reading], end: float) -> list[Point]:
    return [
        Point(r.time, r.value, r.period, r.row)
        for r in readings
        if r.value is not None and r.excluded is None and r.time + r.period <= end + _TICK
    ]


@dataclass(eq=False, slots=True)
class Part:
    """A stretch of one step on one standard or position."""

    start: float
    standard: float | None = None
    position: str | None = None
    end: float = math.inf
    columns: dict[str, list[Reading]] = field(default_factory=dict)

    def points(self, column: str) -> list[Point]:
        """The usable readings that lie wholly inside this part."""
        return _points(self.columns.get(column, ()), self.end)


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

    @property
    def ended(self) -> bool:
        return self.end < math.inf

    def readings(self, column: str) -> list[Reading]:
        """All that is on record, missing and excluded readings too."""
        return [reading for part in self.parts for reading in part.columns.get(column, ())]

    def points(self, column: str, *, overhanging: bool = False) -> list[Point]:
        """The usable readings; an average that outlasts the step only if `overhanging`."""
        return _points(self.readings(column), math.inf if overhanging else self.end)

    def values(self, column: str) -> list[float]:
        return [point.value for point in self.points(column)]

    def earlier(self) -> Iterator["Stage"]:
        stage = self.previous
        while stage is not None:
            yield stage
            stage = stage.previous

    def later(self) -> Iterator["Stage"]:
        stage = self.next
        while stage is not None:
            yield stage
            stage = stage.next

    def upcoming_run(self, now: float) -> "Stage":
        """The run that would follow this stage if it were started now."""
        return Stage(Step.RUN, None, now, self.setup, [Part(now)], previous=self)


@dataclass(frozen=True, slots=True)
class Slice:
    """The readings of a stage whose times lie from `since` to `until`."""

    stage: Stage
    since: float = -math.inf
    until: float = math.inf

    @classmethod
    def from_time(cls, stage: Stage, since: float) -> "Slice":
        """A stage from `since` on. Half a check could fail where the whole passed, so not that."""
        return cls(stage) if stage.step in ON_STANDARD else cls(stage, since)

    @classmethod
    def holding(cls, stage: Stage, *columns: str) -> "Slice":
        """A stage up to its last reading in `columns`, however long it was left in force."""
        ends = [r.time + r.period for column in columns for r in stage.readings(column)]
        return cls(stage, until=max(ends, default=stage.start))


def by_stage(slices: Iterable[Slice]) -> dict[Stage, list[Slice]]:
    grouped: dict[Stage, list[Slice]] = {}
    for piece in slices:
        grouped.setdefault(piece.stage, []).append(piece)
    return grouped


def within(readings: list[Reading], slices: list[Slice]) -> list[Reading]:
    """Those of one stage's readings that any of its slices holds."""
    if not readings or any(
        s.since <= readings[0].time and readings[-1].time <= s.until for s in slices
    ):
        return readings
    return [r for r in readings if any(s.since <= r.time <= s.until for s in slices)]


class Timeline:
    """The stages of one measurement, oldest first. It begins idle."""

    def __init__(self, setup: Setup) -> None:
        self.stages = [Stage(Step.IDLE, None, -math.inf, setup, [Part(-math.inf)])]

    @property
    def current(self) -> Stage:
        return self.stages[-1]

    def change_step(self, change: StepChange) -> None:
        stage, part = self.current, self.current.parts[-1]
        if change.time < part.start:
            raise ValueError("steps must be given in the order of their times")
        if (change.step, change.run) != (stage.step, stage.run):
            stage.end = change.time
            stage.next = Stage(change.step, change.run, change.time, stage.setup, previous=stage)
            self.stages.append(stage.next)
        elif (change.standard, change.position) == (part.standard, part.position):
            return
        part.end = change.time
        self.current.parts.append(Part(change.time, change.standard, change.position))

    def stage_at(self, time: float) -> Stage | None:
        """The stage in force at `time`, unless it has been forgotten."""
        if time >= self.stages[-1].start:
            return self.stages[-1]
        stage = self.stages[bisect_right(self.stages, time, key=_START) - 1]
        return stage if stage.start <= time < stage.end else None

    def _columns_at(self, time: float) -> dict[str, list[Reading]]:
        stage = self.stage_at(time)
        if stage is None:
            return {}
        return stage.parts[bisect_right(stage.parts, time, key=_START) - 1].columns

    def add(self, reading: Reading) -> None:
        readings = self._columns_at(reading.time).setdefault(reading.column, [])
        if readings and reading.time < readings[-1].time:
            insort(readings, reading, key=_TIME)
        else:
            readings.append(reading)

    def exclude(self, exclusion: Exclusion) -> None:
        for reading in self._columns_at(exclusion.time).get(exclusion.column, ()):
            if reading.time == exclusion.time and reading.excluded is None:
                reading.excluded = exclusion.reason

    def keep_only(self, slices: Iterable[Slice]) -> None:
        """Forgets every reading outside `slices`, and every stage that they do not touch."""
        kept = by_stage(slices)
        self.stages = [stage for stage in self.stages if stage in kept]
        for index, stage in enumerate(self.stages):
            stage.previous = self.stages[index - 1] if index else None
            stage.next = self.stages[index + 1] if index + 1 < len(self.stages) else None
            for part in stage.parts:
                for column, readings in part.columns.items():
                    part.columns[column] = within(readings, kept[stage])
