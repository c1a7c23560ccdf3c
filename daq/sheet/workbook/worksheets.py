"""Finds the worksheet that holds the table, and reads its rows."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from functools import cache
from itertools import takewhile
from string import digits
from tempfile import SpooledTemporaryFile
from typing import IO, BinaryIO
from xml.etree.ElementTree import Element, ParseError

from daq.errors import suggest
from daq.sheet import limits
from daq.sheet.cells import CellError, cell_name
from daq.sheet.layout import heading_count
from daq.sheet.workbook.archive import Archive, Worksheet
from daq.sheet.workbook.formats import BAD_VALUE, Format, Formats
from daq.sheet.workbook.plain import PlainRows
from daq.sheet.workbook.texts import SharedTexts, text_in, unescaped

_BAD_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ParseError)


class Workbook:
    separator = ""

    def __init__(self, file: BinaryIO, worksheet: str | None) -> None:
        self._file, self._worksheet = file, worksheet
        self.from_1904 = False  # known once a row has been read

    def place(self, row: int, column: int | None = None) -> str:
        return f"row {row}" + ("" if column is None else f" (cell {cell_name(column, row)})")

    def rows(self) -> Iterator[list[str]]:
        try:
            with SpooledTemporaryFile(limits.MB) as scratch:
                yield from self._rows(Archive(self._file), scratch)
        except CellError:
            raise
        except _BAD_ARCHIVE + BAD_VALUE:
            cause = "this is not a whole XLSX workbook; save it again as XLSX or CSV"
            raise CellError(cause) from None

    def _rows(self, archive: Archive, scratch: IO[bytes]) -> Iterator[list[str]]:
        self.from_1904 = archive.is_set("workbookPr", "date1904")
        cells, above = _Cells(archive, scratch, from_1904=self.from_1904), 0
        for row, texts in cells.rows(_choose(archive.worksheets(), self._worksheet, cells)):
            if row > limits.MAX_ROWS:
                raise CellError(limits.TOO_MANY_ROWS)
            if cells.unsaved:
                cause = "its formula has no saved result; open the workbook and save it"
                raise CellError(cause, cells.unsaved[0], row)
            if texts:
                while (above := above + 1) < row:
                    yield []
                yield texts


class _Cells:
    def __init__(self, archive: Archive, scratch: IO[bytes], *, from_1904: bool) -> None:
        self._archive, self._namespace = archive, archive.namespace
        self._formats = Formats(archive.styles(), from_1904=from_1904)
        shared = SharedTexts(archive, scratch)
        self._kinds: dict[str, Format] = {"s": shared.find, "b": _truth, "d": self._formats.iso}
        # A program that cannot calculate asks for that on opening, and may store 0 until then.
        self._no_result = ("", "0") if archive.is_set("calcPr", "fullCalcOnLoad") else ("",)
        self.unsaved: list[int] = []  # the columns of the last row's formulas that have no result

    def rows(self, sheet: Worksheet) -> Iterator[tuple[int, list[str]]]:
        """The number of each row that the file has, and its cells up to the last with a value."""
        row = 0
        for item in self._archive.rows(sheet, PlainRows(self._format, self._no_result).read):
            above, self.unsaved = row, []
            if isinstance(item, Element):
                row = int(float(item.get("r") or row + 1))
                if row <= above:
                    raise ValueError(row)
                yield row, self._texts(item)
            else:
                if item[0][0] <= above:
                    raise ValueError(item[0][0])
                row = item[-1][0]
                yield from item

    def _texts(self, row: Element) -> list[str]:
        value_tag, formula_tag = f"{self._namespace}v", f"{self._namespace}f"
        texts: list[str] = []
        column = -1
        for cell in row:
            name, kind, value = cell.get("r"), cell.get("t", "n"), cell.findtext(value_tag, "")
            column = _column(name.rstrip(digits)) if name else column + 1
            if kind == "n" and value in self._no_result and cell.find(formula_tag) is not None:
                self.unsaved.append(column)
            if kind == "inlineStr":
                inline = cell.find(f"{self._namespace}is")
                text = None if inline is None else text_in(inline, self._namespace)
            else:
                text = value and self._format(kind, cell.get("s", "0"))(value)
            if text:
                if column != len(texts):
                    _pad(texts, column)
                texts.append(text)
        return texts

    def _format(self, kind: str, style: str) -> Format:
        return self._formats.by_style[style] if kind == "n" else self._kinds.get(kind, unescaped)


def _truth(value: str) -> str:
    return str(value in ("1", "true"))


@cache
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError(letters)
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters[::-1])) - 1


def _pad(texts: list[str], column: int) -> None:
    if column < len(texts):
        raise ValueError(column)
    texts += [""] * (column - len(texts))


def _choose(sheets: list[Worksheet], name: str | None, cells: _Cells) -> Worksheet:
    """The one worksheet that has a table. A setting chooses among several."""

    def has_table(sheet: Worksheet) -> bool:
        head = takewhile(lambda row: row[0] <= limits.MAX_TITLE_ROWS + 1, cells.rows(sheet))
        return any(heading_count(texts) > 1 for _, texts in head)

    for sheet in sheets:
        if len(sheets) == 1 or (name and sheet.title.casefold() == name.casefold()):
            return sheet
    if name:
        titles = (sheet.title for sheet in sheets)
        raise CellError(
            f"there is no worksheet {name!r} (sheet.worksheet); {suggest(name, titles)}"
        )
    tables = [sheet for sheet in sheets if sheet.visible and has_table(sheet)]
    if len(tables) > 1:
        raise CellError(
            f"worksheets {', '.join(repr(sheet.title) for sheet in tables)} each hold a table; set "
            f'worksheet = "{tables[0].title}" under [sheet] in the station file'
        )
    return (tables or sheets)[0]
