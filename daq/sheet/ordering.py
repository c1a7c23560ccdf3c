"""Puts a sheet's rows in order of time, on disk, without changing the step that any is in."""

import marshal
import sqlite3
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import closing
from functools import lru_cache

from daq.sheet.batch import TimedRow
from daq.sheet.cells import CellError
from daq.sheet.layout import CONTINUED, Layout
from daq.values import keyword

_Labels = tuple[str, str, str, str]  # as in CONTINUED
_NONE: _Labels = ("", "", "", "")
_step = lru_cache(maxsize=64)(keyword)


class _Continuation:
    """The labels in force for each measurement, as rows go by in one order."""

    def __init__(self, layout: Layout, measurements: Collection[str]) -> None:
        self._columns = [layout.index.get(name) for name in (*CONTINUED, "measurement")]
        self._states = dict.fromkeys(measurements, _NONE)

    def follow(self, cells: Sequence[str]) -> list[_Labels]:
        """The labels of this row, for each measurement that it is given to."""
        step, run, standard, position, named = [
            "" if at is None else cells[at] for at in self._columns
        ]
        found = []
        for name, above in self._states.items():
            if named in ("", name):
                own_step = _step(step) or above[0]
                own_run = run if own_step == "run" else ""
                if own_step != above[0] or own_run not in ("", above[1]):
                    above = _NONE
                labels = (own_step, own_run or above[1], standard or above[2], position or above[3])
                self._states[name] = labels
                found.append(labels)
        return found


def in_order(
    rows: Iterable[TimedRow], layout: Layout, measurements: Collection[str], *, by_time: bool
) -> Iterator[TimedRow]:
    """Rows of equal time keep their order.

    Unless `by_time`, an empty label must mean the same after the row above as after the row
    before it in time.
    """
    as_written, as_sorted = _Continuation(layout, measurements), _Continuation(layout, measurements)
    ties = _Ties(layout)
    try:
        with closing(sqlite3.connect("")) as scratch:
            scratch.execute("CREATE TABLE rows (time REAL, row INTEGER, body BLOB)")
            scratch.executemany(
                "INSERT INTO rows VALUES (?, ?, ?)",
                (
                    (time, row, marshal.dumps((tuple(cells), as_written.follow(cells))))
                    for time, row, cells in rows
                ),
            )
            for time, row, body in scratch.execute("SELECT * FROM rows ORDER BY time, row"):
                cells, above = marshal.loads(body)
                earlier = as_sorted.follow(cells)
                if above != earlier and not by_time:
                    _refuse_doubt(above, earlier, layout, row)
                ties.watch(time, row, cells, earlier)
                yield time, row, cells
    except sqlite3.Error as error:
        raise CellError(f"the rows cannot be sorted in the temporary folder: {error}") from None


def _refuse_doubt(above: list[_Labels], earlier: list[_Labels], layout: Layout, row: int) -> None:
    for written, timed in zip(above, earlier, strict=True):
        for name, one, other in zip(CONTINUED, written, timed, strict=True):
            if one and one != other:
                raise CellError(
                    f"the rows are out of order, so this empty {name} could continue {one!r} "
                    f"from above or {repr(other) if other else 'nothing'} from the time before; "
                    "fill it in, or set continue_by_time = true under [sheet] in the station file",
                    layout.index[name],
                    row,
                )


class _Ties:
    """Refuses rows of equal time whose order would cut a run in two."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._runs: dict[str, tuple[str, str, float]] = {}  # the run, the one before, and since

    def watch(self, time: float, row: int, cells: Sequence[str], labels: list[_Labels]) -> None:
        at = self._layout.index.get("measurement")
        named, run = "" if at is None else cells[at], labels[0][1] if labels else ""
        current, before, since = self._runs.get(named, ("", "", 0.0))
        if run == current:
            return
        if since == time and (current or run == before):
            raise CellError(
                f"rows of this time would cut run {run if run and run == before else current} in "
                "two; put them in the order in which they happened",
                self._layout.index["time"],
                row,
            )
        self._runs[named] = (run, current, time)
