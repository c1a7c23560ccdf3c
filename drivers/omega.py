"""Omega iSeries and Platinum panel meters, in their ASCII protocols."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

from calc.units import AnyUnit, Dimension, Unit
from drivers import text
from drivers.contract import (
    BadReply,
    Context,
    Identity,
    PolledDriver,
    PortSettings,
    Refused,
    Sample,
)
from drivers.ports import Connection
from drivers.scaling import missing

_ERRORS = {"43": "command", "46": "format", "50": "parity", "56": "address"}
_COLDEST, _HOTTEST = 3, 2600  # K: the ends of any thermocouple's table


@dataclass(frozen=True, kw_only=True)
class PlatinumSettings(PortSettings):
    command: ClassVar[str] = "G110"
    address: int | None = None  # on RS-485
    unit: AnyUnit  # that the display is in; the meter does not send it

    def __post_init__(self) -> None:
        if self.address is not None and not 0 <= self.address <= 199:
            raise ValueError(f"address = {self.address} is not from 0 to 199")
        if self.unit.dimension is not Dimension.TEMPERATURE:
            raise ValueError('`unit` is the one on the display: "degC" or "degF"')

    @property
    def addressed_command(self) -> str:
        return self.command if self.address is None else f"{self.address:02X}{self.command}"

    def create(self, context: Context) -> "Omega":
        address = None if self.address is None else str(self.address)
        connection = context.ports.connect(self, context, address)
        return Omega(connection, self.addressed_command, self.unit)


@dataclass(frozen=True, kw_only=True)
class ISeriesSettings(PlatinumSettings):
    command: ClassVar[str] = "X01"
    data_bits: Literal[7, 8] = 7
    parity: Literal["none", "even", "odd"] = "odd"


def parse_reading(data: bytes, command: str, unit: Unit) -> Sample | None:
    """With the meter's echo on, the reply begins with the command."""
    lines = text.whole_lines(data)
    if not lines:
        return None
    field = lines[0].removeprefix(command).strip()
    if (error := re.fullmatch(r"\w{0,2}\?(\d\d)", field)) and error[1] in _ERRORS:
        raise Refused(f"the meter reports a {_ERRORS[error[1]]} error (?{error[1]})")
    if field.startswith("?") or re.fullmatch(r"\+?9999\.?9?|999\.9", field):
        return missing("sensor_fault")
    if not re.fullmatch(r"[-+]?\d{1,4}(\.\d{0,3})?", field):
        raise BadReply("the reply is not a reading")
    value = float(field)
    return Sample(value) if _COLDEST <= unit.to_si(value) <= _HOTTEST else missing("out_of_range")


class Omega(PolledDriver):
    def __init__(self, connection: Connection, command: str, unit: Unit) -> None:
        self._connection = connection
        self._command = command
        self._unit = unit

    def declared_channels(self) -> Mapping[str, Unit]:
        return {"temperature": self._unit}

    async def identify(self) -> Identity:
        await self.read()
        return Identity(self.declared_channels())

    async def read(self) -> Mapping[str, Sample]:
        sample = await self._connection.ask(
            f"*{self._command}\r".encode(),
            lambda data: parse_reading(data, self._command, self._unit),
        )
        return {"temperature": sample}
