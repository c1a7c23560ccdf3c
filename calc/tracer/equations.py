"""The tracer dilution equations."""


def sop_flow(*, tracer_flow: float, cylinder: float, measured: float) -> float:
    """Duct flow, tracer included, by SOP Eq. 3.

    It has the unit and the conditions of `tracer_flow`. Concentrations are mole fractions.

    >>> round(sop_flow(tracer_flow=1.0, cylinder=0.995, measured=1990e-6), 6)
    500.0
    """
    return tracer_flow * cylinder / measured
