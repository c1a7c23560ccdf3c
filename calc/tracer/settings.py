"""A tracer measurement's table in the station file."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from calc.limits import Count, Limits, Positive, ceiling, floor
from calc.method import MeasurementSettings
from calc.units import (
    Conditions,
    Dimension,
    Duration,
    Flow,
    Interval,
    Reference,
    Share,
    find_unit,
    written,
)
from calc.wording import duration, percent


@dataclass(frozen=True, kw_only=True)
class TracerLimits(Limits):
    gc_standards: Count = floor(3)
    gc_linearity: Positive = floor(0.99)
    drift: Share = ceiling(0.05, percent)
    check_within: Duration = ceiling(24 * 3600.0, duration)
    meter_points: Count = floor(3)
    meter_slope: Share = ceiling(0.05, percent)
    meter_offset: Share = ceiling(0.05, percent)
    meter_linearity: Positive = floor(0.95)
    meter_range: Share = ceiling(0.02, percent)
    meter_span_low: Share = floor(0.2, percent)
    meter_span_high: Annotated[float, written(Dimension.FRACTION, 0, 2)] = ceiling(1.0, percent)
    tracer_fraction: Share = ceiling(0.01, percent)
    baseline: Share = ceiling(0.01, percent)
    baseline_injections: Count = floor(3)
    equilibrium_time: Duration = floor(600.0, duration)
    equilibrium_injections: Count = floor(2)
    equilibrium_change: Share = ceiling(0.05, percent)
    equilibrium_agreement: Share = ceiling(0.05, percent)
    injections: Count = floor(5)
    spacing: Positive = ceiling(1.5)
    tracer_steady: Share = ceiling(0.05, percent)
    moisture_interval: Duration = ceiling(300.0, duration)
    train_leak: Annotated[float, written(Dimension.FLOW, low=0)] = ceiling(
        570e-6 / 60, find_unit("mL/min").show
    )


@dataclass(frozen=True, kw_only=True)
class TracerGas:
    gas: str
    concentration: Annotated[float, written(Dimension.FRACTION, low=1e-12, high=1)]


@dataclass(frozen=True, kw_only=True)
class TracerMeter:
    reference: Reference
    full_scale: Flow | None = None
    calibration_gas: str | None = None
    apply_calibration: bool = False

    def __post_init__(self) -> None:
        if self.capacity is not None and self.capacity <= 0:
            raise ValueError("full_scale must be above 0")

    @property
    def capacity(self) -> float | None:
        """The full scale in m³/s at the reference conditions."""
        scale = self.full_scale
        return None if scale is None else scale.unit.at(self.reference).to_si(scale.number)

    def show(self, flow: float, digits: int = 3) -> str:
        """A tracer flow in the unit that the crew sets it in."""
        unit = self.full_scale.unit if self.full_scale else find_unit("L/min")
        return unit.at(self.reference).show(flow, digits)


@dataclass(frozen=True, kw_only=True)
class TracerSettings(MeasurementSettings):
    rules: tuple[Literal["sop"], ...]
    tracer: TracerGas
    meter: TracerMeter
    sample: Literal["wet", "dry"] = "wet"
    sampling_interval: Interval | None = None  # found from the results unless given
    limits: TracerLimits = field(default_factory=TracerLimits)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.rules:
            raise ValueError('rules names no rule set; write rules = ["sop"]')

    @property
    def meter_reference(self) -> Conditions:
        return self.meter.reference
