"""What every simulated instrument has: requests in, replies out, and ways to misbehave."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from calc.units import Conditions, Unit, find_unit

Splitter = Callable[[bytes], tuple[bytes, bytes] | None]
"""Finds the first whole request in a buffer, and returns it with what follows it."""

Flow = Callable[[float], float]

Value = Callable[[str, Unit], float | None]
"""The present reading of a channel in the given unit, or None for a plausible default."""


@dataclass(frozen=True)
class Meter:
    """What a simulated flow controller says about itself."""

    gas: str
    full_scale: float
    unit: Unit
    reference: Conditions | None  # where the instrument's can be chosen


@dataclass
class Faults:
    silent: bool = False
    delay: float = 0.0  # seconds before each reply
    split: bool = False  # replies and echoes arrive in pieces
    echo: bool = False  # the request comes back first
    corrupt: bool = False  # one byte of each reply is damaged


class Simulator(ABC):
    scheme = "socket"  # of the URL that reaches it over TCP
    interval: float | None = None  # seconds between unasked messages
    setpoint: float | None = None  # of a flow controller, in the unit of its flow
    flow_unit: Unit | None = None  # of a flow controller
    valve_closed = False  # a flow controller's valve is held shut, whatever its setpoint

    def __init__(self, splitter: Splitter) -> None:
        self.splitter = splitter
        self.faults = Faults()

    @property
    def switches(self) -> dict[str, bool]:
        """The state of each output, by its channel's name."""
        return {}

    @property
    def commanded_flow(self) -> float:
        """What a flow controller lets through now, in the unit of its flow."""
        return 0.0 if self.valve_closed else self.setpoint or 0.0

    @abstractmethod
    def answer(self, request: bytes) -> bytes | None:
        """The reply, or None for silence."""

    def unasked(self) -> bytes:
        """What is sent every `interval`."""
        return b""


class ControllerSimulator(Simulator):
    """`flow` maps the commanded flow to the one that is reported."""

    setpoint: float

    def __init__(
        self, splitter: Splitter, gas: str, full_scale: float, unit: str, flow: Flow
    ) -> None:
        super().__init__(splitter)
        self.gas = gas
        self.full_scale = full_scale
        self.unit = unit
        self.flow_unit = find_unit(unit)
        self.flow = flow
        self.setpoint = 0.0
        self.serial = "100001"


@cache
def matching(pattern: bytes) -> Splitter:
    """Splits off requests that match `pattern`, and skips whatever lies between them."""
    search = re.compile(pattern, re.DOTALL).search

    def split(buffer: bytes) -> tuple[bytes, bytes] | None:
        match = search(buffer)
        return (match[0], buffer[match.end() :]) if match else None

    return split


LINES = matching(rb"[ -~]*\r")
