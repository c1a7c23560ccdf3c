"""Reads a stretch of a worksheet by pattern, which is several times faster than the XML parser.

It takes only rows that are written as the usual programs write them, and its pattern is made from
the cells that it has met. Whatever else it meets, sound or not, it leaves to the parser.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import compress
from operator import lt, not_
from xml.etree.ElementTree import ParseError, fromstring

from daq.sheet.cells import cell_name
from daq.sheet.workbook.formats import BAD_VALUE, Format
from daq.sheet.workbook.texts import PLAIN_TEXT

Rows = list[tuple[int, list[str]]]  # the number of each, and its cells to the last with a value

# A pattern is slow to make, so there are bounds to its size and to how often it is made anew.
_COLUMNS = {cell_name(column, 1)[:-1]: column for column in range(100)}
_MOST_HEADS = 1000
_MOST_PATTERNS = 30
_CELL = re.compile(r'<c r="([A-Z]+)\d+"((?: [st]="\w{1,9}"){0,2})(?:>(<[vfi]))?')
_BLANK = r'(?: s="\d+"|)(?: t="n"|)(?: ?/>|></c>)'
_FORMULA = (
    r'<f(?: aca="\w+"|)(?: t="\w+"|)(?: ref="[\w:]+"|)(?: ca="\w+"|)(?: si="\d+"|)'
    rf"(?: ?/>|>{PLAIN_TEXT}(?:&(?:amp|lt|gt|quot|apos);{PLAIN_TEXT})*</f>)"
)


class PlainRows:
    def __init__(self, format_of: Callable[[str, str], Format], no_result: Sequence[str]) -> None:
        """`format_of` takes a cell's kind and style. A formula's value may be `no_result`."""
        self._format_of, self._no_result = format_of, "|".join(no_result)
        self._met: set[tuple[str, str, str]] = set()  # a cell's letters, head and first tag
        self._pattern, self._patterns = re.compile("(?!)"), 0
        self._formats: list[list[Format]] = []  # of each column's groups in the pattern

    def read(self, xml: str) -> Rows | None:
        """None unless `xml` is wholly plain rows, in order."""
        return self._rows(xml) or (self._rows(xml) if self._learn(xml) else None)

    def _rows(self, xml: str) -> Rows | None:
        if not self._pattern.match(xml):
            return None
        found, step = self._pattern.split(xml), self._pattern.groups + 1
        groups = (found[at::step] for at in range(step))
        between, numbers, heads = next(groups), list(map(int, next(groups))), next(groups)
        if any(between) or not all(map(lt, numbers, numbers[1:])):
            return None
        columns = [[""] * len(numbers)] * len(self._formats)
        try:
            for head in set(heads):
                _kind_and_style(head)
            for at, formats in enumerate(self._formats):
                for read in formats:
                    cells = zip(next(groups), columns[at], strict=True)
                    columns[at] = [read(value) if value else text for value, text in cells]
        except (ParseError, *BAD_VALUE):
            return None  # so that the fault is reported in its turn
        rows = list(map(list, zip(*columns, strict=True)))
        for row in compress(rows, map(not_, columns[-1])):
            while row and not row[-1]:
                row.pop()
        return list(zip(numbers, rows, strict=True))

    def _learn(self, xml: str) -> bool:
        """Whether `xml` has new kinds of cell, which the pattern now takes too."""
        if self._patterns == _MOST_PATTERNS:
            return False
        met = self._met | {cell for cell in set(_CELL.findall(xml)) if cell[0] in _COLUMNS}
        if not len(self._met) < len(met) <= _MOST_HEADS:
            return False
        used = list(_COLUMNS)[: 1 + max(_COLUMNS[letters] for letters, _, _ in met)]
        openings: dict[str, dict[tuple[Format, str], list[str]]] = {name: {} for name in used}
        for letters, head, tag in sorted(met):
            with suppress(ParseError, KeyError):
                read, opening, closing = self._form(head, tag)
                openings[letters].setdefault((read, closing), []).append(opening)
        cells = ""
        for letters, forms in openings.items():
            filled = (
                f"(?:{'|'.join(each)})({PLAIN_TEXT}){closing}"
                for (_, closing), each in forms.items()
            )
            cells += rf'(?:<c r="{letters}\1"(?:{"|".join([*filled, _BLANK])})|)'
        self._pattern = re.compile(rf'<row r="([1-9]\d{{0,8}})"([^>]*+)>{cells}</row>')
        self._formats = [[read for read, _ in forms] for forms in openings.values()]
        self._met, self._patterns = met, self._patterns + 1
        return True

    def _form(self, head: str, tag: str) -> tuple[Format, str, str]:
        """How to read such a cell, and the patterns before and after its value; or KeyError."""
        kind, style = _kind_and_style(head)
        if kind == "inlineStr":
            before, after = {"<i": '<is><t(?: xml:space="preserve"|)>'}, "</t></is></c>"
        else:
            saved = f"(?!(?:{self._no_result})<)" if kind == "n" else ""
            before, after = {"<v": "<v>", "<f": f"{_FORMULA}<v>{saved}"}, "</v></c>"
        return self._format_of(kind, style), f"{head}>{before[tag]}", after


@lru_cache(maxsize=256)
def _kind_and_style(head: str) -> tuple[str, str]:
    """`head` is the attributes after the name. Excel gives each row one with the prefix x14ac."""
    element = fromstring(f'<c r="" xmlns="plain" xmlns:x14ac="excel"{head}/>')
    return element.get("t", "n"), element.get("s", "0")
