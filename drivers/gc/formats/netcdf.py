"""Just enough of classic netCDF to read a peak table, with every length checked against the file.

The libraries for this format would add tens of megabytes to the daemon.
"""

import math
import struct
from dataclasses import dataclass

from drivers.encoding import decode
from drivers.gc.text import FormatError, Incomplete

_CODES = {1: "b", 2: "c", 3: "h", 4: "i", 5: "f", 6: "d"}
_MAX_ITEMS = 10_000  # in one list of the header
_MAX_VALUES = 1_000_000  # of one variable that is read

Value = str | tuple[float, ...]


@dataclass(frozen=True)
class _Variable:
    shape: list[int]  # starts with 0 if it is stored record by record
    code: str
    begin: int

    @property
    def in_records(self) -> bool:
        return self.shape[:1] == [0]

    @property
    def size(self) -> int:
        """In bytes, of all of it or of one record."""
        return math.prod(self.shape[self.in_records :]) * struct.calcsize(self.code)


def _text(data: bytes) -> str:
    return decode(data.partition(b"\0")[0]).strip()


def _numbers(data: bytes, code: str) -> tuple[float, ...]:
    return struct.unpack(f">{len(data) // struct.calcsize(code)}{code}", data)


class Dataset:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._position = 0
        magic = self._take(4)
        if magic not in (b"CDF\x01", b"CDF\x02"):
            raise FormatError("the file is not classic netCDF; export it as ANDI/AIA")
        self._records = self._integer()
        self._lengths = [(self._name(), self._integer())[1] for _ in self._list()]
        self.attributes = self._attributes()
        self.variables = {self._name(): self._variable(4 * magic[3]) for _ in self._list()}
        sizes = [variable.size for variable in self.variables.values() if variable.in_records]
        self._stride = sizes[0] if len(sizes) == 1 else sum(size + -size % 4 for size in sizes)
        for variable in self.variables.values():
            starts = self._starts(variable)
            if starts and starts[-1] + variable.size > len(data):
                raise Incomplete("the file is shorter than its header says")

    def numbers(self, name: str) -> tuple[float, ...]:
        if self.variables[name].code == "c":
            raise FormatError(f"{name} holds text, not numbers")
        return _numbers(self._bytes(name), self.variables[name].code)

    def texts(self, name: str) -> list[str]:
        variable, data = self.variables[name], self._bytes(name)
        if variable.code not in "cb" or len(variable.shape) < 2:
            raise FormatError(f"{name} does not hold a list of texts")
        width = variable.shape[-1] or 1
        return [_text(data[start : start + width]) for start in range(0, len(data), width)]

    def _bytes(self, name: str) -> bytes:
        variable = self.variables[name]
        starts = self._starts(variable)
        if len(starts) * max(variable.size, 1) > _MAX_VALUES:
            raise FormatError(f"{name} is larger than {_MAX_VALUES} bytes")
        return b"".join(self._data[start : start + variable.size] for start in starts)

    def _starts(self, variable: _Variable) -> range:
        count, step = (self._records, self._stride or 1) if variable.in_records else (1, 1)
        return range(variable.begin, variable.begin + count * step, step)

    def _take(self, size: int) -> bytes:
        start, self._position = self._position, self._position + size + -size % 4
        if self._position > len(self._data):
            raise Incomplete("the file ends inside its netCDF header")
        return self._data[start : start + size]

    def _integer(self, size: int = 4) -> int:
        return int.from_bytes(self._take(size))

    def _name(self) -> str:
        return _text(self._take(self._integer()))

    def _count(self, limit: int) -> range:
        if (count := self._integer()) > limit:
            raise FormatError("the netCDF header is damaged")
        return range(count)

    def _list(self) -> range:
        self._integer()  # the tag, which the position already tells
        return self._count(_MAX_ITEMS)

    def _code(self) -> str:
        if (code := _CODES.get(self._integer())) is None:
            raise FormatError("the netCDF header is damaged")
        return code

    def _attributes(self) -> dict[str, Value]:
        attributes: dict[str, Value] = {}
        for _ in self._list():
            name, code = self._name(), self._code()
            data = self._take(len(self._count(_MAX_VALUES)) * struct.calcsize(code))
            attributes[name] = _text(data) if code == "c" else _numbers(data, code)
        return attributes

    def _variable(self, offset_size: int) -> _Variable:
        dimensions = [self._integer() for _ in self._count(16)]
        if any(dimension >= len(self._lengths) for dimension in dimensions):
            raise FormatError("the netCDF header is damaged")
        self._attributes()
        code = self._code()
        self._integer()  # the size, which the shape already tells
        return _Variable([self._lengths[n] for n in dimensions], code, self._integer(offset_size))
