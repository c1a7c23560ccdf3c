"""ADAM-4000 modules. Each input is a function, which gives None for an open sensor."""

from abc import abstractmethod
from collections.abc import Callable, Mapping

from drivers.dcon.counter import COUNTING
from drivers.dcon.protocol import encode
from drivers.sim.base import LINES, Simulator

Inputs = Mapping[int, Callable[[], float | None]]

TYPE_K = 0x0F


class _Module(Simulator):
    model: str
    type: int

    def __init__(self, inputs: Inputs, address: int = 1, checksum: bool = False) -> None:
        super().__init__(LINES)
        self.inputs = inputs
        self.address = address
        self.checksum = checksum

    def answer(self, request: bytes) -> bytes | None:
        line = request.decode()[: -3 if self.checksum else -1]
        address = f"{self.address:02X}"
        if line[1:3] != address or encode(line, self.checksum) != request:
            return None
        command = line[3:]
        if line[0] == "#" and command.isdigit() and int(command) in self.inputs:
            return encode(f">{self._field(self.inputs[int(command)]())}", self.checksum)
        answers = {"2": f"{self.type:02X}06{0x40 * self.checksum:02X}", "M": self.model}
        answer = (answers | self._answers()).get(command) if line[0] == "$" else None
        return encode(f"?{address}" if answer is None else f"!{address}{answer}", self.checksum)

    @abstractmethod
    def _field(self, value: float | None) -> str: ...

    @abstractmethod
    def _answers(self) -> dict[str, str]: ...


class AnalogSimulator(_Module):
    model = "4019P"
    type = TYPE_K

    def __init__(
        self,
        inputs: Inputs,
        address: int = 1,
        checksum: bool = False,
        types: Mapping[int, int] | None = None,  # of the inputs that are not type K
    ) -> None:
        super().__init__(inputs, address, checksum)
        self.types = dict(types or {})

    def _field(self, value: float | None) -> str:
        if value is None or abs(value) >= 9999:
            return "+9999"
        return next(text for places in (4, 3, 2, 1) if len(text := f"{value:+.{places}f}") == 7)

    def _answers(self) -> dict[str, str]:
        faulty = sum(1 << number for number, value in self.inputs.items() if value() is None)
        types = {f"8C{n}": f"C{n}R{self.types.get(n, self.type):02X}" for n in range(8)}
        return {"B": f"{faulty:02X}", **types}


class CounterSimulator(_Module):
    model = "4080"
    type = COUNTING
    maximum = 0xFFFFFFFF

    def _field(self, value: float | None) -> str:
        return f"{max(0, min(int(value or 0), self.maximum)):08X}"

    def _answers(self) -> dict[str, str]:
        return dict.fromkeys(("30", "31"), f"{self.maximum:08x}")
