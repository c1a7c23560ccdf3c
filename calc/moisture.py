"""Moisture from a Method 4 train, and at saturation."""

import math
from dataclasses import dataclass
from itertools import pairwise, takewhile

from calc.columns import WATER_DENSITY
from calc.gases import GAS_CONSTANT, WATER_MOLAR_MASS
from calc.records import Step
from calc.statistics import mean_or_none
from calc.timeline import Found, Point, Slice, Stage

RECOVERY = ("condensate", "silica_gain", "train_leak")
_CRITICAL_TEMPERATURE, _CRITICAL_PRESSURE = 647.096, 22.064e6
_SATURATION_TERMS = (  # coefficient and power
    (-7.85951783, 1),
    (1.84408259, 1.5),
    (-11.7866497, 3),
    (22.6807411, 3.5),
    (-15.9618719, 4),
    (1.80122502, 7.5),
)
_LAST_MOMENT = 0.01  # s; a value that is given to a run afterwards is filed this near its end


def moisture_fraction(
    *, water: float, dry_volume: float, temperature: float, pressure: float
) -> float:
    """Bws by D3154 Eq. 7 to 10, from the water caught (kg) and the dry gas metered (m³, K, Pa).

    >>> round(moisture_fraction(water=0.036, dry_volume=0.48111, temperature=293.15,
    ...                         pressure=101325), 4)
    0.0909
    """
    water_moles = water / WATER_MOLAR_MASS
    return water_moles / (water_moles + pressure * dry_volume / (GAS_CONSTANT * temperature))


def vapour_pressure(temperature: float) -> float:
    """Of liquid water, in Pa from K, by the IAPWS saturation equation (for D3154 12.4.1.1).

    >>> round(vapour_pressure(323.15))
    12352
    """
    distance = max(0.0, 1 - temperature / _CRITICAL_TEMPERATURE)
    series = math.fsum(factor * distance**power for factor, power in _SATURATION_TERMS)
    return _CRITICAL_PRESSURE * math.exp(_CRITICAL_TEMPERATURE / temperature * series)


def saturation_fraction(*, temperature: float, pressure: float) -> float:
    """Bws of saturated gas by D3154 Eq. 11, from K and absolute Pa. It is 1 past the boil.

    >>> round(saturation_fraction(temperature=323.15, pressure=100_000), 4)
    0.1235
    """
    return min(1.0, vapour_pressure(temperature) / pressure)


def afterwards(run: Stage, column: str) -> list[Found]:
    """What was typed in between a run's end and the next run's start."""
    return [
        Found(stage, column, point)
        for stage in takewhile(lambda stage: stage.step is not Step.RUN, run.later())
        for point in stage.points(column)
        if not point.period
    ]


def dial_readings(points: list[Point]) -> list[Point]:
    """A dial is read at a moment. Its averages show only that it was being logged."""
    return [point for point in points if not point.period]


@dataclass(frozen=True)
class Train:
    """A run's moisture train. What is recovered before the next run starts still belongs to it."""

    run: Stage
    dial: list[Point]
    late: list[Found]

    @classmethod
    def of(cls, run: Stage) -> "Train | None":
        dial = dial_readings(run.points("train_volume"))
        if not dial:
            return None
        # The last dial reading may stand on the very row that ends the run.
        closing = [f for f in afterwards(run, "train_volume")[:1] if f.point.time == run.end]
        recovered = [found for column in RECOVERY for found in afterwards(run, column)]
        return cls(run, dial + [found.point for found in closing], closing + recovered)

    def recovered(self, column: str) -> list[Point]:
        return self.run.points(column) + [f.point for f in self.late if f.column == column]

    def leak_after(self) -> float | None:
        """The first leak rate since the last dial reading; a second try does not undo it."""
        since = min(self.dial[-1].time, self.run.end - _LAST_MOMENT)
        return next((p.value for p in self.recovered("train_leak") if p.time >= since), None)

    @property
    def water(self) -> float | None:
        """In kg, from all the impingers and the silica gel."""
        liquid, gel = self.recovered("condensate"), self.recovered("silica_gain")
        if not (liquid or gel):
            return None
        return WATER_DENSITY * sum(p.value for p in liquid) + sum(p.value for p in gel)

    @property
    def volume(self) -> float:
        return self.dial[-1].value - self.dial[0].value

    @property
    def temperature(self) -> float | None:
        return mean_or_none(self.run.values("train_temperature"))

    def lack(self, barometer: float | None) -> str | None:
        """Why the train gives no moisture."""
        if any(later.value < earlier.value for earlier, later in pairwise(self.dial)):
            return "train_volume goes backwards: exclude the wrong reading"
        if self.volume <= 0:
            return "enter the last train_volume"
        if self.temperature is None or barometer is None:
            return f"enter {'barometer' if self.temperature else 'train_temperature'}"
        if self.water is None:
            return "weigh the water, and enter condensate and silica_gain"
        return "the train lost water: check condensate and silica_gain" if self.water < 0 else None

    def moisture(self, meter_factor: float, barometer: float | None) -> float | None:
        water, temperature = self.water, self.temperature
        if self.lack(barometer) or water is None or temperature is None or barometer is None:
            return None
        return moisture_fraction(
            water=water,
            dry_volume=meter_factor * self.volume,
            temperature=temperature,
            pressure=barometer,
        )

    def sources(self) -> list[Slice]:
        return [found.source for found in self.late]
