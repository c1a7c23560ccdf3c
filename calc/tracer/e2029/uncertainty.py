"""The uncertainty of a flow and of the analyzer, by E2029 section 12 and Appendix X2."""

import math
from collections.abc import Mapping, Sequence

from calc.statistics import mean, stdev, student_t


def bias_terms(
    *, cylinder: float, meter: float, analyzer: float, downstream: float, upstream: float
) -> dict[str, float]:
    """The relative terms of E2029 Eq. 9, from three relative uncertainties and two concentrations.

    >>> terms = bias_terms(cylinder=0.02, meter=0.02, analyzer=0.01, downstream=50, upstream=0)
    >>> round(combined(terms), 6)
    0.03
    """
    net = downstream - upstream
    return {
        "cylinder": cylinder,
        "tracer_meter": meter,
        "analyzer_downstream": analyzer * downstream / net,
        "analyzer_upstream": analyzer * abs(upstream) / net,
    }


def precision_terms(*, flows: Sequence[float], nets: Sequence[float]) -> dict[str, float]:
    """The relative terms of E2029 Eq. 10, from the tracer flows and two or more net concentrations.

    As printed, it takes the standard deviation and not the standard error.

    >>> round(combined(precision_terms(flows=[1, 1, 1], nets=[99, 100, 101])), 5)
    0.04303
    """
    t = student_t(len(nets) - 1)
    return {
        "tracer_flow_scatter": t * stdev(flows) / mean(flows) if len(flows) > 1 else 0.0,
        "concentration_scatter": t * stdev(nets) / mean(nets),
    }


def combined(terms: Mapping[str, float]) -> float:
    """The root of the sum of squares of relative terms (E2029 Eq. 9 to 11).

    >>> combined({"bias": 0.03, "precision": 0.04})
    0.05
    """
    return math.hypot(*terms.values())


def reading_precision(readings: Sequence[float]) -> float:
    """The analyzer's precision on one standard by E2029 Eq. X2.1 to X2.3, in the readings' unit.

    >>> round(reading_precision([9.9, 10.0, 10.1]), 4)
    0.4303
    """
    return student_t(len(readings) - 1) * stdev(readings)


def reading_uncertainty(readings: Sequence[float], *, standard: float, certified: float) -> float:
    """E2029 Eq. X2.4, in the readings' unit. `certified` is the standard's relative uncertainty.

    >>> round(reading_uncertainty([10.3, 10.4, 10.5], standard=10, certified=0.03), 4)
    0.9303
    """
    return math.hypot(certified * standard, standard - mean(readings)) + reading_precision(readings)


def calibration_uncertainty(relative: Sequence[float]) -> float:
    """Over the analyzer's range by E2029 Eq. X2.5 to X2.7, from each standard's relative one.

    >>> round(calibration_uncertainty([0.010, 0.011, 0.012]), 5)
    0.0153
    """
    return mean(relative) + student_t(len(relative) - 1) * stdev(relative)
