"""Small statistics that several rules share."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import median


def mean(values: Sequence[float]) -> float:
    return math.fsum(values) / len(values)


def mean_or_none(values: Sequence[float]) -> float | None:
    return mean(values) if values else None


def largest_departure(values: Sequence[float], centre: float) -> float | None:
    """How far the farthest value lies from a positive `centre`, as a share of it.

    >>> largest_departure([9, 10, 10.5], 10)
    0.1
    """
    return max(abs(value - centre) for value in values) / centre if centre > 0 else None


def gaps(times: Sequence[float]) -> list[float]:
    return [round(later - earlier, 3) for earlier, later in pairwise(times)]


def unevenness(times: Sequence[float], start: float, end: float) -> float | None:
    """The longest gap, the two ends included, over the median gap between `times`.

    >>> unevenness([2, 7, 12], start=0, end=22)
    2.0
    """
    usual = median(gaps(times)) if len(times) > 1 else 0
    return max(gaps([start, *times, end])) / usual if usual else None
