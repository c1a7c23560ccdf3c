"""Readings, filed under the step that was in force when each was taken."""

import math
import re
from bisect import bisect_right, insort
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, takewhile
from operator import attrgetter
from typing import NamedTuple

from calc.columns import NOTE
from calc.records import NO_POSITION, ON_STANDARD, Exclusion, Reading, Setup, Step, StepChange

_TIME = attrgetter("time")
_START = attrgetter("start")
_ROUNDING = 1e-4  # times are whole milliseconds, so this only absorbs floating-point error


class Point(NamedTuple):
    """A reading that can be used."""

    time: float
    value: float
    period: float
    row: int
    weight: int = 1  # the number of samples behind it
    root: float | None = None


def _usable(readings: Iterable[Reading], end: float) -> list[Reading]:
    end += _ROUNDING
    return [
        r
        for r in readings
        if r.value is not None and r.excluded is None and r.time + r.period <= end
    ]


def _points(readings: Iterable[Reading], end: float) -> list[Point]:
    new = tuple.__new__  # twice as quick as Point(...), in the calculator's busiest loop
    return [
        new(Point, (r.time, r.value, r.period, r.row, r.count or 1, r.root))
        for r in _usable(readings, end)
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
        readings: list[Reading] = []
        for part in self.parts:
            if column in part.columns:
                readings += part.columns[column]
        return readings

    def points(self, column: str, *, overhanging: bool = False) -> list[Point]:
        """The usable readings; an average that outlasts the step only if `overhanging`."""
        readings = self.readings(column)
        return _points(readings, math.inf if overhanging else self.end) if readings else []

    def values(self, column: str) -> list[float]:
        return [r.value for r in _usable(self.readings(column), self.end) if r.value is not None]

    def earlier(self) -> Iterator["Stage"]:
        stage = self.previous
        while stage is not None:
            yield stage
            stage = stage.previous

    def and_earlier(self) -> Iterator["Stage"]:
        return chain((self,), self.earlier())

    def previous_run(self) -> "Stage | None":
        return next((stage for stage in self.earlier() if stage.step is Step.RUN), None)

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
            for point in stage.points(column, overhanging=True)
            if since <= point.time <= until
        ]

    def last_before(self, column: str) -> "Found | None":
        for stage in self.earlier():
            if points := stage.points(column, overhanging=True):
                return Found(stage, column, points[-1])
        return None

    def first_after(self, column: str, within: float) -> "Found | None":
        for stage in takewhile(lambda stage: stage.start <= self.end + within, self.later()):
            if points := stage.points(column, overhanging=True):
                on_time = points[0].time <= self.end + within
                return Found(stage, column, points[0]) if on_time else None
        return None

    def upcoming_run(self, now: float) -> "Stage":
        """The run that would follow this stage if it were started now."""
        return Stage(Step.RUN, None, now, self.setup, [Part(now)], previous=self)


@dataclass(frozen=True, slots=True)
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
        ends = [r.time + r.period for column in columns for r in stage.readings(column)]
        return cls(stage, until=max(ends, default=stage.start), columns=columns)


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
        for point in stage.points(column)
        if not point.period
    ]


def dial_readings(points: list[Point]) -> list[Point]:
    """A dial is read at a moment. Its averages show only that it was being logged."""
    return [point for point in points if not point.period]


def by_stage(slices: Iterable[Slice]) -> dict[Stage, list[Slice]]:
    grouped: dict[Stage, list[Slice]] = {}
    for piece in slices:
        grouped.setdefault(piece.stage, []).append(piece)
    return grouped


def within(readings: list[Reading], slices: list[Slice]) -> list[Reading]:
    """Those of one stage's readings, all of one column, that any of its slices holds."""
    if not readings:
        return readings
    slices = [s for s in slices if s.columns is None or readings[0].column in (*s.columns, NOTE)]
    if any(s.since <= readings[0].time and readings[-1].time <= s.until for s in slices):
        return readings
    return [r for r in readings if any(s.since <= r.time <= s.until for s in slices)]


def _position(label: str | None) -> str | None:
    """A number is one position however it is written: 5, 05 or a spreadsheet's 5.0."""
    if number := re.fullmatch(r"0*(\d+)(?:[.,]0+)?", label or ""):
        return number[1]
    return None if label == NO_POSITION else label


class Timeline:
    """The stages of one measurement, oldest first. It begins idle."""

    def __init__(self, setup: Setup) -> None:
        self.stages = [Stage(Step.IDLE, None, -math.inf, setup, [Part(-math.inf)])]

    @property
    def current(self) -> Stage:
        return self.stages[-1]

    def change_step(self, change: StepChange) -> None:
        stage, part = self.current, self.current.parts[-1]
        position = _position(change.position)
        if change.time < part.start:
            raise ValueError("steps must be given in the order of their times")
        if (change.step, change.run) != (stage.step, stage.run):
            stage.end = change.time
            stage.next = Stage(change.step, change.run, change.time, stage.setup, previous=stage)
            self.stages.append(stage.next)
        elif (change.standard, position) == (part.standard, part.position):
            return
        part.end = change.time
        self.current.parts.append(Part(change.time, change.standard, position))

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
        part = self.stages[-1].parts[-1]
        columns = part.columns if reading.time >= part.start else self._columns_at(reading.time)
        readings = columns.setdefault(reading.column, [])
        if readings and reading.time < readings[-1].time:
            insort(readings, reading, key=_TIME)
        else:
            readings.append(reading)

    def exclude(self, exclusion: Exclusion) -> None:
        columns, stage = self._columns_at(exclusion.time), self.stage_at(exclusion.time)
        hit = [r for r in columns.get(exclusion.column, ()) if r.time == exclusion.time]
        if stage and stage.step is Step.CALIBRATE_METER:
            # A calibration point is its whole row; half of one would be read as another.
            rows = {reading.row for reading in hit if not reading.period}
            hit += [r for rs in columns.values() for r in rs if r.row in rows and r.column != NOTE]
        for reading in hit:
            reading.excluded = reading.excluded or exclusion.reason

    def keep_only(self, slices: Iterable[Slice]) -> None:
        """Forgets every reading outside `slices`, and every stage that they do not touch."""
        kept = by_stage(slices)
        for stage in self.stages:
            stage.previous = stage.next = None  # or those that go would keep each other alive
        self.stages = [stage for stage in self.stages if stage in kept]
        for index, stage in enumerate(self.stages):
            stage.previous = self.stages[index - 1] if index else None
            stage.next = self.stages[index + 1] if index + 1 < len(self.stages) else None
            for part in stage.parts:
                for column, readings in part.columns.items():
                    part.columns[column] = within(readings, kept[stage])
