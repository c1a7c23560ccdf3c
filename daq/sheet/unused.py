"""Warns, once for each column, of a value that no measurement reads in the step it is in."""

from collections.abc import Callable, Collection
from itertools import compress

from calc.columns import COLUMNS
from daq.sheet.batch import Batch
from daq.sheet.layout import Layout
from daq.sheet.rows import RowReader


class Unused:
    def __init__(self, layout: Layout, warn: Callable[[str, int], None]) -> None:
        self._warn, self._index = warn, layout.index
        # An export holds whatever was logged, in every step.
        watched = () if "period" in layout.index else (*COLUMNS, "standard")
        self._watched = {name for name in watched if name in layout.index}

    def watch(self, batch: Batch, start: int, stop: int, readers: Collection[RowReader]) -> None:
        """For the rows that `readers` have just read."""
        unread = self._watched
        for reader in readers:
            unread = unread - reader.used
        for name in sorted(unread, key=self._index.__getitem__) if unread else ():
            for at in compress(range(start, stop), batch.columns[self._index[name]][start:stop]):
                if not any(reader.closes_run(name, batch.times[at]) for reader in readers):
                    cause = f"{name} is not used in step {next(iter(readers)).step}"
                    self._warn(f"{cause}; check the step and the method", batch.rows[at])
                    self._watched.remove(name)
                    break
