"""A duct and what is in it. Only the simulators know its true flow."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass, field

from calc.units import STANDARDS, Conditions

EPA = STANDARDS["epa"]


@dataclass
class Duct:
    """Flows are wet, in m³/s at 20 °C and 1 atm; concentrations are mole fractions."""

    flow: Callable[[float], float]  # of the time; the tracer's own is part of it
    chance: random.Random = field(default_factory=random.Random)
    gas: Conditions = field(default=Conditions(313.15, 100_800.0))
    mixing_time: float = 90.0
    noise: float = 0.003  # of each reading, as a share
    response: float = 1.0  # of the analyzer, against a fresh one; change it to make it drift
    concentration: float = 0.0
    volume: float = 0.0  # that has passed, in m³ at the duct's conditions

    def actual_flow(self, now: float) -> float:
        return self.flow(now) * EPA.factor_to(self.gas)

    def advance(self, now: float, seconds: float, pure_tracer: float) -> None:
        settled = min(1.0, pure_tracer / self.flow(now))
        remaining = math.exp(-seconds / self.mixing_time)
        self.concentration = settled + (self.concentration - settled) * remaining
        self.volume += self.actual_flow(now) * seconds

    def noisy(self, value: float) -> float:
        return value * self.chance.gauss(1, self.noise)
