"""The times of a sheet, and the date order that they show it to use."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime, time
from functools import cache, lru_cache

from daq.sheet.cells import CellError, cell_name
from daq.sheet.layout import Layout
from daq.sheet.spelling import EXAMPLE, counts_days, date_alone, read_clock, read_date, split_time
from drivers.gc.dates import DateOrder, Stamp
from drivers.gc.text import brief

_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
_ZEROS = str.maketrans("123456789", "000000000")
_ISO_SHAPE = re.compile(r"0000-00-00[T ]00:00(?::00(?:\.0+)?)?(?:Z|[-+]00:00)?")
_PLAIN_CLOCK = re.compile(
    r"(?:[01]?[0-9]|2[0-3])(?::[0-5][0-9]){1,2}|(?:0?[1-9]|1[0-2])(?::[0-5][0-9]){1,2} [AP]M"
)
_is_plain_clock = lru_cache(maxsize=4096)(_PLAIN_CLOCK.fullmatch)

# The dates of some rows and their clocks; or no dates, and whole times in ISO 8601.
Surveyed = tuple[list[str], list[str]]


def _all_iso(times: list[str]) -> bool:
    """A column has few shapes, so those are looked at instead of its cells."""
    joined = "\n".join(times)
    shapes = set(joined.translate(_ZEROS).split("\n"))
    if f"\n{joined}".count("\n20") != len(times) or not all(map(_ISO_SHAPE.fullmatch, shapes)):
        return False
    try:
        return all(map(datetime.fromisoformat, times))
    except ValueError:  # such as 30 February, which is found again row by row
        return False


def _of_day(clock: str) -> time:
    return read_clock(clock).replace(tzinfo=None)


def _meanings(day: str) -> set[datetime]:
    return set(read_date(day).readings.values())


def _refuse_serial(text: str, column: int, row: int) -> None:
    """A number that was pasted from another sheet would count from 1900, four years apart."""
    if counts_days(text):
        raise CellError(
            f"{text} could count days from 1904, as this workbook does, or from 1900; give the "
            "column a date format and check the year that it shows",
            column,
            row,
        )


class Dates:
    """Is shown every time first, then settles the order of day and month, and then reads them."""

    def __init__(self, layout: Layout, *, from_1904: bool) -> None:
        self._from_1904 = from_1904
        self._time = layout.index["time"]
        self._column = layout.index.get("date", self._time)
        self._day_above = self._clock_above = ""
        self._ruled_out: dict[DateOrder, tuple[int, str]] = {}  # by the first date to do so
        self._doubts: dict[tuple[DateOrder, DateOrder], tuple[int, Stamp]] = {}
        self._order: DateOrder | None = None
        hint = layout.brackets.get("date") or layout.brackets.get("time", "")
        letters = re.match(r"(?i)([dmy])+\W([dmy])+\W([dmy])+", hint)
        self._headed = "".join(letters.groups()).lower() if letters else None

    def survey(self, rows: Sequence[int], times: list[str], days: list[str] | None) -> Surveyed:
        """Takes note of some rows."""
        if days is None and _all_iso(times):
            return [], times
        dates, clocks = [], []
        lead, led = "", None  # what the row above has before its clock, and in its date column
        for row, text, beside in zip(rows, times, days or [""] * len(rows), strict=True):
            # Most rows differ from the one above only in their clock.
            clock = text.removeprefix(lead)
            if beside == led and (clock != text or not lead) and _is_plain_clock(clock):
                self._clock_above = clock
            else:
                self._survey_row(row, text, beside if days else None)
                lead = text.removesuffix(self._clock_above)
                led = beside if lead != text and (lead or beside) else None
            dates.append(self._day_above)
            clocks.append(self._clock_above)
        return dates, clocks

    def _survey_row(self, row: int, text: str, beside: str | None) -> None:
        if self._from_1904:
            _refuse_serial(text, self._time, row)
            _refuse_serial(beside or "", self._column, row)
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

    def moments(self, surveyed: Surveyed) -> list[datetime]:
        """As they read in the settled order."""
        dates, clocks = surveyed
        if not dates:
            return list(map(datetime.fromisoformat, clocks))
        return list(map(datetime.combine, map(cache(self._read), dates), map(read_clock, clocks)))

    def _read(self, day: str) -> datetime:
        readings = read_date(day).readings
        return readings.get(None) or readings[self._order]
