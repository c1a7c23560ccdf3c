"""Notices a sheet that has been through a spreadsheet set to the other decimal mark.

A German spreadsheet opens 0.621 as the number 621, but keeps 0.62 as text. What it then saves has
such texts, none with three decimals, and no fraction of its own.
"""

import re
from collections.abc import Callable, Sequence

from daq.sheet.cells import CellError, Seen, as_typed, cell_name

_WHOLE = re.compile(r"-?\d{3,15}")
_MARKED = re.compile(r"-?\d+([.,])(\d+)")
_FOREIGN = {";": ".", ",": ",", "": ".,"}  # the marks that do not go with each separator


class LostMarks:
    def __init__(self, separator: str) -> None:
        self._in_workbook = not separator
        self._foreign = _FOREIGN.get(separator, "")  # none, once the sheet has cleared itself
        self._wholes: dict[int, tuple[float, Seen]] = {}  # the largest in each column
        self._texts: dict[int, tuple[float, Seen]] = {}

    def survey(self, column: int, rows: Sequence[int], cells: list[str]) -> None:
        for text in dict.fromkeys(cells) if self._foreign else ():
            marked = _MARKED.fullmatch(number := as_typed(text))
            if marked and (text != number or marked[1] not in self._foreign or len(marked[2]) == 3):
                self._foreign = ""
                return
            if marked or (_WHOLE.fullmatch(number) and (text != number) == self._in_workbook):
                largest = self._texts if marked else self._wholes
                size = abs(float(number.replace(",", ".")))
                if column not in largest or size > largest[column][0]:
                    largest[column] = size, Seen(rows[cells.index(text)], column, number)

    def settle(self, setting: str | None, warn: Callable[[str], None]) -> None:
        """A workbook shows which cells are text. CSV gives only a hint: a column's two sizes."""
        if not (self._foreign and self._texts and self._wholes):
            return
        far_larger = [
            whole
            for column, (size, whole) in self._wholes.items()
            if column in self._texts and size > 100 * self._texts[column][0] > 0
        ]
        all_whole = [whole for at, (_, whole) in self._wholes.items() if at not in self._texts]
        if not (suspects := far_larger or (all_whole if self._in_workbook else [])):
            return
        whole = min(suspects)
        _, text = self._texts.get(whole.column, max(self._texts.values()))
        mark = "," if "," in text.text else "."
        cause = (
            f"{whole.text} may have been {f'{int(whole.text) / 1000:.3f}'.replace('.', mark)}: a "
            f"spreadsheet that keeps {text.text} ({cell_name(text.column, text.row)}) as text "
            f'takes "{mark}" for a thousands separator; use the file as it was before it was opened'
        )
        if self._in_workbook and not setting:
            remedy = (
                f'if it is right, set decimal_mark = "{mark}" under [sheet] in the station file'
            )
            raise CellError(f"{cause}, or {remedy}", whole.column, whole.row)
        warn(f"in cell {cell_name(whole.column, whole.row)}, {cause}")
