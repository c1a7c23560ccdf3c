"""The dates and times of day in a sheet, and the date order that they show it to use."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime, time, timedelta
from functools import lru_cache

from calc.units import plain_text
from daq.sheet.cells import CellError, cell_name
from daq.sheet.layout import Layout
from drivers.gc.dates import DateOrder, Stamp, parse_stamp
from drivers.gc.text import FormatError, brief

_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
_ISO = re.compile(r"(?:20\d\d-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[-+]\d\d:\d\d)?\n)*")
_CLOCK = re.compile(
    r"(?:(?:[上下]午|午[前後]|오[전후]) ?)?"
    r"(?:(?<!\d)\d\d?:\d\d|(?<![^ ])\d\d?\.\d\d(?:\.\d\d)?(?: ?[AaPp][Mm])?$)"
)
_COMPACT = re.compile(r"(\d{8}T\d\d)(\d\d)(\d\d)?")
_SERIAL = re.compile(r"([3-7]\d{4}|0)(?:[.,](\d+))?")  # a spreadsheet's count of days
_SERIAL_START = datetime.fromisoformat("1899-12-30")
_EXAMPLE = "write it like 2026-03-02 08:00"


def _from_serial(text: str) -> str:
    """A serial number as a date, a time of day or both; any other text as it is."""
    if not (serial := _SERIAL.fullmatch(text)):
        return text
    seconds = float(f"0.{serial[2] or 0}") * 86400
    digits = len(serial[2] or "")
    rounded = digits < 5 and abs(seconds - 60 * round(seconds / 60)) > 0.44
    if rounded or (serial[1] == "0" and digits == 2):  # 0.30 may be half past midnight
        raise ValueError(f"{text!r} has too few digits for a time; {_EXAMPLE}")
    moment = _SERIAL_START + timedelta(int(serial[1]), round(seconds))
    return str(moment.time() if serial[1] == "0" else moment)


def _split(text: str) -> tuple[str, str]:
    """The date and the time of day in a cell. Either may be empty."""
    text = _from_serial(text if text.isascii() else plain_text(text))
    if compact := _COMPACT.match(text):
        text = ":".join(filter(None, compact.groups())) + text[compact.end() :]
    clock = _CLOCK.search(text)
    return (text[: clock.start()].rstrip(" T,"), text[clock.start() :]) if clock else (text, "")


@lru_cache(maxsize=4096)
def _date(text: str) -> Stamp:
    try:
        return Stamp(text, (stamp := parse_stamp(f"{text} 0:00")).readings, stamp.usual)
    except FormatError:
        raise ValueError(f"{brief(text)} cannot be read as a date; {_EXAMPLE}") from None


@lru_cache(maxsize=4096)
def _clock(text: str) -> time:
    try:
        return parse_stamp(f"2000-01-01 {text}").readings[None].timetz()
    except (FormatError, KeyError):
        raise ValueError(f"{brief(text)} cannot be read as a time; {_EXAMPLE}") from None


@lru_cache(maxsize=4096)
def _date_alone(text: str) -> str:
    """A cell of the date column, where 12.05.26 is no time of day."""
    day, clock = _split(text)
    if day and clock:
        _clock(clock)
    return day or text


class Dates:
    """Is shown every time first, then settles the order of day and month, and then reads them."""

    def __init__(self, layout: Layout) -> None:
        self._time = layout.index["time"]
        self._column = layout.index.get("date", self._time)
        self._above: tuple[str, time] | None = None
        self._ruled_out: dict[DateOrder, tuple[int, str]] = {}  # by the first date to do so
        self._doubts: dict[tuple[DateOrder, DateOrder], tuple[int, Stamp]] = {}
        self._seen = ""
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
        texts = []
        for index, (row, text) in enumerate(zip(rows, times, strict=True)):
            try:
                texts.append(self._survey_row(row, text, days[index] if days else None))
            except CellError:
                raise
            except ValueError as error:
                raise CellError(f"time {error}", self._time, row) from None
        return texts

    def _survey_row(self, row: int, text: str, beside: str | None) -> str:
        if not text:
            raise ValueError("is empty; every row with a value needs one")
        day, clock = _split(text)
        if not clock:
            raise ValueError(f"{brief(text)} cannot be read as a date and time; {_EXAMPLE}")
        of_day = _clock(clock).replace(tzinfo=None)
        try:
            day = self._day(day, of_day, beside)
            if day != self._seen:
                self._note(row, _date(day))
        except ValueError as error:
            raise CellError(str(error), self._column, row) from None
        self._seen, self._above = day, (day, of_day)
        return f"{day}\t{clock}"

    def _day(self, own: str, of_day: time, beside: str | None) -> str:
        day = _date_alone(beside) if beside else ""
        if own and day and not {*_date(own).readings.values()} & {*_date(day).readings.values()}:
            raise ValueError(f"the date {day!r} is not that of the time, {own!r}; correct one")
        if own or day:
            return own or day
        if beside is None:
            raise ValueError(f"this time has no date; add a date column, or {_EXAMPLE}")
        if self._above is None or of_day < self._above[1]:
            raise ValueError("the date is empty and may not be the one above; fill it in")
        return self._above[0]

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
            pairs = (text.rpartition("\t") for text in texts)
            return [datetime.combine(self._read(day), _clock(clock)) for day, _, clock in pairs]
        return list(map(datetime.fromisoformat, texts))

    def _read(self, day: str) -> datetime:
        readings = _date(day).readings
        return readings.get(None) or readings[self._order]
