"""Straight-line least squares."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Line:
    slope: float
    intercept: float
    r_squared: float

    def __call__(self, x: float) -> float:
        return self.slope * x + self.intercept


def fit_line(xs: Sequence[float], ys: Sequence[float]) -> Line | None:
    """Least squares of y on x (SOP 5.1, 5.2); None unless both take two or more values.

    >>> fit_line([0, 1, 2], [1, 3, 5])
    Line(slope=2.0, intercept=1.0, r_squared=1.0)
    """
    if len(set(xs)) < 2 or len(set(ys)) < 2:
        return None
    import numpy as np  # here, so that a station that fits no line is spared its 12 MiB

    x, y = np.asarray(xs, dtype=float), np.asarray(ys, dtype=float)
    # Centring first keeps the sums exact enough for areas in the millions.
    dx, dy = x - x.mean(), y - y.mean()
    sxx, sxy, syy = float(dx @ dx), float(dx @ dy), float(dy @ dy)
    if not 0 < sxx * syy < np.inf:
        return None
    slope = sxy / sxx
    return Line(slope, float(y.mean() - slope * x.mean()), min(1.0, sxy * sxy / (sxx * syy)))
