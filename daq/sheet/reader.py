"""Turns the rows of a sheet into records, one measurement at a time."""

import io
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import SpooledTemporaryFile, TemporaryFile
from typing import IO, BinaryIO

from daq.errors import InputError, suggest
from daq.progress import Progress
from daq.sheet import limits
from daq.sheet.cells import CellError
from daq.sheet.delimited import Delimited
from daq.sheet.grid import Source
from daq.sheet.rows import Records, RowReader
from daq.sheet.table import Table
from daq.sheet.unused import Unused
from daq.station import Station

# Rows that have the same labels: the time of the last, a measurement, and its records.
Rows = tuple[float, str, Records]


def read_sheet(path: Path, station: Station, warn: Callable[[str], None]) -> Iterator[Rows]:
    """A row with no measurement named is given to every measurement of the station."""
    source, progress = None, Progress(path.name)

    def place(row: int | None, column: int | None = None) -> str:
        return f"{path}, {source.place(row, column)}" if source and row else str(path)

    def warn_at(text: str, row: int | None = None) -> None:
        warn(f"{place(row)}: {text}")

    def scratch() -> IO[bytes]:
        return files.enter_context(SpooledTemporaryFile(limits.MB))

    try:
        with ExitStack() as files:
            files.enter_context(progress)
            source = _source(_open(path, files), station, warn_at)
            table = Table(source, station, scratch, warn_at, progress)
            yield from _by_measurement(table, station, Unused(table.layout, warn_at))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except CellError as error:
        raise InputError(f"{place(error.row, error.column)}: {error}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _by_measurement(table: Table, station: Station, unused: Unused) -> Iterator[Rows]:
    readers = {name: RowReader(table.layout, m) for name, m in station.measurements.items()}
    given_to = {"": readers} | {name: {name: reader} for name, reader in readers.items()}
    whose, *continued = map(table.layout.index.get, ("measurement", "step", "run", "standard"))
    for batch in table.batches():
        for name, reader in readers.items():
            reader.load(batch.only(whose, ("", name)))
        for (named, *labels), start, stop in batch.alike((whose, *continued)):
            if named not in given_to:
                cause = f"no measurement {named!r}; {suggest(named, readers)}"
                raise CellError(cause, whose, batch.rows[start])
            for name, reader in given_to[named].items():
                yield batch.times[stop - 1], name, reader.read(labels, start, stop)
            unused.watch(batch, start, stop, given_to[named].values())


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
