"""Turns the rows of a sheet into records, one measurement at a time."""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import SpooledTemporaryFile, TemporaryFile
from typing import IO, BinaryIO

from calc.columns import COLUMNS
from calc.records import Reading, StepChange
from daq.errors import InputError, suggest
from daq.progress import Progress
from daq.sheet import limits
from daq.sheet.cells import CellError
from daq.sheet.delimited import Delimited
from daq.sheet.grid import Source
from daq.sheet.layout import Layout
from daq.sheet.rows import RowReader
from daq.sheet.table import Table
from daq.station import Station

Row = tuple[float, str, list[StepChange | Reading]]  # its time, a measurement, and its records


def read_sheet(path: Path, station: Station, warn: Callable[[str], None]) -> Iterator[Row]:
    """A row with no measurement named is given to every measurement of the station."""
    source, row, progress = None, None, Progress(path.name)

    def place(row: int | None, column: int | None = None) -> str:
        return f"{path}, {source.place(row, column)}" if source and row else str(path)

    def warn_here(text: str) -> None:
        warn(f"{place(row)}: {text}")

    def scratch() -> IO[bytes]:
        return files.enter_context(SpooledTemporaryFile(limits.MB))

    try:
        with ExitStack() as files:
            files.enter_context(progress)
            source = _source(_open(path, files), station, warn_here)
            table = Table(source, station, scratch, warn_here, progress)
            readers = {n: RowReader(table.layout, m) for n, m in station.measurements.items()}
            unused, whose = _Unused(table.layout, warn_here), table.layout.index.get("measurement")
            everyone = list(readers.values())
            for time, row, cells in table.rows():
                named = "" if whose is None else cells[whose]
                if named and named not in readers:
                    raise CellError(f"no measurement {named!r}; {suggest(named, readers)}", whose)
                for name, reader in readers.items():
                    yield time, name, reader.read(cells, time, row) if named in ("", name) else []
                unused.watch(cells, [readers[named]] if named else everyone)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except CellError as error:
        in_a_row = row if error.column is not None else None
        raise InputError(f"{place(error.row or in_a_row, error.column)}: {error}") from None
    except ValueError as error:
        raise InputError(f"{place(row)}: {error}") from None


def _open(path: Path, files: ExitStack) -> BinaryIO:
    file: BinaryIO = files.enter_context(path.open("rb"))
    if not path.is_file():  # a pipe, which can be read only once
        stream, file = file, files.enter_context(TemporaryFile())  # noqa: SIM115
        while file.tell() <= limits.MAX_BYTES and (block := stream.read(limits.MB)):
            file.write(block)
    if file.seek(0, io.SEEK_END) > limits.MAX_BYTES:
        raise CellError(f"a sheet is at most {limits.MAX_BYTES // limits.MB:,} MB; split it")
    file.seek(0)
    return file


def _source(file: BinaryIO, station: Station, warn: Callable[[str], None]) -> Source:
    """The format is told from the contents."""
    start = file.read(4)
    file.seek(0)
    if start == b"\xd0\xcf\x11\xe0":
        raise CellError("this is an XLS workbook or has a password; save it as plain XLSX or CSV")
    if start == b"PK\x03\x04":
        from daq.sheet.workbook import Workbook

        return Workbook(file, station.sheet.worksheet)
    return Delimited(file, station.sheet.encoding, warn)


class _Unused:
    """Warns, once for each column, of a value that no measurement reads in the step it is in."""

    def __init__(self, layout: Layout, warn: Callable[[str], None]) -> None:
        self._warn = warn
        # An export holds whatever was logged, in every step.
        watched = () if "period" in layout.index else (*COLUMNS, "standard")
        self._watched = {name: layout.index[name] for name in watched if name in layout.index}
        self._unread: dict[frozenset[str], list[tuple[str, int]]] = {}  # by the columns in use

    def watch(self, cells: Sequence[str], readers: list[RowReader]) -> None:
        used = readers[0].used
        if (unread := self._unread.get(used)) is None:
            unread = self._unread[used] = [p for p in self._watched.items() if p[0] not in used]
        for name, index in unread:
            if cells[index] and not any(name in reader.used for reader in readers):
                step = readers[0].step
                self._warn(f"{name} is not used in step {step}; check the step and the method")
                del self._watched[name]
                self._unread.clear()
