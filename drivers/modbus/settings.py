"""A Modbus device in the station file."""

from collections.abc import Mapping
from dataclasses import dataclass

from calc.units import Unit, find_unit
from drivers.contract import Context, Identity, PolledDriver, PortSettings, Sample
from drivers.modbus.client import Client
from drivers.modbus.registers import Plan, Register
from drivers.scaling import Scaling


@dataclass(frozen=True, kw_only=True)
class Channel(Register, Scaling):
    def __post_init__(self) -> None:
        Register.__post_init__(self)
        Scaling.__post_init__(self)
        if self.unit is None and not self.is_bit:
            raise ValueError("a channel needs a `unit`")


@dataclass(frozen=True, kw_only=True)
class ModbusSettings(PortSettings):
    address: int = 1
    channels: Mapping[str, Channel]

    def create(self, context: Context) -> "Modbus":
        connection = context.ports.connect(self, context, str(self.address), tcp=True)
        return Modbus(Client(connection, self.address), self.channels)


class Modbus(PolledDriver):
    def __init__(self, client: Client, channels: Mapping[str, Channel]) -> None:
        self._client = client
        self._units = {name: c.unit or find_unit("1") for name, c in channels.items()}
        self._plan = Plan(channels.values(), 125, 0)
        self._readers = [(name, self._plan.reader(c), c.sample) for name, c in channels.items()]

    def declared_channels(self) -> Mapping[str, Unit]:
        return self._units

    async def identify(self) -> Identity:
        return Identity(self._units)

    async def read(self) -> Mapping[str, Sample]:
        data = await self._client.fetch(self._plan)
        return {name: sample(number(data)) for name, number, sample in self._readers}
