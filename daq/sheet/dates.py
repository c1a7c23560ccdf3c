"""The times of a sheet, and the date order that they show it to use."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime, time
from functools import cache

from daq.sheet.cells import CellError, cell_name
from daq.sheet.layout import Layout
from daq.sheet.spelling import EXAMPLE, date_alone, read_clock, read_date, split_time
from drivers.gc.dates import DateOrder, Stamp
from drivers.gc.text import brief

_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
_ISO = re.compile(r"(?:20\d\d-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[-+]\d\d:\d\d)?\n)*")
_PLAIN_CLOCK = re.compile(
    r"(?:[01]?[0-9]|2[0-3])(?::[0-5][0-9]){1,2}|(?:0?[1-9]|1[0-2])(?::[0-5][0-9]){1,2} [AP]M"
)


def _of_day(clock: str) -> time:
    return read_clock(clock).replace(tzinfo=None)


def _meanings(day: str) -> set[datetime]:
    return set(read_date(day).readings.values())


class Dates:
    """Is shown every time first, then settles the order of day and month, and then reads them."""

    def __init__(self, layout: Layout) -> None:
        self._time = layout.index["time"]
        self._column = layout.index.get("date", self._time)
        self._day_above = self._clock_above = ""
        self._ruled_out: dict[DateOrder, tuple[int, str]] = {}  # by the first date to do so
        self._doubts: dict[tuple[DateOrder, DateOrder], tuple[int, Stamp]] = {}
        self._order: DateOrder | None = None
        hint = layout.brackets.get("date") or layout.brackets.get("time", "")
        letters = re.match(r"(?i)([dmy])+\W([dmy])+\W([dmy])+", hint)
        self._headed = "".join(letters.groups()).lower() if letters else None

    def survey(self, rows: Sequence[int], times: list[str], days: list[str] | None) -> list[str]:
        """Takes note of some rows. Returns each time in ISO 8601, or as a date, tab and clock."""
        if days is None and _ISO.fullmatch("\n".join(times) + "\n"):
            with suppress(ValueError):  # such as 30 February, which is found again below
                self.moments(times)
                return times
        texts: list[str] = []
        lead, led = "", None  # what the row above has before its clock, and in its date column
        for row, text, beside in zip(rows, times, days or [""] * len(rows), strict=True):
            # Most rows differ from the one above only in their clock.
            if beside == led and text.startswith(lead) and _PLAIN_CLOCK.fullmatch(text, len(lead)):
                self._clock_above = text[len(lead) :]
            else:
                self._survey_row(row, text, beside if days else None)
                lead = text.removesuffix(self._clock_above)
                led = beside if lead != text and (lead or beside) else None
            texts.append(f"{self._day_above}\t{self._clock_above}")
        return texts

    def _survey_row(self, row: int, text: str, beside: str | None) -> None:
        try:
            if not text:
                raise ValueError("is empty; every row with a value needs one")
            day, clock = split_time(text)
            if not clock:
                raise ValueError(f"{brief(text)} cannot be read as a date and time; {EXAMPLE}")
            of_day = _of_day(clock)
        except ValueError as error:
            raise CellError(f"time {error}", self._time, row) from None
        try:
            day = self._day(day, of_day, beside)
            if day != self._day_above:
                self._note(row, read_date(day))
        except ValueError as error:
            raise CellError(str(error), self._column, row) from None
        self._day_above, self._clock_above = day, clock

    def _day(self, own: str, of_day: time, beside: str | None) -> str:
        day = date_alone(beside) if beside else ""
        if own and day and _meanings(own).isdisjoint(_meanings(day)):
            raise ValueError(f"the date {day!r} is not that of the time, {own!r}; correct one")
        if own or day:
            return own or day
        if beside is None:
            raise ValueError(f"this time has no date; add a date column, or {EXAMPLE}")
        if not self._day_above or of_day < _of_day(self._clock_above):
            raise ValueError("the date is empty and may not be the one above; fill it in")
        return self._day_above

    def _note(self, row: int, stamp: Stamp) -> None:
        if None in stamp.readings:
            return
        for order in _ORDERS:
            if order not in stamp.readings:
                self._ruled_out.setdefault(order, (row, stamp.text))
                continue
            for other in _ORDERS:
                if stamp.readings.get(other, stamp.readings[order]) != stamp.readings[order]:
                    self._doubts.setdefault((order, other), (row, stamp))
        if len(self._ruled_out) == len(_ORDERS):
            first, text = self._ruled_out[next(o for o in _ORDERS if o in stamp.readings)]
            raise ValueError(
                f"{stamp.text!r} and {text!r} in {cell_name(self._column, first)} have day and "
                "month in different orders; write every date in one way"
            )

    def settle(self, setting: DateOrder | None, warn: Callable[[str], None]) -> None:
        left = [order for order in _ORDERS if order not in self._ruled_out]
        doubts = [seen for pair, seen in self._doubts.items() if set(pair) <= set(left)]
        row, stamp = min(doubts, key=lambda seen: seen[0]) if doubts else (0, None)
        usual = stamp.usual if stamp else left[0]
        self._order = next(
            (o for c in (self._headed, setting, usual) for o in left if o == c), None
        )
        if stamp and self._order is None:
            possible = Stamp(stamp.text, {order: stamp.readings[order] for order in left})
            choices = " or ".join(f'"{order}"' for order in left)
            remedy = f"set date_order = {choices} under [sheet] in the station file"
            raise CellError(f"{possible.doubt()}; {remedy}", self._column, row)
        if setting not in (None, self._order) and self._doubts:
            warn(f"the sheet shows its date order to be {self._order}, not {setting}")

    def moments(self, texts: list[str]) -> list[datetime]:
        """What `survey` returned, as it reads in the settled order."""
        if "\t" in texts[0]:
            pairs, read = (text.rpartition("\t") for text in texts), cache(self._read)
            return [datetime.combine(read(day), read_clock(clock)) for day, _, clock in pairs]
        return list(map(datetime.fromisoformat, texts))

    def _read(self, day: str) -> datetime:
        readings = read_date(day).readings
        return readings.get(None) or readings[self._order]
