"""A few thousand rows of a sheet, held by column, since whole columns are quick to work on."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import compress, count
from operator import ne
from typing import NamedTuple

TimedRow = tuple[float, int, Sequence[str]]  # its time, its number and its cells


class Batch(NamedTuple):
    times: Sequence[float]
    rows: Sequence[int]
    columns: Sequence[Sequence[str]]

    @classmethod
    def of(cls, timed: Iterable[TimedRow]) -> "Batch":
        times, rows, cells = zip(*timed, strict=True)
        return cls(times, rows, list(zip(*cells, strict=True)))

    def by_row(self) -> Iterator[TimedRow]:
        return zip(self.times, self.rows, zip(*self.columns, strict=True), strict=True)

    def cells(self, column: int | None) -> Sequence[str]:
        """Empty ones, for a column that the sheet does not have."""
        return [""] * len(self.rows) if column is None else self.columns[column]

    def only(self, column: int | None, texts: Collection[str]) -> "Batch":
        """With every row emptied but those that have one of `texts` in `column`."""
        kept = [cell in texts for cell in self.cells(column)]
        if all(kept):
            return self
        emptied = [
            [cell if keep else "" for cell, keep in zip(cells, kept, strict=True)]
            for cells in self.columns
        ]
        return self._replace(columns=emptied)

    def alike(self, columns: Iterable[int | None]) -> Iterator[tuple[tuple[str, ...], int, int]]:
        """Each stretch of rows whose cells in `columns` are the same: those, its start and stop."""
        cells = list(zip(*map(self.cells, columns), strict=True))
        differs = list(map(ne, cells, [(), *cells]))
        starts = list(compress(count(), differs))
        return zip(compress(cells, differs), starts, [*starts[1:], len(cells)], strict=True)
