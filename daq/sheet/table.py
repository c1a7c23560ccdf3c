"""A sheet's table in plain form: UTC times in order, and numbers as Python writes them.

The whole file is surveyed before any row is given out, since its last cell may show how its first
is to be read. Meanwhile the rows wait on disk, a few thousand to a batch.
"""

import math
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice, pairwise
from operator import le
from typing import IO

from daq.progress import Progress
from daq.sheet.batch import Batch
from daq.sheet.cells import EXACT, as_typed
from daq.sheet.dates import Dates, Surveyed
from daq.sheet.grid import Grid, Source
from daq.sheet.instants import Instants, Repeats, zone_of
from daq.sheet.numbers import Numbers
from daq.sheet.ordering import in_order
from daq.sheet.spool import Spool
from daq.station import Station

_BATCH = 2000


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
        self._texts: Spool[tuple[Sequence[int], Surveyed]] = Spool(scratch())
        self._times: Spool[tuple[Sequence[int], list[float], Repeats]] = Spool(scratch())
        self.size = 0
        self._grid = Grid(source, station.sheet.units, warn)
        self.layout = self._grid.layout
        self._numbers = Numbers(source.separator)
        self._dates = Dates(self.layout, from_1904=source.from_1904)
        self._instants = Instants(zone_of(self.layout, station.zone), self.layout.index["time"])

    def batches(self) -> Iterator[Batch]:
        settings = self._station.sheet
        for batch, columns in self._grid.batches(_BATCH):
            self._survey(batch, columns)
            self._progress.show("reading", batch[-1])
        self._dates.settle(settings.date_order, self._warn)
        self._numbers.settle(settings.decimal_mark, self._warn)
        for done, (rows, texts) in enumerate(self._texts):
            self._times.append((rows, *self._instants.convert(rows, self._dates.moments(texts))))
            self._progress.show("dating", done * _BATCH, self.size)
        self._instants.settle(settings.repeated_hour)
        if (early := self._first_out_of_order()) is None:
            return self._as_written("working out")
        place = self._source.place(early, self.layout.index["time"])
        self._warn(f"{place} is earlier than the row above; the rows are taken in order of time")
        return self._sorted()

    def _survey(self, rows: list[int], columns: list[list[str]]) -> None:
        index, numeric = self.layout.index, self.layout.numeric
        for at, cells in enumerate(columns):
            if at in numeric:
                columns[at] = self._numbers.survey(at, numeric[at], rows, cells)
            elif EXACT in (joined := "".join(cells)) or not joined.isascii():
                columns[at] = [unicodedata.normalize("NFC", as_typed(c)) for c in cells]
        days = columns[index["date"]] if "date" in index else None
        self._texts.append((rows, self._dates.survey(rows, columns[index["time"]], days)))
        used = set(index.values()) - {index["time"], index.get("date")}
        self._columns.append([cells if at in used else [] for at, cells in enumerate(columns)])
        self.size += len(rows)

    def _first_out_of_order(self) -> int | None:
        last = -math.inf
        for rows, times, repeats in self._times:
            times = [last, *self._instants.settled(rows, times, repeats)]
            if not all(map(le, times, times[1:])):
                return next(row for row, (a, b) in zip(rows, pairwise(times), strict=True) if b < a)
            last = times[-1]
        return None

    def _as_written(self, doing: str) -> Iterator[Batch]:
        done = 0
        for (rows, times, repeats), columns in zip(self._times, self._columns, strict=True):
            for at in self.layout.numeric:
                columns[at] = self._numbers.plain(at, columns[at])
            cells = [column or [""] * len(rows) for column in columns]
            yield Batch(self._instants.settled(rows, times, repeats), rows, cells)
            self._progress.show(doing, done := done + len(rows), self.size)

    def _sorted(self) -> Iterator[Batch]:
        station, done = self._station, 0
        written = chain.from_iterable(map(Batch.by_row, self._as_written("sorting")))
        rows = in_order(
            written, self.layout, station.measurements, by_time=station.sheet.continue_by_time
        )
        while some := list(islice(rows, _BATCH)):
            yield Batch.of(some)
            self._progress.show("working out", done := done + len(some), self.size)
