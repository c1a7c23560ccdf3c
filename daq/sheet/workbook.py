"""The cells of an XLSX workbook, as text."""

import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from itertools import islice
from typing import Any, BinaryIO

import openpyxl

from daq.errors import suggest
from daq.sheet import limits
from daq.sheet.cells import EXACT, CellError, cell_name
from daq.sheet.layout import heading_count

# openpyxl has no error of its own for a damaged part.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, SyntaxError, LookupError, OSError)
_BAD_VALUE = (ValueError, TypeError, AttributeError, RuntimeError, OverflowError)
_WORKSHEET = re.compile(r"xl/worksheets/[^/]*\.xml")


@contextmanager
def _reading() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of features that it leaves out
            yield
    except CellError:
        raise
    except _DAMAGE + _BAD_VALUE:
        raise CellError("this is not a whole XLSX workbook; save it again as XLSX or CSV") from None


class Workbook:
    separator = ""

    def __init__(self, file: BinaryIO, worksheet: str | None) -> None:
        self._file = file
        with _reading():
            with zipfile.ZipFile(file) as archive:
                _check_size(archive)
                self._has_formulas = _has_formulas(archive)
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            self._sheet = _choose(book.worksheets, worksheet)

    def place(self, row: int, column: int | None = None) -> str:
        return f"row {row}" + ("" if column is None else f" (cell {cell_name(column, row)})")

    def rows(self) -> Iterator[list[str]]:
        rows = self._texts()
        while True:
            with _reading():
                batch = list(islice(rows, 200))
            if not batch:
                return
            yield from batch

    def _texts(self) -> Iterator[list[str]]:
        formulas = None
        if self._has_formulas:
            book = openpyxl.load_workbook(self._file, read_only=True, keep_links=False)
            formulas = _rows(book[self._sheet.title])
        for row, cells in enumerate(_rows(self._sheet), 1):
            if row > limits.MAX_ROWS:
                raise CellError(limits.TOO_MANY_ROWS)
            for column, source in enumerate(next(formulas) if formulas else ()):
                saved = cells[column]
                if source.data_type == "f" and saved.value is None and saved.data_type == "n":
                    cause = "its formula has no saved result; open the workbook and save it"
                    raise CellError(cause, column, row)
            texts = [_text(cell) for cell in cells]
            while texts and not texts[-1]:
                texts.pop()
            yield texts


def _check_size(archive: zipfile.ZipFile) -> None:
    parts = archive.infolist()
    held = (
        part for part in parts if not _WORKSHEET.match(part.filename) and "xml" in part.filename
    )
    for counted, limit, what in (
        (parts, limits.MAX_UNPACKED, "a workbook unpacks"),
        (held, limits.MAX_HELD, "a workbook's texts and styles unpack"),
    ):
        if sum(part.file_size for part in counted) > limit:
            raise CellError(f"{what} to at most {limit // limits.MB:,} MB; save the sheet as CSV")


def _has_formulas(archive: zipfile.ZipFile) -> bool:
    for name in filter(_WORKSHEET.match, archive.namelist()):
        with archive.open(name) as part:
            tail = b""
            while block := part.read(2**20):
                if b"/f>" in (both := tail + block) or b":f>" in both:
                    return True
                tail = block[-2:]
    return False


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs state too few
    yield from sheet.iter_rows()


def _choose(sheets: list[Any], name: str | None) -> Any:
    """The one worksheet that has a table. A setting chooses among several."""
    named = [sheet for sheet in sheets if name and sheet.title.casefold() == name.casefold()]
    tables = named or [
        sheet
        for sheet in sheets
        if sheet.sheet_state == "visible"
        and any(
            heading_count(map(_text, cells)) > 1
            for cells in islice(_rows(sheet), limits.MAX_TITLE_ROWS + 1)
        )
    ]
    if name and not named and len(sheets) > 1:
        titles = (sheet.title for sheet in sheets)
        raise CellError(
            f"there is no worksheet {name!r} (sheet.worksheet); {suggest(name, titles)}"
        )
    if len(tables) > 1:
        raise CellError(
            f"worksheets {', '.join(repr(sheet.title) for sheet in tables)} each hold a table; set "
            f'worksheet = "{tables[0].title}" under [sheet] in the station file'
        )
    return (tables or sheets)[0]


@lru_cache(maxsize=256)
def _codes(number_format: str) -> str:
    """A number format, less the text that it only shows."""
    return re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", number_format).lower()


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str | bool):
        return str(value)
    if isinstance(value, int | float):
        if "%" in _codes(cell.number_format):
            return f"{EXACT}{value * 100:.15g}%"
        return EXACT + repr(value).removesuffix(".0")
    if isinstance(value, timedelta) and timedelta(0) <= value < timedelta(days=1):
        value = (datetime.min + value).time()  # noqa: DTZ901
    midnight = isinstance(value, datetime) and value.time() == time()
    if midnight and "h" not in _codes(cell.number_format):
        value = value.date()
    return value.isoformat() if isinstance(value, date | time) else f"{value} (a duration)"
