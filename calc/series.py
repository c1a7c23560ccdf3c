"""One column's readings in order of time."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import partial
from operator import attrgetter
from typing import TypeVar

from calc.paged import Paged, field_of, sifted
from calc.records import Point, Reading

_ROUNDING = 1e-4  # times are whole milliseconds, so this only absorbs floating-point error
_TIME = attrgetter("time")

Series = list[Reading] | Paged[Reading]
Timed = TypeVar("Timed", Reading, Point)


def usable(readings: Sequence[Reading], end: float) -> Sequence[Point]:
    """Those that have a value, are not excluded, and are over by `end`."""
    end += _ROUNDING
    if type(readings) is Paged:
        readings = sifted(readings, partial(_usable, end), "value", "excluded", "time", "period")
    else:
        readings = [
            r
            for r in readings
            if r.value is not None and r.excluded is None and r.time + r.period <= end
        ]
    return readings  # type: ignore[return-value]


def _usable(
    end: float,
    values: list[float | None],
    reasons: list[str | None],
    times: list[float],
    periods: list[float],
) -> list[bool]:
    sound = values and None not in values and reasons.count(None) == len(reasons)
    if sound and times[-1] + max(periods) <= end:
        return [True] * len(values)
    each = zip(values, reasons, times, periods, strict=True)
    return [v is not None and why is None and t + period <= end for v, why, t, period in each]


def spot(points: Sequence[Point]) -> Sequence[Point]:
    """Those that were read at a moment, as a dial is. Its averages show only that it was logged."""
    if type(points) is Paged:
        return sifted(points, lambda periods: [not period for period in periods], "period")
    return [point for point in points if not point.period]


# These three are `field_of`, but quicker for a list.
def times_of(readings: Sequence[Reading | Point]) -> Sequence[float]:
    return field_of(readings, "time") if type(readings) is Paged else [r.time for r in readings]


def values_of(points: Sequence[Point]) -> Sequence[float]:
    return field_of(points, "value") if type(points) is Paged else [p.value for p in points]


def periods_of(readings: Sequence[Reading | Point]) -> Sequence[float]:
    return field_of(readings, "period") if type(readings) is Paged else [r.period for r in readings]


def places(readings: Sequence[Reading | Point], since: float, until: float) -> range:
    """Where those lie whose times are from `since` to `until`."""
    if type(readings) is Paged:
        return range(bisect_left(times := times_of(readings), since), bisect_right(times, until))
    return range(bisect_left(readings, since, key=_TIME), bisect_right(readings, until, key=_TIME))


def during(readings: Sequence[Timed], since: float, until: float) -> Sequence[Timed]:
    found = places(readings, since, until)
    return readings[found.start : found.stop]
