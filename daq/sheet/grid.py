"""Finds the headings among a file's rows, and the rows of data below them."""

import re
from collections.abc import Callable, Iterator, Mapping
from itertools import chain, islice, pairwise, zip_longest
from typing import Protocol

from calc.units import Unit
from daq.sheet import limits
from daq.sheet.cells import CellError, as_typed
from daq.sheet.layout import Layout, heading_count, with_units
from drivers.gc.text import brief

_WHOLE = re.compile(r"[-+]?\d+")
_SUMMARY = re.compile(r"(?i)(?:totals?|sum|averages?|avg|mean|min(?:imum)?|max(?:imum)?)[.:]?")
_Rows = list[list[str]]


class Source(Protocol):
    separator: str
    from_1904: bool  # whether it is a workbook whose dates are counted from 1904

    def rows(self) -> Iterator[list[str]]: ...

    def place(self, row: int, column: int | None = None) -> str: ...


class Grid:
    def __init__(
        self, source: Source, units: Mapping[str, Unit], warn: Callable[[str], None]
    ) -> None:
        """`units` are for headings that have none."""
        self._source, self._warn = source, warn
        rows = source.rows()
        head = list(islice(rows, limits.MAX_TITLE_ROWS + 2))
        row = _heading_row(head)
        self._written = [cell.strip() for cell in head[row - 1]]
        joined = with_units(self._written, head[row]) if row < len(head) else None
        self.layout = Layout.read(row, joined or self._written, units, warn)
        self._above = row + bool(joined)  # rows, above those that are yet to be read
        self._body = chain(head[self._above :], rows)

    def batches(self, size: int) -> Iterator[tuple[list[int], list[list[str]]]]:
        """The numbers of up to `size` rows of data, and their trimmed cells by column."""
        while batch := list(islice(self._body, size)):
            numbers = range(self._above + 1, self._above + len(batch) + 1)
            self._above = numbers[-1]
            rows, columns = self._columns(numbers, batch)
            for at, cells in enumerate(columns):
                joined = "".join(cells)
                if len(joined) > limits.MAX_CELL and max(map(len, cells)) > limits.MAX_CELL:
                    for row, written in zip(numbers, batch, strict=True):
                        _check_size(row, written)
                if joined and not self._written[at]:
                    raise _no_heading(at, *next(p for p in zip(rows, cells, strict=True) if p[1]))
            batch.clear()  # a cell that only one list holds is much quicker to spool
            if rows:
                yield rows, columns

    def _columns(self, numbers: range, batch: _Rows) -> tuple[list[int], list[list[str]]]:
        if max(map(len, batch)) > len(self._written):
            self._cut(numbers, batch, len(self._written))
        headed = zip_longest(self._written, *batch, fillvalue="")
        columns = [list(map(str.strip, cells[1:])) for cells in headed]
        rows, times = list(numbers), columns[self.layout.index["time"]]
        if "0" <= min(times) <= max(times) < ":":  # all start with a digit
            return rows, columns
        lines = enumerate(map(list, zip(*columns, strict=True)))
        kept = [at for at, cells in lines if self._holds_data(rows[at], cells)]
        return [rows[at] for at in kept], [[column[at] for at in kept] for column in columns]

    def _holds_data(self, row: int, cells: list[str]) -> bool:
        """Not a blank row, the headings again, or a summary such as "Average"."""
        first = next(filter(None, cells), "")
        if _SUMMARY.fullmatch(first) and cells[self.layout.index["time"]] in ("", first):
            self._warn(f"{self._source.place(row)} is a summary, {first!r}, and is not used")
            return False
        return bool(first) and cells != self._written

    def _cut(self, numbers: range, batch: _Rows, width: int) -> None:
        """Drops the empty cells beyond the last heading."""
        all_end_in_separator = all(len(cells) == width + 1 for cells in batch if cells)
        for row, cells in zip(numbers, batch, strict=True):
            if len(cells) > width:
                _check_size(row, cells)
                for at in range(width, len(cells)):
                    if cells[at].strip():
                        raise _no_heading(at, row, cells[at])
                if self._source.separator == "," and not all_end_in_separator:
                    _refuse_split_number(row, cells)
                del cells[width:]


def _heading_row(head: _Rows) -> int:
    """A title row may name a column or two, but not most."""
    for row, cells in enumerate(head, 1):
        _check_size(row, cells)
    counts = [heading_count(cells) for cells in head[: limits.MAX_TITLE_ROWS + 1]]
    if not any(counts):
        raise CellError(
            "there is no time column; the headings, such as time,step,run, must be within "
            f"{limits.MAX_TITLE_ROWS} rows of the top"
        )
    return counts.index(max(counts)) + 1


def _check_size(row: int, cells: list[str]) -> None:
    if len(cells) > limits.MAX_COLUMNS:
        raise CellError(limits.TOO_MANY_COLUMNS, row=row)
    for at, cell in enumerate(cells):
        if len(cell) > limits.MAX_CELL:
            raise CellError(f"a cell has at most {limits.MAX_CELL:,} characters", at, row)


def _no_heading(column: int, row: int, cell: str) -> CellError:
    cause = f"{brief(as_typed(cell))} has no heading"
    return CellError(f"{cause}; check the row's commas, or add one", column, row)


def _refuse_split_number(row: int, cells: list[str]) -> None:
    """A comma typed inside a number moves the rest of its row into the wrong columns."""
    for at, (left, right) in enumerate(pairwise(cells)):
        if _WHOLE.fullmatch(left) and right[:1].isdigit():
            raise CellError(
                f"this row has more cells than there are headings, so {left},{right} may be one "
                "number; write it without the comma, or remove the commas at the row's end",
                at,
                row,
            )
