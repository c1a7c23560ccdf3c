"""Turns an instrument's number into a sample, or into the reason why there is none."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from calc.units import AnyUnit
from drivers.contract import Counter, Sample

# NAMUR NE 43: a transmitter measures from 3.8 to 20.5 mA, and signals failure at 3.6 or 21.
_LOOP_CUT, _LOOP_LOW, _LOOP_HIGH = 3.6, 3.8, 20.5


def missing(reason: str) -> Sample:
    return Sample(None, (reason,))


def check_channel_names(names: Iterable[str]) -> None:
    for name in names:
        if not re.fullmatch(r"[\w-]{1,64}", name):
            raise ValueError(f"channel name {name!r} may hold only letters, digits, _ and -")


@dataclass(frozen=True, kw_only=True)
class Scaling:
    """The keys that every configurable channel has."""

    unit: AnyUnit | None = None
    scale: float = 1.0
    offset: float = 0.0
    span: tuple[float, float] | None = None  # the values at 4 and 20 mA
    sentinels: tuple[float, ...] = ()  # numbers, before scaling, that stand for a fault
    valid_range: tuple[float, float] | None = None  # in `unit`
    modulus: int | None = None  # the count at which a counter starts again from zero
    stops_at: int | None = None  # the count at which a counter stops

    def __post_init__(self) -> None:
        if not all(map(math.isfinite, (self.scale, self.offset, *(self.span or ())))):
            raise ValueError("scale, offset and span must be finite numbers")
        if self.scale == 0 or (self.span and self.span[0] == self.span[1]):
            raise ValueError("a scale of 0, or a span with equal ends, gives a constant")
        if self.valid_range and not self.valid_range[0] < self.valid_range[1]:
            raise ValueError("valid_range is [lowest, highest]")
        if self.modulus is not None and self.stops_at is not None:
            raise ValueError("a counter has a modulus or stops_at, not both")
        if any(end is not None and end < 2 for end in (self.modulus, self.stops_at)):
            raise ValueError("modulus and stops_at are counts of at least 2")

    @property
    def rescales(self) -> bool:
        return self.scale != 1 or self.offset != 0 or self.span is not None

    def counter(self) -> Counter | None:
        if self.modulus is not None:
            return Counter(modulus=self.modulus * self.scale)
        if self.stops_at is not None:
            return Counter(maximum=self.stops_at * self.scale + self.offset)
        return None

    def sample(self, raw: float) -> Sample:
        """
        >>> Scaling(scale=0.5, offset=-40).sample(131)
        Sample(value=25.5, flags=())
        """
        if raw in self.sentinels:
            return missing("sensor_fault")
        if self.stops_at is not None and raw >= self.stops_at:
            return missing("counter_full")
        value = raw * self.scale + self.offset
        if self.span is not None:
            if value <= _LOOP_CUT:
                return missing("loop_open")
            if value < _LOOP_LOW or value > _LOOP_HIGH:
                return missing("out_of_range")
            value = self.span[0] + (value - 4) / 16 * (self.span[1] - self.span[0])
        if not math.isfinite(value):
            return missing("not_a_number")
        if self.valid_range and not self.valid_range[0] <= value <= self.valid_range[1]:
            return missing("out_of_range")
        return Sample(value)
