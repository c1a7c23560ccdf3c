"""The cells of a CSV or TSV file, in any encoding and with any usual separator."""

import codecs
import csv
import io
from array import array
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, count, islice
from typing import BinaryIO

from daq.sheet import limits
from daq.sheet.cells import CellError, cell_name
from daq.sheet.layout import heading_count
from drivers.encoding import GARBLED, decode, wide_encoding
from drivers.gc.text import brief

_BLOCK = 2**18


class Delimited:
    from_1904 = False

    def __init__(self, file: BinaryIO, code_page: str | None, warn: Callable[[str], None]) -> None:
        self._file, self._warn = file, warn
        self._breaks = array("I")  # the row of each line break inside a cell
        self._encoding = wide_encoding(file.read(16)) or "utf-8"
        if not self._scan() and self._encoding == "utf-8":
            self._encoding = code_page or "latin-1"
        self._guessed = self._encoding == "latin-1" and not code_page
        head = list(islice(self._lines(), limits.MAX_TITLE_ROWS + 1))
        self.separator = max(",;\t|", key=lambda sign: _most_headings(head, sign))

    def place(self, row: int, column: int | None = None) -> str:
        line = row + bisect_left(self._breaks, row)
        return f"line {line}" + ("" if column is None else f" (cell {cell_name(column, row)})")

    def _scan(self) -> bool:
        """Refuses a file beyond the limits. False if it is not all in the encoding expected."""
        self._file.seek(0)
        decoder, sound = codecs.getincrementaldecoder(self._encoding)(), True
        feeds = returns = unended = 0
        while block := self._file.read(_BLOCK):
            try:
                text = decoder.decode(block, len(block) < _BLOCK)
            except UnicodeDecodeError:
                text, sound = block.decode("latin-1"), False
                decoder.reset()
            feeds, returns = feeds + text.count("\n"), returns + text.count("\r")
            if (feeds or returns) > limits.MAX_ROWS:
                raise CellError(limits.TOO_MANY_ROWS)
            ends = [at for at in map(text.find, "\r\n") if at >= 0]
            unended += min(ends, default=len(text))
            if unended > limits.MAX_LINE:
                raise CellError(f"a line is over {limits.MAX_LINE:,} characters; save it as CSV")
            if ends:
                unended = len(text) - 1 - max(map(text.rfind, "\r\n"))
        return sound

    def _lines(self) -> Iterator[str]:
        return chain.from_iterable(self._blocks())

    def _blocks(self) -> Iterator[Iterable[str]]:
        self._file.seek(0)
        text = io.TextIOWrapper(self._file, self._encoding, "replace", newline="")
        try:
            lines = map(self._western, text, count(1)) if self._guessed else text
            yield (line.lstrip("\ufeff") for line in islice(lines, 1))
            yield lines
        finally:
            if not text.closed:
                text.detach()  # or it would close the file

    def _western(self, raw: str, number: int) -> str:
        if raw.isascii():
            return raw
        data = raw.encode("latin-1")
        line = decode(data)
        if line != data.decode("utf-8", "ignore") and (garbled := GARBLED.search(line)):
            self._warn(
                f"text such as {brief(line[garbled.start() :].strip())} in line {number} may be "
                "garbled; save the sheet as UTF-8, or set its code page, like "
                'encoding = "cp1251", under [sheet] in the station file'
            )
            self._warn = lambda _: None
        return line

    def rows(self) -> Iterator[list[str]]:
        table = csv.reader(
            self._lines(), delimiter=self.separator, skipinitialspace=True, strict=True
        )
        row = lines = 0
        try:
            for row, cells in enumerate(table, 1):
                if table.line_num != (lines := lines + 1):
                    self._breaks.extend([row] * (table.line_num - lines))
                    lines = table.line_num
                    self._refuse_stray_quote(row, cells)
                yield cells
        except csv.Error as error:
            cause = (
                f"a cell has over {limits.MAX_CELL:,} characters, or a quote is not closed"
                if "limit" in str(error)
                else 'a cell that opens with a quote (") must end with one'
            )
            raise CellError(f"{cause}; mend this row", row=row + 1) from None

    def _refuse_stray_quote(self, row: int, cells: list[str]) -> None:
        """Two ditto marks would make one cell of all that lies between them."""
        for column, cell in enumerate(cells):
            if cell.startswith((self.separator, "\r", "\n")) and cell.count(self.separator) > 1:
                raise CellError('a lone quote (") runs into the next row; remove it', column, row)


def _most_headings(lines: list[str], separator: str) -> int:
    most = 0
    try:
        for cells in csv.reader(lines, delimiter=separator, skipinitialspace=True):
            most = max(most, heading_count(cells[: limits.MAX_COLUMNS]))
    except csv.Error:
        pass  # reported, with its row, when the rows are read
    return most
