"""One column's readings in order of time: a list, or packed into arrays once there are many."""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain, compress, islice
from operator import attrgetter
from typing import Any, TypeVar, cast, overload

from calc.records import Point, Reading

LONG = 5000  # readings; over three days of one-minute averages
_ROUNDING = 1e-4  # times are whole milliseconds, so this only absorbs floating-point error
_TIME = attrgetter("time")
_Details = tuple[Any, ...]  # the fields of a reading that follow `row`, which seldom differ
_details = attrgetter("period", "count", "expected", "flags", "excluded", "note", "arrived", "root")
_PERIOD, _EXCLUDED = 0, 4


Timed = TypeVar("Timed", Reading, Point)


@lru_cache(maxsize=256)
def _shared(details: _Details) -> _Details:
    return details


class Packed(Sequence[Reading]):
    """A sixth of the size of a list. It gives out copies, so a change has to be assigned back."""

    def __init__(self, column: str, readings: Iterable[Reading] = ()) -> None:
        self.column = column
        self.times, self.values, self.rows = array("d"), array("d"), array("q")
        self.details: list[_Details] = []
        for reading in readings:
            self.append(reading)

    def __len__(self) -> int:
        return len(self.times)

    def __iter__(self) -> Iterator[Reading]:
        return map(self._reading, self.times, self.values, self.rows, self.details)

    @overload
    def __getitem__(self, at: int) -> Reading: ...
    @overload
    def __getitem__(self, at: slice) -> list[Reading]: ...
    def __getitem__(self, at: int | slice) -> Reading | list[Reading]:
        if isinstance(at, slice):
            return [self[index] for index in range(len(self))[at]]
        return self._reading(self.times[at], self.values[at], self.rows[at], self.details[at])

    def __setitem__(self, at: int, reading: Reading) -> None:
        self.times[at], self.rows[at] = reading.time, reading.row
        self.values[at] = math.nan if reading.value is None else reading.value
        self.details[at] = _shared(_details(reading))

    def _reading(self, time: float, value: float, row: int, details: _Details) -> Reading:
        return Reading(time, self.column, value if value == value else None, row, *details)

    def append(self, reading: Reading) -> None:
        self.times.append(reading.time)
        self.values.append(math.nan if reading.value is None else reading.value)
        self.rows.append(reading.row)
        self.details.append(_shared(_details(reading)))

    def insert(self, at: int, reading: Reading) -> None:
        for held in (self.times, self.values, self.rows, self.details):
            held.insert(at, held[-1])  # type: ignore[arg-type]
        self[at] = reading

    def only(self, wanted: list[bool]) -> "Packed":
        if all(wanted):
            return self
        some = Packed(self.column)
        some.times.extend(compress(self.times, wanted))
        some.values.extend(compress(self.values, wanted))
        some.rows.extend(compress(self.rows, wanted))
        some.details.extend(compress(self.details, wanted))
        return some


Series = list[Reading] | Packed


def gathered(readings: Iterable[Reading]) -> Series:
    rest = iter(readings)
    first = list(islice(rest, LONG))
    return first if len(first) < LONG else Packed(first[0].column, chain(first, rest))


def joined(*pieces: Sequence[Point]) -> Sequence[Point]:
    if len(filled := [piece for piece in pieces if piece]) == 1:
        return filled[0]
    return cast("Sequence[Point]", gathered(cast("Iterable[Reading]", chain(*filled))))


def usable(readings: Sequence[Reading], end: float) -> Sequence[Point]:
    """Those that have a value, are not excluded, and are over by `end`."""
    end += _ROUNDING
    if type(readings) is Packed:
        each = zip(readings.times, readings.values, readings.details, strict=True)
        readings = readings.only(
            [v == v and d[_EXCLUDED] is None and t + d[_PERIOD] <= end for t, v, d in each]
        )
    else:
        readings = [
            r
            for r in readings
            if r.value is not None and r.excluded is None and r.time + r.period <= end
        ]
    return cast("Sequence[Point]", readings)


def spot(points: Sequence[Point]) -> Sequence[Point]:
    """Those that were read at a moment, as a dial is. Its averages show only that it was logged."""
    held: Sequence[object] = points
    if type(held) is Packed:
        return cast("Sequence[Point]", held.only([not period for period in periods_of(points)]))
    return [point for point in points if not point.period]


def times_of(readings: Sequence[Reading | Point]) -> Sequence[float]:
    return readings.times if type(readings) is Packed else [r.time for r in readings]


def values_of(points: Sequence[Point]) -> Sequence[float]:
    held: Sequence[object] = points
    return held.values if type(held) is Packed else [point.value for point in points]


def periods_of(readings: Sequence[Reading | Point]) -> list[float]:
    if type(readings) is Packed:
        return [details[_PERIOD] for details in readings.details]
    return [reading.period for reading in readings]


def places(readings: Sequence[Reading | Point], since: float, until: float) -> range:
    """Where those lie whose times are from `since` to `until`."""
    return range(bisect_left(readings, since, key=_TIME), bisect_right(readings, until, key=_TIME))


def during(readings: Sequence[Timed], since: float, until: float) -> Sequence[Timed]:
    found = places(readings, since, until)
    return readings[found.start : found.stop]
