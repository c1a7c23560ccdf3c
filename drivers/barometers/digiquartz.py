"""Paroscientific Digiquartz."""

import re
from dataclasses import dataclass

from calc.units import Unit, find_unit
from drivers import text
from drivers.barometers.base import Barometer, station_pressure
from drivers.contract import Context, Misconfigured, PortSettings, Sample, Timeout
from drivers.ports import Connection

UNITS = {1: "psi", 2: "hPa", 3: "bar", 4: "kPa", 5: "MPa", 6: "inHg", 7: "mmHg", 8: "mH2O"}


@dataclass(frozen=True, kw_only=True)
class DigiquartzSettings(PortSettings):
    timeout: Timeout = 3.0
    address: int = 1

    def __post_init__(self) -> None:
        if not 1 <= self.address <= 98:
            raise ValueError(f"address = {self.address} is not from 1 to 98")

    def create(self, context: Context) -> "Digiquartz":
        return Digiquartz(context.ports.connect(self, context, str(self.address)), self.address)


def _replies(data: bytes, address: int) -> list[str]:
    """The number follows the five characters of the address with nothing between."""
    return [line[5:] for line in text.whole_lines(data) if line.startswith(f"*00{address:02}")]


def parse_number(data: bytes, address: int) -> float | None:
    replies = _replies(data, address)
    return text.number(replies[0].strip()) if replies else None


def parse_unit(data: bytes, address: int) -> Unit | None:
    """Passes over readings, which a unit that was streaming may still send."""
    for reply in _replies(data, address):
        if match := re.fullmatch(r"UN ?= ?(\d)", reply):
            if int(match[1]) not in UNITS:
                raise Misconfigured("the barometer is set to a user unit; select hPa (UN=2)")
            return find_unit(UNITS[int(match[1])])
    return None


class Digiquartz(Barometer):
    def __init__(self, connection: Connection, address: int) -> None:
        self._connection = connection
        self._address = address
        self._unit: Unit | None = None

    async def _prepare(self) -> None:
        self._unit = None

    async def _pressure(self) -> Sample:
        ask, address = self._connection.ask, self._address
        if self._unit is None:
            self._unit = await ask(self._request("UN"), lambda data: parse_unit(data, address))
        unit = self._unit
        number = await ask(self._request("P3"), lambda data: parse_number(data, address))
        return station_pressure(number, unit)

    def _request(self, command: str) -> bytes:
        return f"*{self._address:02}00{command}\r\n".encode()
