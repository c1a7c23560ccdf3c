"""Moisture from a Method 4 train."""

from dataclasses import dataclass

from calc.records import Step
from calc.statistics import mean_or_none
from calc.timeline import Point, Slice, Stage

GAS_CONSTANT = 8.314462618  # J/(mol·K)
WATER_DENSITY = 997.1  # kg/m³
WATER_MOLAR_MASS = 0.018  # kg/mol, as D3154 rounds it
_RECOVERY = ("condensate", "silica_gain", "train_leak")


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


@dataclass(frozen=True)
class Train:
    """A run's moisture train. What is recovered before the next run starts still belongs to it."""

    run: Stage
    dial: list[Point]
    afterwards: list[Stage]

    @classmethod
    def of(cls, run: Stage) -> "Train | None":
        dial = run.points("train_volume")
        if not dial:
            return None
        afterwards = []
        for stage in run.later():
            if stage.step is Step.RUN:
                break
            if any(stage.readings(column) for column in _RECOVERY):
                afterwards.append(stage)
        return cls(run, dial, afterwards)

    def recovered(self, column: str) -> list[Point]:
        return [point for stage in (self.run, *self.afterwards) for point in stage.points(column)]

    def leak_after(self) -> float | None:
        """The first leak rate since the last dial reading; a second try does not undo it."""
        leaks = self.recovered("train_leak")
        return next((leak.value for leak in leaks if leak.time >= self.dial[-1].time), None)

    def moisture(self, meter_factor: float) -> float | None:
        liquid, gel = self.recovered("condensate"), self.recovered("silica_gain")
        water = WATER_DENSITY * sum(p.value for p in liquid) + sum(p.value for p in gel)
        volume = meter_factor * (self.dial[-1].value - self.dial[0].value)
        temperature = mean_or_none(self.run.values("train_temperature"))
        pressure = mean_or_none(self.run.values("barometer"))
        if not (liquid or gel) or water < 0 or volume <= 0 or not temperature or not pressure:
            return None
        return moisture_fraction(
            water=water, dry_volume=volume, temperature=temperature, pressure=pressure
        )

    def sources(self) -> list[Slice]:
        return [
            Slice(stage, reading.time, reading.time)
            for stage in self.afterwards
            for column in _RECOVERY
            for reading in stage.readings(column)
        ]
