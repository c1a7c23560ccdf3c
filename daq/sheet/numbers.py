"""The numbers of a sheet, and the decimal mark that they show it to use."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress

from calc.units import QUANTITY, Unit, UnitError, find_unit, parse_number, plain_text
from daq.sheet.cells import EXACT, CellError, Seen, cell_name
from daq.sheet.lost_marks import LostMarks

_PLAIN = re.compile(r"[-+0-9.eE\n]*")
_BARE = re.compile(r"\0?[-+0-9.,eE]*")
_ALL_BARE = re.compile(r"[-+0-9.,eE\0\n]*")
_WITH_COMMA = re.compile(r"-?[0-9]++(?:,[0-9]++|)")
_THREE_DECIMALS = re.compile(r"\.\d{3}(?!\d)")
_GROUP = r"[-+]?[1-9]\d{0,2}"
# These start with a line break, which is found far sooner than the start of a line.
_IN_DOUBT = {mark: re.compile(rf"(?m)\n{_GROUP}[{mark}]\d{{3}}$") for mark in ".,"}
_PROOF = {
    mark: re.compile(
        rf"(?m)\n(?:(?!{_GROUP}[{mark}]\d{{3}}$)(?:{_GROUP}(?:[{other} '’]\d{{3}})+|[-+]?\d*)"
        rf"[{mark}]\d+(?:[eE][-+]?\d+)?|{_GROUP}(?:[{other}]\d{{3}}){{2,}})$"
    )
    for mark, other in (".,", ",.")
}
# The one way in which numbers show a mark without having it: 1,234,567.
_TWO_GROUPS = {".": re.compile(r",\d{3},"), ",": re.compile(r"\.\d{3}\.")}


def beyond_doubt(number: str) -> str:
    """1.234 as 1.2340, which no locale takes for a thousand and more."""
    return _THREE_DECIMALS.sub(r"\g<0>0", number)


def _all_exact(cells: list[str]) -> bool:
    """Whether they are a workbook's own numbers, or empty, and so show no decimal mark."""
    return max(cells)[:1] == EXACT


def _tidy(text: str, unit: Unit | None) -> str:
    """A cell's number, less any repeat of its column's unit."""
    if _BARE.fullmatch(text):
        return text
    text = plain_text(text)
    if unit and len(text) < 100 and (match := QUANTITY.fullmatch(text.removeprefix(EXACT))):
        with suppress(UnitError):
            if find_unit(match[2]) == unit:
                return EXACT * text.startswith(EXACT) + match[1]
    return text


class Numbers:
    """Is shown every number first, then settles the mark, and then rewrites them plainly."""

    def __init__(self, separator: str) -> None:
        self._separator, self._lost = separator, LostMarks(separator)
        self._proofs: dict[str, Seen] = {}  # the first of each, by mark
        self._doubts: dict[str, Seen] = {}
        self._unusual: set[int] = set()  # columns with more than digits and points
        self._mark = "."

    def survey(
        self, column: int, unit: Unit | None, rows: Sequence[int], cells: list[str]
    ) -> list[str]:
        """Takes note of part of a column, and returns it tidied."""
        joined = "\n".join(cells)
        if EXACT in joined and "%" not in joined and _all_exact(cells):
            self._unusual.add(column)
            self._lost.survey(column, rows, cells)
            return cells
        has_breaks = joined.count("\n") >= len(cells)
        if has_breaks or not _PLAIN.fullmatch(joined):
            self._unusual.add(column)
            if has_breaks or not _ALL_BARE.fullmatch(joined):
                tidied = {text: _tidy(text, unit) for text in set(cells)}
                cells = [tidied[text] for text in cells]
                joined = "\n".join(cells)
        self._lost.survey(column, rows, cells)
        for patterns, found in ((_PROOF, self._proofs), (_IN_DOUBT, self._doubts)):
            for mark, pattern in patterns.items():
                sought = mark not in found and (
                    mark in joined or ("." not in self._proofs and _TWO_GROUPS[mark].search(joined))
                )
                if sought and (match := pattern.search(f"\n{joined}")):
                    text = match[0][1:]
                    found[mark] = Seen(rows[cells.index(text)], column, text)
        return cells

    def settle(self, setting: str | None, warn: Callable[[str], None]) -> None:
        self._lost.settle(setting, warn)
        if not self._doubts:
            self._mark = "," if "," in self._proofs else "."
            return
        shown = set(self._proofs)
        if self._separator == "," and "." in self._doubts and (shown or "," not in self._doubts):
            shown.add(".")  # locales with a decimal comma separate cells with semicolons
        doubt = min(self._doubts.values())
        if len(shown) == 1:
            self._mark = shown.pop()
            if setting not in (None, self._mark):
                warn(f'the sheet shows its decimal mark to be "{self._mark}", not "{setting}"')
        elif setting:
            self._mark = setting
        else:
            proofs = (f"{cell_name(s.column, s.row)} has {s.text}" for s in self._proofs.values())
            mixed = f" ({' and '.join(proofs)})" if shown else ""
            raise CellError(
                f"{doubt.text!r} could hold a decimal mark or a thousands separator{mixed}; set "
                'decimal_mark = "," or "." under [sheet] in the station file',
                doubt.column,
                doubt.row,
            )

    def plain(self, column: int, cells: list[str]) -> list[str]:
        """Part of a column as Python writes numbers. What is no number is left as it is."""
        if self._mark == "." and column not in self._unusual:
            return cells
        if _all_exact(cells):
            return [text[1:] for text in cells]
        if self._mark == "," and all(map(_WITH_COMMA.fullmatch, filter(None, cells))):
            return [text.replace(",", ".") for text in cells]  # as is usual, and much quicker
        rewritten = {text: self._plain(text) for text in set(cells)}
        return [rewritten[text] for text in cells]

    def _plain(self, text: str) -> str:
        if text.startswith(EXACT):
            return text[1:]
        try:
            return repr(parse_number(text, self._mark)).removesuffix(".0")
        except UnitError:
            return text
