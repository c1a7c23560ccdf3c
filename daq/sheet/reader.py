"""Turns the rows of a sheet into records, one measurement at a time."""

import csv
from collections.abc import Callable, Collection, Iterator
from datetime import datetime
from pathlib import Path

from calc.columns import COLUMNS
from calc.records import Reading, StepChange
from daq.errors import InputError, suggest
from daq.sheet.layout import Layout
from daq.sheet.rows import RowReader
from daq.station import Station
from daq.times import to_utc

Row = tuple[float, str, list[StepChange | Reading]]  # its time, a measurement, and its records


def read_sheet(path: Path, station: Station, warn: Callable[[str], None]) -> Iterator[Row]:
    """A row with no measurement named is given to every measurement of the station."""
    line = 1
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            table = csv.reader(file)
            layout = Layout.read(next(table, []), lambda text: warn(f"{path}: {text}"))
            readers = {n: RowReader(layout, m) for n, m in station.measurements.items()}
            unused = _Unused(layout, lambda text: warn(f"{path}, line {line}: {text}"))
            width, latest = max(layout.headed) + 1, -float("inf")
            for cells in table:
                line = table.line_num
                cells = [*map(str.strip, cells), *[""] * (width - len(cells))]
                if not any(cells):
                    continue
                _require_headings(cells, layout)
                time = _time(cells[layout.index["time"]], station)
                if time < latest:
                    raise ValueError(
                        "this row is earlier than the one above; sort the rows by time"
                    )
                latest = time
                named = cells[layout.index["measurement"]] if "measurement" in layout.index else ""
                if named and named not in readers:
                    raise ValueError(f"no measurement {named!r}; {suggest(named, readers)}")
                for name, reader in readers.items():
                    yield time, name, reader.read(cells, time, line) if named in ("", name) else []
                unused.watch(cells, [readers[named]] if named else readers.values())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: this is not UTF-8 text; save it as CSV UTF-8") from None
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}, line {line}: {error}") from None


def _time(text: str, station: Station) -> float:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"time {text!r} cannot be read; write it like 2026-03-02 08:00") from None
    try:
        return to_utc(moment, station.zone)
    except ValueError as error:
        raise ValueError(f"time {text!r}: {error}") from None


def _require_headings(cells: list[str], layout: Layout) -> None:
    if len(cells) > len(layout.headed):
        for index, cell in enumerate(cells):
            if cell and index not in layout.headed:
                raise ValueError(f"{cell!r} has no heading; check the row's commas, or add one")


class _Unused:
    """Warns, once for each column, of a value that no measurement reads in the step it is in."""

    def __init__(self, layout: Layout, warn: Callable[[str], None]) -> None:
        self._warn = warn
        # An export holds whatever was logged, in every step.
        watched = () if "period" in layout.index else (*COLUMNS, "standard")
        self._watched = {name: layout.index[name] for name in watched if name in layout.index}

    def watch(self, cells: list[str], readers: Collection[RowReader]) -> None:
        for name, index in self._watched.items():
            if not cells[index]:
                continue
            for reader in readers:
                if name in reader.used:
                    break
            else:
                step = next(iter(readers)).step
                self._warn(f"{name} is not used in step {step}; check the step and the method")
                self._watched = {n: i for n, i in self._watched.items() if n != name}
