"""The equations of rate and volume meters."""

import math
from collections.abc import Sequence
from itertools import pairwise

from calc.units import Conditions, find_unit

_PRINTED_CONSTANT = 0.3853 / find_unit("mmHg").scale  # K/Pa


def standard_flow(*, rate: float, factor: float, meter: Conditions, standard: Conditions) -> float:
    """Method 2D Eq. 2D-1 and Method 2.2 section 3, in the unit of `rate`. `factor` is Y.

    >>> standard_flow(rate=10, factor=1, meter=Conditions(300, 2e5), standard=Conditions(300, 1e5))
    20.0
    """
    return factor * rate * meter.factor_to(standard)


def printed_metric_flow(*, rate: float, factor: float, meter: Conditions) -> float:
    """Method 2.2 section 3 with its printed metric constant, which is for 68 °F and not 60 °F.

    >>> round(printed_metric_flow(rate=1, factor=1, meter=Conditions(288.706, 101_325)), 3)
    1.014
    """
    return _PRINTED_CONSTANT * factor * rate * meter.pressure / meter.temperature


def meter_factor(
    *, reference: float, indicated: float, at_reference: Conditions, at_meter: Conditions
) -> float:
    """Y by Method 2D Eq. 2D-2, from two flows or two volumes in one unit.

    The printed equation has its temperatures upside down; this one returns the reference flow.

    >>> meter_factor(reference=1, indicated=1, at_reference=Conditions(280, 1e5),
    ...              at_meter=Conditions(350, 1e5))
    1.25
    """
    return reference * at_reference.factor_to(at_meter) / indicated


def orifice_rate(root: float, curve: Sequence[tuple[float, float]]) -> float:
    """The flow at a √Δp (√Pa), from calibration points of Δp (Pa) and flow (Method 2D 10.2).

    The curve is straight in √Δp between its points, and proportional to it outside them.

    >>> orifice_rate(15, [(100, 1.0), (400, 2.2)])
    1.6
    """
    points = [(0.0, 0.0), *sorted((math.sqrt(dp), rate) for dp, rate in curve)]
    size = abs(root)
    for (x0, y0), (x1, y1) in pairwise(points):
        if size <= x1:
            return math.copysign(y0 + (y1 - y0) * (size - x0) / (x1 - x0), root)
    return root * points[-1][1] / points[-1][0]


def orifice_correction(*, calibrated: Conditions, meter: Conditions) -> float:
    """What turns a curve's flow into the actual flow of the same gas at another density.

    At one Δp the flow goes as the inverse root of the density (Method 2D 8.2.2).

    >>> orifice_correction(calibrated=Conditions(300, 1e5), meter=Conditions(300, 4e5))
    0.5
    """
    return math.sqrt(calibrated.factor_to(meter))
