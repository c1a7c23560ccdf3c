"""Holds a long sheet on disk between the passes over it."""

import marshal
from collections.abc import Iterator
from typing import IO, Generic, TypeVar

Item = TypeVar("Item")


class Spool(Generic[Item]):
    """A list of plain values, in `file`, that is appended to and then read any number of times."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._sizes: list[int] = []

    def append(self, item: Item) -> None:
        self._sizes.append(self._file.write(marshal.dumps(item)))  # type: ignore[arg-type]

    def __iter__(self) -> Iterator[Item]:
        self._file.seek(0)
        for size in self._sizes:
            yield marshal.loads(self._file.read(size))
