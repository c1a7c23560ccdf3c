"""What a workbook's number means under its cell's format: a number, a percentage or a time."""

import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from functools import cache, lru_cache, partial
from xml.etree.ElementTree import Element

from daq.sheet.cells import EXACT

Format = Callable[[str], str]
BAD_VALUE = (LookupError, ValueError, TypeError, OverflowError)

_DAY = 86_400_000  # ms, the finest that a spreadsheet keeps
# One code for each kind of built-in format. Those from 27 to 36 and from 50 are East Asian.
_BUILT_IN = {
    str(number): code
    for code, numbers in {
        "0%": (9, 10),
        "d": (*range(14, 18), *range(27, 32), 34, 35, 36, *range(50, 59)),
        "h": (*range(18, 23), 32, 33, 45, 47),
        "[h]": (46,),
    }.items()
    for number in numbers
}
_ONLY_SHOWN = re.compile(r'"[^"]*"|[\\_*].|\[(?!(?:hh?|mm?|ss?)\])[^\]]*\]')
_ISO_DURATION = re.compile(r"PT(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


class Formats:
    def __init__(self, styles: Element, *, from_1904: bool) -> None:
        self._epoch = date(1904, 1, 1) if from_1904 else date(1899, 12, 30)
        own = styles.iterfind("{*}numFmts/{*}numFmt")
        codes = _BUILT_IN | {each.attrib["numFmtId"]: each.attrib["formatCode"] for each in own}
        format_of = cache(self._format)
        self.by_style: dict[str, Format] = {"0": _number} | {
            str(style): format_of(codes.get(each.get("numFmtId", ""), ""))
            for style, each in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        }

    def _format(self, code: str) -> Format:
        code = _ONLY_SHOWN.sub("", code.lower())
        positive = code.partition(";")[0]
        if "[" in positive:
            return _duration
        if re.search("[dmyhs]", positive):
            return partial(_moment, self._epoch, "h" in code)
        return _percentage if "%" in code else _number

    def iso(self, text: str) -> str:
        """A time as Strict XLSX stores it."""
        if duration := _ISO_DURATION.fullmatch(text):
            hours, minutes, seconds = map(float, duration.groups("0"))
            return _duration(repr((hours * 3600 + minutes * 60 + seconds) / 86400))
        dated = text if "-" in text else f"{self._epoch}T{text.removeprefix('T')}"
        start = datetime.combine(self._epoch, time())
        since = datetime.fromisoformat(dated.removesuffix("Z")) - start
        return _moment(self._epoch, ":" in text, repr(since / timedelta(days=1)))


def _number(text: str) -> str:
    float(text)  # anything else is damage
    return EXACT + text


def _percentage(text: str) -> str:
    return f"{EXACT}{float(text) * 100:.15g}%"


def _duration(text: str) -> str:
    ms = round(float(text) * _DAY)
    return _clock(ms) if 0 <= ms < _DAY else f"{float(text) * 24:g} h (a duration)"


def _moment(epoch: date, shows_hours: bool, text: str) -> str:
    days, ms = divmod(round(float(text) * _DAY), _DAY)
    if not days:
        return _clock(ms)
    return f"{_date(epoch, days)}T{_clock(ms)}" if ms or shows_hours else _date(epoch, days)


@lru_cache(maxsize=512)
def _date(epoch: date, days: int) -> str:
    try:
        # Excel counts a 29 February 1900.
        return str(epoch + timedelta(days + (0 < days < 60 and epoch.year < 1900)))
    except OverflowError:
        return "#VALUE!"


@lru_cache(maxsize=2048)
def _clock(ms: int) -> str:
    return (datetime.min + timedelta(milliseconds=ms)).time().isoformat()  # noqa: DTZ901
