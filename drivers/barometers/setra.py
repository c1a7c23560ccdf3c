"""Setra 470."""

import re
from dataclasses import dataclass

from drivers import text
from drivers.barometers.base import Barometer, pressure_unit, station_pressure
from drivers.contract import BadReply, Context, Misconfigured, PortSettings, Sample, Timeout
from drivers.ports import Connection

_READING = re.compile(r"([-+]) *([\d.]{2,7}) *([A-Za-z][\w ]{1,8}?) +([AT])( +OK)?( *SEA LEVEL)?")


@dataclass(frozen=True, kw_only=True)
class SetraSettings(PortSettings):
    timeout: Timeout = 1.5
    baud: int = 2400

    def create(self, context: Context) -> "Setra":
        return Setra(context.ports.connect(self, context, None))


def parse_reading(data: bytes) -> Sample | None:
    lines = text.whole_lines(data)
    if not lines:
        return None
    match = _READING.fullmatch(lines[0])
    if match is None:
        raise BadReply("the reply is not a Setra 470 reading")
    sign, digits, label, mode, stable, sea_level = match.groups()
    if mode == "T":
        raise Misconfigured("the barometer is tared, so this is not station pressure; clear that")
    if sea_level:
        raise Misconfigured("the barometer corrects to sea level; switch that off")
    flags = () if stable else ("unstable",)
    return station_pressure(text.number(sign + digits), pressure_unit(label), flags)


class Setra(Barometer):
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    async def _pressure(self) -> Sample:
        return await self._connection.ask(b"P", parse_reading)
