"""Injection dates in the spellings of GC software and Windows locales."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from typing import Literal

from drivers.gc.text import FormatError, brief

DateOrder = Literal["dmy", "mdy", "ymd"]

_HEADER_DATE = re.compile(r"[ \t,;]([0-9]{1,2})/([0-9]{1,2})/[0-9]{4}\s")


@dataclass(frozen=True)
class Stamp:
    """A date and time as written, and what it means in each order of day, month and year."""

    text: str
    readings: Mapping[DateOrder | None, datetime]  # under None where the spelling leaves no doubt
    usual: DateOrder | None = None  # the only order that any locale writes this way

    @property
    def proven_order(self) -> DateOrder | None:
        """The order that this date shows its writer to use, as 28/1/2026 does."""
        return next(iter(self.readings)) if len(self.readings) == 1 else None

    def read(self, order: DateOrder | None) -> datetime | None:
        """The time, or None if it is ambiguous and `order` does not settle it."""
        if len(set(self.readings.values())) == 1:
            return next(iter(self.readings.values()))
        return self.readings.get(order or self.usual)

    def settled_by(self, header: str) -> "Stamp":
        """Keeps the one order that the other dates in a report's `header` allow."""
        orders: set[DateOrder] = {
            "dmy" if int(first) > 12 else "mdy"
            for first, second in _HEADER_DATE.findall(header)
            if (int(first) > 12) != (int(second) > 12)
        }
        if len(orders) == 1 and (order := orders.pop()) in self.readings:
            return Stamp(self.text, {order: self.readings[order]})
        return self

    def doubt(self) -> str:
        days = " or ".join(f"{time.day} {time:%B %Y}" for time in self.readings.values())
        return f"the date {self.text!r} could be {days}"


def proven_order(stamps: Iterable[Stamp | None]) -> DateOrder | None:
    """The order that some of one writer's dates prove and none contradicts."""
    orders = {stamp.proven_order for stamp in stamps if stamp} - {None}
    return orders.pop() if len(orders) == 1 else None


# How month names start in English, German, French, Spanish, Italian, Portuguese, Dutch and Nordic.
_MONTHS = (
    "jan|jän|ene|gen",
    "feb|fév|fev",
    "mar|mär|mrz|mrt|maa",
    "apr|avr|abr",
    "may|mai|mag|mei|maj",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aoû|aou|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|déc|dic|des",
)
_HALF_DAY = r"[ap]\.? ?m\b\.?|[上下]午|午[前後]|오[전후]"
_AFTERNOON = ("p", "下午", "午後", "오후")
_CLOCK = re.compile(
    rf"(?:(?P<before>{_HALF_DAY}) ?)?(?<!\d)(?P<hour>\d\d?)(?P<colon>[:.])(?P<minute>\d\d)"
    r"(?:(?P=colon)(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?"
    rf" ?(?P<after>{_HALF_DAY})?"
    r" ?\(?(?P<zone>z|utc|gmt)? ?(?P<offset>[-+]\d\d(?::?\d\d)?)?\)?$"
)


def parse_stamp(text: str) -> Stamp:
    """A date followed by a time of day."""
    text = " ".join(text.split())
    clock = _CLOCK.search(text.lower()) if len(text) < 80 else None
    readings: dict[DateOrder | None, datetime] = {}
    date = text.lower()[: clock.start()] if clock else ""
    if clock:
        for order, (year, month, day) in _dates(date).items():
            with suppress(ValueError):
                readings[order] = _combine(year, month, day, clock)
    if not readings:
        raise FormatError(f"{brief(text)} is not a date and time")
    return Stamp(text, readings, "dmy" if re.match(r"\d\d?\. ?\d\d?\.", date) else None)


def _dates(text: str) -> dict[DateOrder | None, tuple[str, str, str]]:
    """Year, month and day in each order that the spelling allows."""
    digits = re.findall(r"[0-9]+", text)
    months = [
        str(month)
        for word in re.findall(r"[^\W\d]+", text)
        for month, starts in enumerate(_MONTHS, 1)
        if re.match(starts, word)
    ]
    if months and len(digits) == 2:
        day, year = reversed(digits) if len(digits[0]) == 4 else digits
        return {None: (year, months[-1], day)}
    if len(digits) == 1 and len(digits[0]) == 8:
        return {None: (digits[0][:4], digits[0][4:6], digits[0][6:])}
    if len(digits) != 3:
        return {}
    first, second, third = digits
    if len(first) == 4:
        return {None: (first, second, third)}
    return {
        "dmy": (third, second, first),
        "mdy": (third, first, second),
        "ymd": (first, second, third),
    }


def _combine(year: str, month: str, day: str, clock: re.Match[str]) -> datetime:
    full_year = int(year)
    if len(year) == 2:
        full_year += 1900 if full_year >= 70 else 2000
    if not 1900 <= full_year <= 9000 or len(month) > 2 or len(day) > 2:
        raise ValueError(year)
    hour = int(clock["hour"])
    if half := clock["before"] or clock["after"]:
        afternoon = half.startswith(_AFTERNOON)
        if hour > 12 and not afternoon:
            raise ValueError(hour)
        hour = hour if hour > 12 else hour % 12 + 12 * afternoon
    zone = None
    if clock["zone"] or clock["offset"]:
        offset = (clock["offset"] or "+00").replace(":", "")
        size = timedelta(hours=int(offset[1:3]), minutes=int(offset[3:] or 0))
        zone = timezone(-size if offset[0] == "-" else size)
    second = int(clock["second"] or 0)
    microsecond = int((clock["fraction"] or "").ljust(6, "0")[:6])
    return datetime(
        full_year, int(month), int(day), hour, int(clock["minute"]), second, microsecond, zone
    )
