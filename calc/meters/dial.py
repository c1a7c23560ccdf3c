"""How far a volume meter has turned, across rollover, reset and reverse flow."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from itertools import chain, pairwise
from statistics import median
from typing import NamedTuple

from calc.meters.settings import VolumeMeter
from calc.records import Point
from calc.verdicts import above

_HEADROOM = 3  # times the usual rate, which a meter is still believed to have reached
_LEAP = 10  # times the usual rate
_SHORTEST = 60.0  # s; over less, one pulse more or fewer decides the rate


class Turn(StrEnum):
    PLAIN = "plain"
    ROLLOVER = "rollover"
    RESET = "reset"  # what passed meanwhile is unknown
    UNEXPLAINED = "unexplained"


_COUNTED = (Turn.PLAIN, Turn.ROLLOVER)


class Travel(NamedTuple):
    """Between two readings. The volume (m³) is negative for reverse flow."""

    start: float
    seconds: float
    volume: float
    turn: Turn

    @property
    def counts(self) -> bool:
        return self.turn in _COUNTED


def travels(cycles: Sequence[Sequence[Point]], meter: VolumeMeter) -> list[Travel]:
    """From each reading to the next, within each cycle."""
    found = [
        Travel(first.time, second.time - first.time, second.value - first.value, Turn.PLAIN)
        for first, second in _pairs(cycles)
    ]
    falls, span = [travel.volume < 0 for travel in found], meter.span
    if not any(falls) and not (span and meter.reversible):
        return found
    forward = [
        (index, travel.volume / travel.seconds)
        for index, travel in enumerate(found)
        if travel.volume > 0 and travel.seconds > 0
    ]
    # A miswritten reading makes a leap on one side of its fall, which must not set the pace.
    calm = [rate for index, rate in forward if not any(falls[max(0, index - 1) : index + 2])]
    pace = meter.range[1] or (median(calm) if calm else min((r for _, r in forward), default=0))
    found = [_travel(first, second, meter, span, pace) for first, second in _pairs(cycles)]
    for index, travel in enumerate(found):
        beside = found[max(0, index - 1) : index + 2]
        if travel.turn is Turn.RESET and not all(
            _possible(t.volume, t.seconds, pace) for t in beside
        ):
            found[index] = travel._replace(turn=Turn.UNEXPLAINED)
    return found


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


def leap(counted: Sequence[Travel]) -> float | None:
    """How many times the usual rate the fastest stretch is, if that looks like a slip."""
    moving = [rate for rate in rates(counted) if rate > 0]
    ratio = max(moving) / median(moving) if len(moving) > 2 else 0
    return ratio if above(ratio, _LEAP) else None


def rates(counted: Sequence[Travel]) -> Iterator[float]:
    """The size of the flow over successive spans of a minute or more; a shorter run is one."""
    volume = seconds = 0.0
    spans = 0
    for travel in counted:
        volume, seconds = volume + abs(travel.volume), seconds + travel.seconds
        if seconds >= _SHORTEST:
            yield volume / seconds
            volume, seconds, spans = 0.0, 0.0, spans + 1
    if seconds and not spans:
        yield volume / seconds
