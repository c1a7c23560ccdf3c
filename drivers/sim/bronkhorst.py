"""A Bronkhorst mass flow controller, which answers in the ProPar framing it is asked in."""

import struct

from drivers.bronkhorst import protocol
from drivers.bronkhorst.protocol import FULL_SCALE, Message, Parameter
from drivers.contract import BadReply
from drivers.sim.base import ControllerSimulator, Flow, matching

_FLOAT_MEASURE = Parameter(33, 0, protocol.FLOAT)
_FLOAT_SETPOINT = Parameter(33, 3, protocol.FLOAT)
_OK, _BAD_COMMAND, _BAD_PARAMETER, _BAD_VALUE = 0, 2, 4, 6


class BronkhorstSimulator(ControllerSimulator):
    def __init__(
        self,
        address: int = 3,
        gas: str = "C3H8",
        full_scale: float = 2.0,
        unit: str = "ln/min",
        flow: Flow = lambda setpoint: setpoint,
    ) -> None:
        super().__init__(
            matching(protocol.ASCII_FRAME + b"|" + protocol.BINARY_FRAME),
            gas,
            full_scale,
            unit,
            flow,
        )
        self.address = address
        self.control_mode = 0
        self.analog_setpoint = False  # serial setpoints are then ignored without an error

    def answer(self, request: bytes) -> bytes | None:
        try:
            (message,) = protocol.decode(request, binary=not request.startswith(b":"))
        except BadReply:
            return None
        if message.node not in (self.address, protocol.ATTACHED):
            return None
        kind, rest = message.payload[0], message.payload[1:]
        if kind == protocol.READ:
            outcome = self._read(rest)
        else:
            outcome = self._write(rest) if kind == protocol.WRITE else _BAD_COMMAND
        if isinstance(outcome, int):
            outcome = bytes([protocol.STATUS, outcome, len(message.payload)])
        return protocol.encode(Message(message.node, outcome, message.sequence))

    def _values(self) -> dict[Parameter, float | str]:
        flow = self.flow(self.setpoint)
        measure = max(-23593, min(round(flow / self.full_scale * FULL_SCALE), protocol.CEILING))
        return {
            protocol.MEASURE: measure % 65536,
            protocol.SETPOINT: round(self.setpoint / self.full_scale * FULL_SCALE),
            protocol.CONTROL_MODE: self.control_mode,
            protocol.CAPACITY: self.full_scale,
            protocol.FLUID: f"{self.gas:<10}",
            protocol.CAPACITY_UNIT: f"{self.unit:<7}",
            protocol.SERIAL: self.serial,
            protocol.TEMPERATURE: 25.0,
            _FLOAT_MEASURE: flow,
            _FLOAT_SETPOINT: self.setpoint,
        }

    def _read(self, request: bytes) -> bytes | int:
        for parameter, value in self._values().items():
            if parameter.key == request[2:4]:
                if isinstance(value, str):
                    data = b"\0%s\0" % value.encode()
                else:
                    data = struct.pack(protocol.FORMATS[parameter.type], value)
                return bytes([protocol.ANSWER]) + request[:2] + data
        return _BAD_PARAMETER

    def _write(self, request: bytes) -> int:
        writable = (protocol.CONTROL_MODE, protocol.SETPOINT, _FLOAT_SETPOINT)
        parameter = next((p for p in writable if p.key == request[:2]), None)
        if parameter is None:
            return _BAD_PARAMETER
        try:
            value = protocol.number(parameter, request[2:])
        except BadReply:
            return _BAD_VALUE
        if parameter == protocol.CONTROL_MODE:
            self.control_mode = int(value)
            return _OK
        flow = value / FULL_SCALE * self.full_scale if parameter == protocol.SETPOINT else value
        if not 0 <= flow <= self.full_scale:
            return _BAD_VALUE
        if not self.analog_setpoint:
            self.setpoint = flow
        return _OK
