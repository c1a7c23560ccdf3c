"""An integrator's printed report, as it comes down a serial line. No layout here is confirmed."""

import re
from dataclasses import dataclass

from drivers.contract import Peak
from drivers.gc.dates import parse_stamp
from drivers.gc.report import Report
from drivers.gc.text import FormatError, brief, is_number, number, peak_name, retention_and_area

_MAX_LINE = 256
_MAX_PREAMBLE = 60
_MAX_ROWS = 2000
_MAX_NOISE = 200  # bytes that no integrator prints, since the last report
_AREA = r"(?P<area>\d[\d.]*(?:E[-+ ]?\d+)?)"


@dataclass(frozen=True, kw_only=True)
class Patterns:
    """Regular expressions for the lines of a report. An empty one matches nothing."""

    time: str  # group `time`
    heading: str
    row: str  # groups `retention` (minutes), `area` and perhaps `name`
    total: str  # group `total`
    end: str
    blank: str


HP_339X = Patterns(
    time=r"(?P<time>[A-Z]{3}[ /]+\d\d?[, /]+\d{2,4} +\d\d?:\d\d:\d\d)",
    heading=r"^\s*RT\s.*\bAREA\b(?!%)",
    row=rf"^\s*(?P<retention>\d*\.\d+)\s+(?:[A-Z]+\s+)*{_AREA}(?:\s|[A-DF-Z]|$)",
    total=r"TOTAL AREA *= *(?P<total>\d[\d.]*(?:E[-+ ]?\d+)?)",
    end=r"MUL FACTOR *=",
    blank=r"NO RUN PEAKS STORED",
)
SHIMADZU_CR = Patterns(
    time="",
    heading=r"\bPKNO\s+TIME\s+AREA\b",
    row=rf"^\s*(?:\d\s+)?\d+\s+(?P<retention>\d+(?:\.\d+)?)\s+{_AREA}(?:\s|$)",
    total=r"^\s*TOTAL\s+(?P<total>\d[\d.]*)",
    end=r"^\s*TOTAL\b",
    blank=r"\bNO PEAK",
)


def _find(pattern: str, line: str) -> re.Match[str] | None:
    return re.search(pattern, line) if pattern else None


class Printout:
    """Bytes in; out come reports, and an error for each one that was damaged."""

    def __init__(self, patterns: Patterns) -> None:
        self._patterns = patterns
        self._unfinished = b""
        self._preamble: list[str] = []
        self._table: list[str] = []  # from its heading on
        self._noise = 0

    @property
    def in_table(self) -> bool:
        return bool(self._table)

    def feed(self, data: bytes) -> list[Report | FormatError]:
        outcomes: list[Report | FormatError] = []
        noise = self._noise
        self._noise += len(re.findall(rb"[\x80-\xff]", data))
        if noise < _MAX_NOISE <= self._noise:
            outcomes.append(FormatError("what arrives is not text; check baud, data_bits, parity"))
        # NUL pads line ends; XON and XOFF belong to the line, not to the report.
        *lines, rest = re.split(
            rb"[\r\n\f]", self._unfinished + data.translate(None, b"\0\x11\x13")
        )
        self._unfinished = rest[: _MAX_LINE + 1]
        for line in filter(bytes.strip, lines):
            try:
                if report := self._line(line[: _MAX_LINE + 1].decode("latin-1")):
                    outcomes.append(report)
                    self._noise = 0
            except FormatError as error:
                outcomes.append(error)
        return outcomes

    def abandon(self) -> FormatError:
        """Drops a report that will not be finished, so that no later lines can complete it."""
        last, self._table, self._preamble = self._table[-1], [], []
        return FormatError(f"a report stopped after {brief(last)}")

    def _line(self, line: str) -> Report | None:
        patterns = self._patterns
        starts = _find(patterns.time, line) or _find(patterns.blank, line)
        if self._table and (starts or _find(patterns.heading, line)):
            broken = self.abandon()
            if not _find(patterns.blank, line):
                self._line(line)
            raise broken
        if self._table or _find(patterns.heading, line):
            self._table.append(line)
        else:
            self._preamble = [*self._preamble[1 - _MAX_PREAMBLE :], line]
        blank = _find(patterns.blank, line)
        if not (blank or _find(patterns.end, line) or len(self._table) > _MAX_ROWS):
            return None
        preamble, table, self._preamble, self._table = self._preamble, self._table, [], []
        if len(table) > _MAX_ROWS:
            raise FormatError(f"a report has more than {_MAX_ROWS} lines")
        if not table and not blank:
            if not any(_find(patterns.row, earlier) for earlier in preamble):
                return None  # the closing lines of a blank run
            raise FormatError("a report came without a heading that has retention and area")
        times = [match["time"] for text in preamble if (match := _find(patterns.time, text))]
        stamp = parse_stamp(times[-1]) if times else None
        return Report(stamp, self._peaks(table), "\n".join(preamble + table))

    def _peaks(self, table: list[str]) -> tuple[Peak, ...]:
        peaks = []
        total = None
        for line in table[1:]:
            if len(line) > _MAX_LINE or not line.isascii():
                raise FormatError(f"the line {brief(line)} is damaged")
            if summed := _find(self._patterns.total, line):
                total = summed["total"]
            elif row := _find(self._patterns.row, line):
                retention, area = retention_and_area(row["retention"], _exponent(row["area"]))
                name = row.groupdict().get("name") or _name(line, table[0])
                peaks.append(Peak(None, retention, area, peak_name(name)))
            elif total is None and re.search(r"\d", line) and not _find(self._patterns.end, line):
                raise FormatError(f"the line {brief(line)} is not a row of the peak table")
        if table and self._patterns.total:
            _check_total(peaks, total, partial="AMOUNT" in table[0])
        if table and not peaks and total is None:
            raise FormatError("a report has a heading but no rows")
        return tuple(peaks)


def _exponent(text: str) -> str:
    return text.replace("E ", "E")


def _name(line: str, heading: str) -> str:
    column = heading.find("NAME")
    if column >= 0:
        for word in re.finditer(r"\S+", line):
            if word.end() > column and not is_number(word[0]):
                return line[word.start() :]
    return ""


def _check_total(peaks: list[Peak], total: str | None, partial: bool) -> None:
    """The total is the only check on a serial line. A `partial` table omits unnamed peaks."""
    if total is None:
        raise FormatError("a report has no total area to check its rows against")
    printed, summed = number(_exponent(total), "."), sum(peak.area for peak in peaks)
    rounding = len(peaks) + (1e-4 * printed if "E" in total else 0)
    if summed > printed + rounding or (summed < printed - rounding and not partial):
        raise FormatError(f"a report's areas add up to {summed:.10g}, but its total is {total}")
