"""A sheet's table in plain form: UTC times in order, and numbers as Python writes them.

The whole file is surveyed before any row is given out, since its last cell may show how its first
is to be read. Meanwhile the rows wait on disk, a few thousand to a batch.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice, pairwise
from operator import le
from typing import IO, Protocol

from daq.sheet import limits
from daq.sheet.cells import EXACT, CellError
from daq.sheet.dates import Dates
from daq.sheet.instants import Instants, Repeats, zone_of
from daq.sheet.layout import Layout, heading_count, with_units
from daq.sheet.numbers import Numbers
from daq.sheet.ordering import TimedRow, in_order
from daq.sheet.progress import Progress
from daq.sheet.spool import Spool
from daq.station import Station
from drivers.gc.text import brief

_BATCH = 2000
_WHOLE = re.compile(r"[-+]?\d+")
_SUMMARY = re.compile(r"(?i)(?:totals?|sum|averages?|avg|mean|min(?:imum)?|max(?:imum)?)[.:]?")
_Numbered = tuple[int, list[str]]


class Source(Protocol):
    separator: str

    def rows(self) -> Iterator[list[str]]: ...

    def place(self, row: int, column: int | None = None) -> str: ...


class Table:
    def __init__(
        self,
        source: Source,
        station: Station,
        scratch: Callable[[], IO[bytes]],
        warn: Callable[[str], None],
        progress: Progress,
    ) -> None:
        self._source, self._station, self._warn, self._progress = source, station, warn, progress
        self._columns: Spool[list[list[str]]] = Spool(scratch())
        self._texts: Spool[tuple[Sequence[int], list[str]]] = Spool(scratch())
        self._times: Spool[tuple[Sequence[int], list[float], Repeats]] = Spool(scratch())
        self.size = 0
        self._body = self._read_headings(enumerate(source.rows(), 1))
        self._numbers, self._dates = Numbers(), Dates(self.layout)
        self._instants = Instants(zone_of(self.layout, station.zone), self.layout.index["time"])

    def _read_headings(self, rows: Iterator[_Numbered]) -> Iterator[_Numbered]:
        """Returns the rows below them. A title row may name a column or two, but not most."""
        head = list(islice(rows, limits.MAX_TITLE_ROWS + 2))
        for row, cells in head:
            _check_size(row, cells)
        counts = [heading_count(cells) for _, cells in head[: limits.MAX_TITLE_ROWS + 1]]
        if not any(counts):
            raise CellError(
                "there is no time column; the headings, such as time,step,run, must be within "
                f"{limits.MAX_TITLE_ROWS} rows of the top"
            )
        row = counts.index(max(counts)) + 1
        self._written = [cell.strip() for cell in head[row - 1][1]]
        joined = with_units(self._written, head[row][1]) if row < len(head) else None
        units = self._station.sheet.units
        self.layout = Layout.read(row, joined or self._written, units, self._warn)
        return chain(head[row + bool(joined) :], rows)

    def rows(self) -> Iterator[TimedRow]:
        settings = self._station.sheet
        while batch := list(islice(self._body, _BATCH)):
            self._survey(batch)
            self._progress.show("reading", batch[-1][0])
        self._dates.settle(settings.date_order, self._warn)
        self._numbers.settle(settings.decimal_mark, self._source.separator, self._warn)
        for done, (rows, texts) in enumerate(self._texts):
            self._times.append((rows, *self._instants.convert(rows, self._dates.moments(texts))))
            self._progress.show("dating", done * _BATCH, self.size)
        self._instants.settle(settings.repeated_hour)
        if (early := self._first_out_of_order()) is None:
            return self._as_written("working out")
        place = self._source.place(early, self.layout.index["time"])
        self._warn(f"{place} is earlier than the row above; the rows are taken in order of time")
        return self._sorted()

    def _survey(self, batch: list[_Numbered]) -> None:
        index, width = self.layout.index, len(self._written)
        numbers, written_rows = zip(*batch, strict=True)
        if set(map(len, written_rows)) != {width}:
            self._fit(batch, width)
        columns = [list(map(str.strip, cells)) for cells in zip(*written_rows, strict=True)]
        rows, times = list(numbers), columns[index["time"]]
        if not "0" <= min(times) <= max(times) < ":":  # some do not start with a digit
            lines = enumerate(map(list, zip(*columns, strict=True)))
            kept = [at for at, cells in lines if self._holds_data(rows[at], cells)]
            rows, columns = [rows[at] for at in kept], [[c[at] for at in kept] for c in columns]
        if not rows:
            return
        numeric = self.layout.numeric
        for at, cells in enumerate(columns):
            joined = "".join(cells)
            if len(joined) > limits.MAX_CELL and max(map(len, cells)) > limits.MAX_CELL:
                for row, written in batch:
                    _check_size(row, written)
            if joined and not self._written[at]:
                raise _no_heading(at, *next(p for p in zip(rows, cells, strict=True) if p[1]))
            if at in numeric:
                columns[at] = self._numbers.survey(at, numeric[at], rows, cells)
            elif EXACT in joined or not joined.isascii():
                columns[at] = [unicodedata.normalize("NFC", c.replace(EXACT, "")) for c in cells]
        days = columns[index["date"]] if "date" in index else None
        self._texts.append((rows, self._dates.survey(rows, columns[index["time"]], days)))
        used = set(index.values()) - {index["time"], index.get("date")}
        self._columns.append([cells if at in used else [] for at, cells in enumerate(columns)])
        self.size += len(rows)

    def _holds_data(self, row: int, cells: list[str]) -> bool:
        """Not a blank row, the headings again, or a summary such as "Average"."""
        first = next(filter(None, cells), "")
        if _SUMMARY.fullmatch(first) and cells[self.layout.index["time"]] in ("", first):
            self._warn(f"{self._source.place(row)} is a summary, {first!r}, and is not used")
            return False
        return bool(first) and cells != self._written

    def _fit(self, batch: list[_Numbered], width: int) -> None:
        """Gives each row a cell for every heading."""
        all_end_in_separator = all(len(cells) == width + 1 for _, cells in batch if cells)
        for row, cells in batch:
            if len(cells) > width:
                _check_size(row, cells)
                for at in range(width, len(cells)):
                    if cells[at].strip():
                        raise _no_heading(at, row, cells[at])
                if self._source.separator == "," and not all_end_in_separator:
                    _refuse_split_number(row, cells)
            cells[width:] = [""] * (width - len(cells))

    def _first_out_of_order(self) -> int | None:
        last = -math.inf
        for rows, times, repeats in self._times:
            times = [last, *self._instants.settled(rows, times, repeats)]
            if not all(map(le, times, times[1:])):
                return next(row for row, (a, b) in zip(rows, pairwise(times), strict=True) if b < a)
            last = times[-1]
        return None

    def _as_written(self, doing: str) -> Iterator[TimedRow]:
        done = 0
        for (rows, times, repeats), columns in zip(self._times, self._columns, strict=True):
            for at in self.layout.numeric:
                columns[at] = self._numbers.plain(at, columns[at])
            cells = zip(*(column or [""] * len(rows) for column in columns), strict=True)
            yield from zip(self._instants.settled(rows, times, repeats), rows, cells, strict=True)
            self._progress.show(doing, done := done + len(rows), self.size)

    def _sorted(self) -> Iterator[TimedRow]:
        station = self._station
        by_time = station.sheet.continue_by_time
        rows = in_order(
            self._as_written("sorting"), self.layout, station.measurements, by_time=by_time
        )
        for done, row in enumerate(rows):
            if not done % _BATCH:
                self._progress.show("working out", done, self.size)
            yield row


def _check_size(row: int, cells: list[str]) -> None:
    if len(cells) > limits.MAX_COLUMNS:
        raise CellError(limits.TOO_MANY_COLUMNS, row=row)
    for at, cell in enumerate(cells):
        if len(cell) > limits.MAX_CELL:
            raise CellError(f"a cell has at most {limits.MAX_CELL:,} characters", at, row)


def _no_heading(column: int, row: int, cell: str) -> CellError:
    cause = f"{brief(cell.removeprefix(EXACT))} has no heading"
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
