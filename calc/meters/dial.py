"""How far a volume meter has turned, across rollover, reset and reverse flow."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import chain, islice, pairwise, repeat
from operator import sub

from calc.meters.settings import VolumeMeter
from calc.paged import Item, field_of, gathered
from calc.records import Point
from calc.series import times_of, values_of
from calc.statistics import median
from calc.verdicts import above

_HEADROOM = 3  # times the usual rate, which a meter is still believed to have reached
_LEAP = 10  # times the usual rate
_SHORTEST = 60.0  # s; over less, one pulse more or fewer decides the rate


class Turn(StrEnum):
    PLAIN = "plain"
    ROLLOVER = "rollover"
    RESET = "reset"  # what passed meanwhile is unknown
    UNEXPLAINED = "unexplained"


COUNTED = frozenset((Turn.PLAIN, Turn.ROLLOVER))


@dataclass(slots=True)
class Travel:
    """Between two readings. The volume (m³) is negative for reverse flow."""

    start: float
    seconds: float
    volume: float
    turn: Turn

    @property
    def counts(self) -> bool:
        return self.turn in COUNTED


def travels(cycles: Sequence[Sequence[Point]], meter: VolumeMeter) -> Sequence[Travel]:
    """From each reading to the next, within each cycle."""
    plain, span = gathered(chain.from_iterable(map(_as_read, cycles))), meter.span
    volumes = field_of(plain, "volume")
    if min(volumes, default=0) >= 0 and not (span and meter.reversible):
        return plain
    pace = meter.range[1] or _pace(volumes, field_of(plain, "seconds"))
    found = (_travel(first, second, meter, span, pace) for first, second in _pairs(cycles))
    return gathered(
        replace(travel, turn=Turn.UNEXPLAINED)
        if travel.turn is Turn.RESET
        and not all(_possible(t.volume, t.seconds, pace) for t in (before, travel, after))
        else travel
        for before, travel, after in _with_neighbours(found)
    )


def _as_read(cycle: Sequence[Point]) -> Iterator[Travel]:
    times, values = times_of(cycle), values_of(cycle)
    seconds, volumes = (map(sub, islice(each, 1, None), each) for each in (times, values))
    return map(Travel, times, seconds, volumes, repeat(Turn.PLAIN))


def _with_neighbours(items: Iterable[Item]) -> Iterator[tuple[Item, Item, Item]]:
    """The first and the last stand in for the neighbour that they lack."""
    rest = iter(items)
    for item in islice(rest, 1):
        before = item
        for after in rest:
            yield before, item, after
            before, item = item, after
        yield before, item, item


def _pace(volumes: Sequence[float], seconds: Sequence[float]) -> float:
    """A miswritten reading makes a leap on one side of its fall, which must not set the pace."""
    around = zip(_with_neighbours(volumes), seconds, strict=True)
    if calm := gathered(v / s for (a, v, b), s in around if v > 0 < s and a >= 0 <= b):
        return median(calm)
    return min((v / s for v, s in zip(volumes, seconds, strict=True) if v > 0 < s), default=0)


def _pairs(cycles: Sequence[Sequence[Point]]) -> Iterator[tuple[Point, Point]]:
    return chain.from_iterable(map(pairwise, cycles))


def _possible(volume: float, seconds: float, pace: float) -> bool:
    return not pace or abs(volume) <= _HEADROOM * pace * max(seconds, _SHORTEST)


def _travel(
    first: Point, second: Point, meter: VolumeMeter, span: float | None, pace: float
) -> Travel:
    seconds, moved = second.time - first.time, second.value - first.value
    # Where the meter's range is stated, it tells whether most of a turn could have passed.
    reach = (meter.range[1] or 0) * seconds
    if span and not meter.reversible and moved < 0 <= moved + span <= reach:
        return Travel(first.time, seconds, moved + span, Turn.ROLLOVER)
    if span and meter.reversible and span / 2 < abs(moved) <= reach:
        return Travel(first.time, seconds, 0.0, Turn.UNEXPLAINED)
    if span and abs(moved) > span / 2 and (moved < 0 or meter.reversible):
        wrapped = moved + span if moved < 0 else moved - span
        if wrapped * moved <= 0 and _possible(wrapped, seconds, pace):
            return Travel(first.time, seconds, wrapped, Turn.ROLLOVER)
    turned = _possible(moved, seconds, pace)
    if moved >= 0 or (meter.reversible and turned):
        return Travel(first.time, seconds, moved, Turn.PLAIN)
    # A counter that restarts falls further than the meter could turn, or most of the way to zero.
    restarted = not turned or second.value < -moved
    return Travel(first.time, seconds, 0.0, Turn.RESET if restarted else Turn.UNEXPLAINED)


def leap(rates: Sequence[float]) -> float | None:
    """How many times the usual rate the fastest stretch is, if that looks like a slip."""
    moving = gathered(filter(None, rates))
    ratio = max(moving) / median(moving) if len(moving) > 2 else 0
    return ratio if above(ratio, _LEAP) else None


def rates(counted: Sequence[Travel]) -> Iterator[float]:
    """The size of the flow over successive spans of a minute or more; a shorter run is one."""
    volume = seconds = 0.0
    spans = 0
    for moved, took in zip(field_of(counted, "volume"), field_of(counted, "seconds"), strict=True):
        volume, seconds = volume + abs(moved), seconds + took
        if seconds >= _SHORTEST:
            yield volume / seconds
            volume, seconds, spans = 0.0, 0.0, spans + 1
    if seconds and not spans:
        yield volume / seconds
