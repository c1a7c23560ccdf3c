"""Holds a long sheet on disk between the passes over it."""

import marshal
from collections.abc import Iterator
from typing import IO, Generic, TypeVar

Item = TypeVar("Item")


class Spool(Generic[Item]):
    """A list of plain values, in `file`, that only grows."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._starts = [0]  # and the end of the last

    def __len__(self) -> int:
        return len(self._starts) - 1

    def append(self, item: Item) -> None:
        self._file.seek(self._starts[-1])
        size = self._file.write(marshal.dumps(item))  # type: ignore[arg-type]
        self._starts.append(self._starts[-1] + size)

    def __getitem__(self, index: int) -> Item:
        start, end = self._starts[index], self._starts[index + 1]
        self._file.seek(start)
        item: Item = marshal.loads(self._file.read(end - start))
        return item

    def __iter__(self) -> Iterator[Item]:
        return map(self.__getitem__, range(len(self)))
