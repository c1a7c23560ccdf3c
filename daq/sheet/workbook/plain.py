"""Reads a stretch of a worksheet by pattern, which is several times faster than the XML parser.

It takes only rows that are written as the usual programs write them, of cells with a name and
either a bare value or none. Whatever else it meets, sound or not, it leaves to the parser.
"""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import compress
from operator import lt, not_
from xml.etree.ElementTree import ParseError, fromstring

from daq.sheet.cells import cell_name
from daq.sheet.workbook.formats import BAD_VALUE, Format, read_all
from daq.sheet.workbook.texts import PLAIN_TEXT

Rows = list[tuple[int, list[str]]]  # the number of each, and its cells to the last with a value
FormatOf = Callable[[str, str], Format]  # for a cell's kind and style

_WIDEST = 100  # columns; the pattern for more is slow to make
_CELL = (
    r'(?:<c r="{letters}\1"(?:([^>]*)>'
    rf'(?:<v>{PLAIN_TEXT}</v>|<is><t(?: xml:space="preserve"|)>{PLAIN_TEXT}</t></is>)</c>'
    r'|(?: s="\d+"|)(?: t="n"|)(?: ?/>|></c>))|)'
)


def plain_rows(xml: str, width: int, format_of: FormatOf) -> Rows | None:
    """None unless `xml` is wholly plain rows, in order and at most `width` cells wide."""
    pattern = _row_pattern(min(width, _WIDEST))
    if not pattern.match(xml):
        return None
    found, step = pattern.split(xml), pattern.groups + 1
    between, names, heads, *cells = (found[at::step] for at in range(step))
    numbers = list(map(int, names))
    if any(between) or not all(map(lt, numbers, numbers[1:])):
        return None
    try:
        for head in set(heads):
            _kind_and_style(head)
        by_column = zip(cells[::3], cells[1::3], cells[2::3], strict=True)
        columns = [_texts(*column, format_of) for column in by_column]
    except (ParseError, *BAD_VALUE):
        return None  # so that the fault is reported in its turn
    rows = list(map(list, zip(*columns, strict=True)))
    for row in compress(rows, map(not_, columns[-1])):
        while row and not row[-1]:
            row.pop()
    return list(zip(numbers, rows, strict=True))


@lru_cache(maxsize=4)
def _row_pattern(width: int) -> re.Pattern[str]:
    """Its groups are the row's number and head, and each cell's head, value and inline text."""
    cells = (_CELL.format(letters=cell_name(column, 1)[:-1]) for column in range(width))
    return re.compile(rf'<row r="([1-9]\d{{0,8}})"([^>]*)>{"".join(cells)}</row>')


@lru_cache(maxsize=256)
def _kind_and_style(head: str) -> tuple[str, str]:
    """`head` is the attributes after the name. Excel gives each row one with the prefix x14ac."""
    element = fromstring(f'<c r="" xmlns="plain" xmlns:x14ac="excel"{head}/>')
    return element.get("t", "n"), element.get("s", "0")


def _texts(
    heads: Sequence[str | None],
    values: Sequence[str | None],
    inline: Sequence[str | None],
    format_of: FormatOf,
) -> list[str]:
    """One column. Each distinct value is converted once."""
    texts = [""] * len(heads)
    for head in (kinds := {head for head in set(heads) if head is not None}):
        kind, style = _kind_and_style(head)
        written = inline if kind == "inlineStr" else values
        if len(kinds) > 1:
            written = [v if h == head else None for h, v in zip(heads, written, strict=True)]
        distinct = dict.fromkeys(filter(None, written))
        if len(distinct) == len(written):
            return list(read_all(format_of(kind, style), distinct))
        read = read_all(format_of(kind, style), distinct)
        known: dict[str | None, str] = dict(zip(distinct, read, strict=True))
        texts = list(map(known.get, written, texts))
    return texts
