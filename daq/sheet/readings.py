"""Turns a sheet's columns into one measurement's readings."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import accumulate, compress, repeat
from typing import NamedTuple, TypeVar

from calc.columns import NOTE
from calc.method import MeasurementSettings
from calc.records import Reading
from calc.units import Unit
from daq.sheet.batch import Batch
from daq.sheet.cells import unguard
from daq.sheet.layout import ROOT, Layout
from daq.values import all_to_si, to_si

_LEAVE_EMPTY = "; for no reading, leave the cell empty"
_LONGEST_PERIOD = 86400.0
Value = TypeVar("Value")


class Column(NamedTuple):
    name: str
    readings: list[Reading]
    before: list[int]  # how many of them lie above each row of the batch, and above its end


class Readings:
    def __init__(
        self, layout: Layout, settings: MeasurementSettings, names: Collection[str]
    ) -> None:
        self._layout = layout
        self._units = {n: layout.fitted(n, n, settings) for n in layout.index if n in names}

    def of(self, batch: Batch) -> list[Column]:
        """The columns that have any, and last the notes."""
        unit = self._layout.units.get("period")
        periods = self._each(batch, "period", lambda text: scaled(text, unit, _LONGEST_PERIOD), 0.0)
        reasons = self._each(batch, "excluded", unguard, None)
        columns = [self._column(batch, name, periods, reasons) for name in self._units]
        return [column for column in (*columns, self._notes(batch)) if column]

    def _column(
        self, batch: Batch, name: str, periods: list[float], reasons: list[str | None]
    ) -> Column | None:
        index = self._layout.index
        texts = filled = batch.cells(index[name])
        if flagged := f"{name}_flags" in index:
            flags = batch.cells(index[f"{name}_flags"])
            filled = [text or flag for text, flag in zip(texts, flags, strict=True)]
        if not any(filled):
            return None
        values: Iterable[float | None] = self._values(batch, name)
        if flagged:
            given = iter(values)
            values = [next(given) if text else None for text in compress(texts, filled)]
        details = self._details(batch, name, periods, reasons)
        times, *rest = (compress(c, filled) for c in (batch.times, batch.rows, *details))
        return Column(name, list(map(Reading, times, repeat(name), values, *rest)), _before(filled))

    def _details(
        self, batch: Batch, name: str, periods: list[float], reasons: list[str | None]
    ) -> list[Iterable[object]]:
        """A reading's fields from its period on, as far as the sheet has any."""
        index = self._layout.index
        if index.keys().isdisjoint(("period", f"{name}_flags", "excluded", ROOT)):
            return []
        logged: list[Iterable[object]] = [repeat(None), repeat(None), repeat(())]
        if f"{name}_flags" in index:
            logged = [
                self._each(batch, f"{name}_count", _whole, None),
                self._each(batch, f"{name}_expected", _whole, None),
                self._each(batch, f"{name}_flags", lambda text: tuple(unguard(text).split()), ()),
            ]
        details = [periods, *logged, reasons]
        if name == "dp" and ROOT in index:
            details += [repeat(None), repeat(None), self._each(batch, ROOT, _number, None)]
        return details

    def _notes(self, batch: Batch) -> Column | None:
        if not any(texts := batch.cells(self._layout.index.get(NOTE))):
            return None
        written = compress(zip(batch.times, batch.rows, texts, strict=True), texts)
        notes = [Reading(time, NOTE, None, row, note=unguard(text)) for time, row, text in written]
        return Column(NOTE, notes, _before(texts))

    def _values(self, batch: Batch, name: str) -> list[float]:
        unit = self._units[name]

        def value(text: str) -> float:
            try:
                return to_si(name, text, unit)
            except ValueError as error:
                remedy = "" if any(map(str.isdigit, text)) else _LEAVE_EMPTY
                raise ValueError(f"{error}{remedy}") from None

        try:
            return all_to_si(name, list(filter(None, batch.cells(self._layout.index[name]))), unit)
        except ValueError:
            self._each(batch, name, value, 0.0)  # which names the cell
            raise

    def _each(
        self, batch: Batch, name: str, read: Callable[[str], Value], empty: Value
    ) -> list[Value]:
        """What each row has in a column, which holds few different texts."""
        if name not in self._layout.index:
            return [empty] * len(batch.rows)
        texts = batch.cells(self._layout.index[name])
        meanings = dict.fromkeys(texts, empty)
        for text in filter(None, meanings):
            try:
                meanings[text] = read(text)
            except ValueError as error:
                raise self._layout.error(name, error, batch.rows[texts.index(text)]) from None
        return [meanings[text] for text in texts]


def _before(filled: Sequence[str]) -> list[int]:
    return list(accumulate(map(bool, filled), initial=0))


def _number(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{text!r} is not a number")
    return number


def _whole(text: str) -> int:
    if not ((number := _number(text)) >= 0 and number.is_integer()):
        raise ValueError(f"{number:g} is not a whole number")
    return int(number)


def scaled(text: str, unit: Unit | None, high: float) -> float:
    """In SI, where it must lie from 0 to `high`."""
    number = _number(text)
    if not 0 <= (value := unit.to_si(number) if unit else number) <= high:
        raise ValueError(f"{number:g} is out of range; check it and its unit")
    return value
