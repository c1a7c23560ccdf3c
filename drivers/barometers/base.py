"""What all barometers share."""

from abc import abstractmethod
from collections.abc import Mapping

from calc.units import Dimension, Unit, UnitError, find_unit
from drivers.contract import BadReply, Identity, PolledDriver, Sample
from drivers.scaling import missing

HECTOPASCAL = find_unit("hPa")
_LOWEST, _HIGHEST = 45_000, 115_000  # Pa: from 6 km up to well down a mine


def station_pressure(number: float, unit: Unit, flags: tuple[str, ...] = ()) -> Sample:
    pascals = unit.to_si(number)
    if not _LOWEST <= pascals <= _HIGHEST:
        return missing("out_of_range")
    return Sample(number * (unit.scale / HECTOPASCAL.scale), flags)


def pressure_unit(label: str) -> Unit:
    try:
        return find_unit(label, Dimension.PRESSURE)
    except UnitError:
        raise BadReply(f"{label!r} is not a known unit of pressure; select hPa") from None


class Barometer(PolledDriver):
    def declared_channels(self) -> Mapping[str, Unit]:
        return {"pressure": HECTOPASCAL}

    async def identify(self) -> Identity:
        await self._prepare()
        await self._pressure()
        return Identity(self.declared_channels())

    async def read(self) -> Mapping[str, Sample]:
        return {"pressure": await self._pressure()}

    async def _prepare(self) -> None:
        """Brings the instrument into the state that `_pressure` needs."""

    @abstractmethod
    async def _pressure(self) -> Sample: ...
