"""The dry gas's molecular weight, from analyzers or from Orsat analyses."""

from dataclasses import dataclass

from calc.statistics import mean, mean_or_none
from calc.timeline import Found, Point, Stage, afterwards

GAS_COLUMNS = ("co2", "o2", "co")


def dry_molar_mass(*, co2: float, o2: float) -> float:
    """In kg/mol by D3154 Eq. 6, from dry mole fractions. The rest is nitrogen and CO.

    >>> round(dry_molar_mass(co2=0.12, o2=0.06), 5)
    0.03016
    """
    return 0.044 * co2 + 0.032 * o2 + 0.028 * (1 - co2 - o2)


@dataclass(frozen=True)
class Composition:
    """A run's gas analyses. A bag that is analysed before the next run starts belongs to it."""

    co2: list[Point]
    o2: list[Point]
    late: list[Found]

    @classmethod
    def of(cls, run: Stage, *, orsat: bool) -> "Composition":
        late = [
            found
            for column in ("co2", "o2")
            if orsat or not run.points(column)
            for found in afterwards(run, column)
        ]
        co2, o2 = (
            run.points(column) + [found.point for found in late if found.column == column]
            for column in ("co2", "o2")
        )
        return cls(co2, o2, late)

    @property
    def pairs(self) -> list[tuple[Point, Point]]:
        """Each CO₂ reading with its O₂: those of one row, or else in their order."""
        by_row = {point.row: point for point in self.o2}
        together = [(co2, by_row[co2.row]) for co2 in self.co2 if co2.row in by_row]
        return together or list(zip(self.co2, self.o2, strict=False))

    @property
    def analyses(self) -> list[float]:
        """The molar mass by each of the `pairs`."""
        return [dry_molar_mass(co2=co2.value, o2=o2.value) for co2, o2 in self.pairs]

    def closest_three(self) -> list[float]:
        """Lowest first; empty if there are not three."""
        ordered = sorted(self.analyses)
        triples = [ordered[first : first + 3] for first in range(len(ordered) - 2)]
        return min(triples, key=lambda three: three[2] - three[0], default=[])

    def lack(self) -> str | None:
        """Why readings that are on record give no molar mass."""
        co2, o2 = (mean_or_none([p.value for p in points]) for points in (self.co2, self.o2))
        if co2 is None or o2 is None:
            return None if co2 is o2 else f"enter {'co2' if co2 is None else 'o2'}"
        return "co2 and o2 add up to over 100 %: check them" if co2 + o2 > 1.005 else None

    def molar_mass(self, *, orsat: bool) -> float | None:
        if self.lack() or not self.co2:
            return None
        if orsat and (three := self.closest_three()):
            return mean(three)
        co2, o2 = (mean([point.value for point in points]) for points in (self.co2, self.o2))
        return dry_molar_mass(co2=co2, o2=o2)
