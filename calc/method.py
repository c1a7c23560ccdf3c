"""What the calculator needs from a method, and the table of methods."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from enum import StrEnum
from importlib import import_module
from typing import Annotated, Any

from calc.columns import fit_unit
from calc.duct import Duct
from calc.limits import Deviation, Limits, Positive
from calc.records import Step
from calc.stage import Slice, Stage
from calc.units import (
    STANDARDS,
    Conditions,
    Dimension,
    Duration,
    FlowUnit,
    Reference,
    Share,
    Unit,
    find_unit,
    written,
)
from calc.verdicts import Check

Results = dict[str, float]  # SI values by result name
# What every method reads: near a run or after it, and within it.
AROUND_RUN = frozenset(("barometer", "co2", "o2", "co", "condensate", "silica_gain", "train_leak"))
IN_RUN = AROUND_RUN | {"temperature", "static", "train_volume", "train_temperature"}


@dataclass(frozen=True, kw_only=True)
class MeasurementSettings:
    """The keys of a `[measurements.NAME]` table that every method has."""

    method: str
    standard: Reference = STANDARDS["epa"]
    flow_unit: FlowUnit = field(default=find_unit("m3/min"))
    inputs: dict[str, str] = field(default_factory=dict)
    moisture: Share | None = None
    saturated: bool = False
    duct: Duct = field(default_factory=Duct)
    height_above_barometer: Annotated[float, written(Dimension.LENGTH, -3000, 3000)] = 0.0
    train_factor: Positive = 1.0
    sample_lag: Duration = 0.0
    limits: Limits = field(default_factory=Limits)

    def __post_init__(self) -> None:
        implied = self.flow_unit.conditions
        if implied is not None and not implied.matches(self.standard):
            raise ValueError(
                f"flow_unit {self.flow_unit.symbol} means {implied}, but standard is "
                f"{self.standard}; change one of them"
            )
        if self.moisture == 1:
            raise ValueError("moisture must be under 100 %")

    @property
    def inch_pound(self) -> bool:
        """Whether `flow_unit` is in cubic feet, so that the crew works in those units."""
        return any(mark in self.flow_unit.symbol for mark in ("cf", "ft3"))

    @property
    def meter_reference(self) -> Conditions | None:
        """The conditions that a mass flow meter's readings refer to, in a method that has them."""
        return None

    def fit_unit(self, column: str, unit: Unit) -> Unit:
        """`unit` made ready to convert a sheet's, an operator's or an instrument's values."""
        return fit_unit(column, unit, self.meter_reference)

    def reads(self, step: Step) -> frozenset[str]:
        """The columns that can bear on a run when they are read in `step`."""
        return IN_RUN if step is Step.RUN else AROUND_RUN

    def check_row(self, step: Step, columns: Collection[str]) -> None:
        """ValueError if values given together lack one without which they cannot be used."""

    def deviations(self) -> list[Deviation]:
        return self.limits.deviations()


class Quality(StrEnum):
    GOOD = "good"
    SETTLING = "settling"
    UNBRACKETED = "unbracketed"
    UNVERIFIED = "unverified"


@dataclass(frozen=True, slots=True)
class LiveFlow:
    """The latest flow (m³/s at the measurement's standard), or the reason why there is none."""

    time: float | None  # of the sample
    value: float | None
    dry: bool
    quality: Quality | None
    reason: str | None = None
    stale_at: float = field(default=math.inf, compare=False)  # if no sample follows by then


class Assessment(ABC):
    """One run as its method sees it at one moment."""

    @abstractmethod
    def results(self) -> Results:
        """SI values by result name. One that cannot be computed is left out."""

    @abstractmethod
    def checks(self) -> dict[str, Check]: ...

    def figures(self) -> dict[str, Results]:
        """Other readings of the same run, by name: its bounds, or the equations as printed."""
        return {}

    def budget(self) -> dict[str, float]:
        """The relative terms whose root sum of squares is the result `uncertainty`."""
        return {}

    def by_position(self) -> dict[str, Results]:
        return {}

    @abstractmethod
    def notes(self) -> list[str]:
        """What was assumed, and what is on record but was not used."""

    def faults(self) -> list[str]:
        """Why a run that is going on is bound not to be valid, as far as can be told yet."""
        return list(dict.fromkeys(c.message for c in self.checks().values() if c.blocks))

    @abstractmethod
    def sources(self) -> list[Slice]:
        """All that `results` and `checks` read. Nothing else is kept for the run, or exported."""

    @abstractmethod
    def essential_columns(self) -> tuple[str, ...]:
        """The columns that the flow cannot be computed without."""


@dataclass(frozen=True)
class Method:
    settings: type[MeasurementSettings]
    # Each takes a stage, the time now and the stage's settings, which are of the class above.
    assess: Callable[[Stage, float, Any], Assessment]  # of a run
    advise: Callable[[Stage, float, Any], list[str]]  # in the current stage; most urgent first
    live_flow: Callable[[Stage, float, Any], LiveFlow]  # in the current stage


# Imported on demand, so that a station pays only for the methods that it uses.
METHODS = {
    "tracer": "calc.tracer.method",
    "pitot": "calc.pitot.method",
    "rate-meter": "calc.meters.rate",
    "volume-meter": "calc.meters.volume",
}


def find_method(name: str) -> Method:
    method: Method = import_module(METHODS[name]).METHOD
    return method
