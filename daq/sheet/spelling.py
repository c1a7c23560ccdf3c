"""The ways in which one cell spells a date, a time of day, or both."""

import re
from datetime import datetime, time, timedelta
from functools import lru_cache

from calc.units import plain_text
from drivers.gc.dates import Stamp, parse_stamp
from drivers.gc.text import FormatError, brief

_CLOCK = re.compile(
    r"(?:(?:[上下]午|午[前後]|오[전후]) ?)?"
    r"(?:(?<!\d)\d\d?:\d\d|(?<![^ ])\d\d?\.\d\d(?:\.\d\d)?(?: ?[AaPp][Mm])?$)"
)
# Spellings that are rewritten as a date followed by a clock with colons.
_UNUSUAL = {
    re.compile(pattern): usual
    for pattern, usual in {
        r"(?i)(?<=\d) ?(?:uhr|hrs?|h)\.?$": "",
        r"(?<![\d:.])(\d\d?) ?h ?(\d\d)$": r"\1:\2",
        r"^(\d{8})[T ]?(\d\d)(\d\d)(\d\d)": r"\1 \2:\3:\4",
        r"^(\d{8}|\d+[-./]\d+[-./]\d+(?=[T ]))[T ]?(\d\d)(\d\d)(?!\d)": r"\1 \2:\3",
        r"^(\d\d?)(\d\d)$": r"\1:\2",
        r"(?i)^(\d\d?:[\d:]+(?: ?[ap]m)?),? (\d+[-./]\d+[-./]\d+|\S+ \S+ \d{4})$": r"\2 \1",
    }.items()
}
_SERIAL = re.compile(r"([3-7]\d{4}|0)(?:[.,](\d+))?")  # a spreadsheet's count of days
_SERIAL_START = datetime.fromisoformat("1899-12-30")
EXAMPLE = "write it like 2026-03-02 08:00"


def _from_serial(text: str) -> str:
    """A serial number as a date, a time of day or both; any other text as it is."""
    if not (serial := _SERIAL.fullmatch(text)):
        return text
    seconds = float(f"0.{serial[2] or 0}") * 86400
    digits = len(serial[2] or "")
    rounded = digits < 5 and abs(seconds - 60 * round(seconds / 60)) > 0.44
    if rounded or (serial[1] == "0" and digits == 2):  # 0.30 may be half past midnight
        raise ValueError(f"{text!r} has too few digits for a time; {EXAMPLE}")
    moment = _SERIAL_START + timedelta(int(serial[1]), round(seconds))
    return str(moment.time() if serial[1] == "0" else moment)


def counts_days(text: str) -> bool:
    """Whether a cell is a serial number with a date in it."""
    serial = _SERIAL.fullmatch(text if text.isascii() else plain_text(text))
    return serial is not None and serial[1] != "0"


def split_time(text: str) -> tuple[str, str]:
    """The date and the time of day in a cell. Either may be empty."""
    text = _from_serial(text if text.isascii() else plain_text(text))
    for pattern, usual in _UNUSUAL.items():
        if pattern.search(text):
            text = pattern.sub(usual, text)
    clock = _CLOCK.search(text)
    return (text[: clock.start()].rstrip(" T,"), text[clock.start() :]) if clock else (text, "")


@lru_cache(maxsize=4096)
def read_date(text: str) -> Stamp:
    try:
        return Stamp(text, (stamp := parse_stamp(f"{text} 0:00")).readings, stamp.usual)
    except FormatError:
        raise ValueError(f"{brief(text)} cannot be read as a date; {EXAMPLE}") from None


@lru_cache(maxsize=4096)
def read_clock(text: str) -> time:
    try:
        return parse_stamp(f"2000-01-01 {text}").readings[None].timetz()
    except (FormatError, KeyError):
        raise ValueError(f"{brief(text)} cannot be read as a time; {EXAMPLE}") from None


@lru_cache(maxsize=4096)
def date_alone(text: str) -> str:
    """A cell of the date column, where 12.05.26 is no time of day."""
    day, clock = split_time(text)
    if day and clock:
        read_clock(clock)
    return day or text
