"""Pulse counters: ADAM-4080 and I-7080. They are never reset from here."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

from calc.units import Unit, find_unit
from drivers.contract import Context, Counter, Identity, Misconfigured, PolledDriver, Sample
from drivers.dcon import protocol
from drivers.dcon.module import Input, Module, ModuleSettings

COUNTING = 0x50  # type 51 measures frequency, in replies that look the same
PULSES = find_unit("count")


@dataclass(frozen=True, kw_only=True)
class CounterSettings(ModuleSettings):
    inputs: ClassVar[int] = 2

    def create(self, context: Context) -> "CounterModule":
        return CounterModule(Module(self, context), self.channels)


class CounterModule(PolledDriver):
    def __init__(self, module: Module, channels: Mapping[str, Input]) -> None:
        self._module = module
        self._channels = channels
        self._limited: dict[str, Input] = {}

    def declared_channels(self) -> Mapping[str, Unit]:
        return {name: c.unit_over(PULSES, name) for name, c in self._channels.items()}

    async def identify(self) -> Identity:
        kind, _ = await self._module.configuration()
        if kind != COUNTING:
            raise Misconfigured(f"the module has type {kind:02X}; set it to count (type 50)")
        self._limited = {name: await self._limit(c) for name, c in self._channels.items()}
        return Identity(
            self.declared_channels(),
            model=await self._module.optional("M"),
            counters={name: c.counter() or Counter() for name, c in self._limited.items()},
        )

    async def read(self) -> Mapping[str, Sample]:
        if not self._limited:
            await self.identify()
        return {
            name: channel.sample(protocol.parse_hex(await self._module.data(channel.input), 8))
            for name, channel in self._limited.items()
        }

    async def _limit(self, channel: Input) -> Input:
        if channel.modulus is not None or channel.stops_at is not None:
            return channel
        maximum = protocol.parse_hex(await self._module.query(f"3{channel.input}"), 8)
        if maximum < 2:
            raise Misconfigured(f"counter {channel.input} stops at {maximum}; raise its maximum")
        return replace(channel, stops_at=maximum)
