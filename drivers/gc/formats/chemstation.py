"""Agilent ChemStation's Report.TXT, for one injection or a sequence."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from drivers.contract import Peak
from drivers.gc.dates import parse_stamp
from drivers.gc.report import Report
from drivers.gc.text import (
    FormatError,
    Incomplete,
    brief,
    is_number,
    peak_name,
    retention_and_area,
    split_lines,
)

_END = "*** End of Report ***"
_DATE = re.compile(r"\s*Injection Date\s*:(.{0,200})")
_NEXT_LABEL = re.compile(r"\s(?:Inj|Seq\. Line|Vial|Location)\b[^:]{0,12}:")
_SIGNAL = re.compile(r"\s*Signal +(\d{1,3}) *:([^,]*),?(.*)")
_RULER = re.compile(r"-+\|[-|]*")
_PEAK_REPORT = re.compile(r"Percent|Standard|Normalized|STD")


def split_signal(description: str) -> tuple[str, str | None]:
    """A signal's name and what follows its comma, as in "FID1 A, Front Signal"."""
    name, _, alias = description.partition(",")
    return name.strip(), alias.strip() or None


def parse_report(text: str) -> list[Report]:
    lines = split_lines(text)
    starts: list[tuple[int, str]] = []
    heading = None
    for index, line in enumerate(lines):
        if line.lstrip().startswith("Data File"):
            heading = index
        elif date := _DATE.match(line):
            written = _NEXT_LABEL.split(date[1])[0].strip()
            if not starts or written != starts[-1][1]:
                starts.append((index if heading is None else heading, written))
            heading = None
    last = starts[-1][0] if starts else 0
    if not any(_END in line for line in lines[last:]):
        raise Incomplete(f'the report stops before "{_END}"')
    if heading is not None and not any(_END in line for line in lines[heading:]):
        raise Incomplete("the report stops in the header of its last injection")
    if not starts:
        raise FormatError("the report has no Injection Date line")
    return [
        _injection(lines[start:end], written, start)
        for (start, written), (end, _) in pairwise([*starts, (len(lines), "")])
    ]


@dataclass(frozen=True)
class _Table:
    """The spans of the columns that matter."""

    retention: slice
    area: slice
    signal: slice | None
    name: slice | None


def _table(headings: Sequence[str], ruler: str) -> _Table | None:
    bars = [-1, *(index for index, sign in enumerate(ruler) if sign == "|"), 1000]
    columns: dict[str, slice] = {}
    for left, right in pairwise(bars):
        span = slice(left + 1, right + 1)
        title, unit = (line[span].strip() for line in headings)
        if "%" not in unit + title:
            columns.setdefault("Name" if title.startswith("Name") else title, span)
    if "RetTime" not in columns or "Lvl" in "".join(headings):
        return None
    if "Area" not in columns:
        raise FormatError("the peak table has no Area column; have the report based on area")
    return _Table(columns["RetTime"], columns["Area"], columns.get("Sig"), columns.get("Name"))


def _cell(line: str, span: slice) -> str:
    """The words that touch a column, whole: a sign or digit may lie beyond the ruler's bars."""
    words = re.finditer(r"\S+", line[:1000])
    return " ".join(w[0] for w in words if w.start() < span.stop - 1 and w.end() > span.start)


def _row(line: str, table: _Table, signal: str | None, numbered: dict[str, str]) -> Peak:
    if "\t" in line.rstrip():
        raise FormatError("a tab has moved the row out of its columns; use the original report")
    area = _cell(line, table.area)
    if table.signal:
        number = _cell(line, table.signal)
        signal = numbered.get(number, number or None)
    return Peak(
        signal,
        *retention_and_area(_cell(line, table.retention), "0" if area == "-" else area),
        peak_name(line[table.name]) if table.name else None,
    )


def _sections(lines: list[str]) -> list[tuple[str, int, int]]:
    """Each title between two rules of `=`, with the lines that it covers."""
    rules = [line.lstrip().startswith("=====") for line in lines]
    titles = [n for n in range(1, len(lines) - 1) if rules[n - 1] and rules[n + 1] and not rules[n]]
    return [(lines[a] if a else "", a, b) for a, b in pairwise([0, *titles, len(lines)])]


def _injection(lines: list[str], written: str, offset: int) -> Report:
    peaks: dict[tuple[str | None, float | None, int], Peak] = {}
    signals: dict[str, str | None] = {}
    searched: set[str | None] = set()
    reported = False
    for title, start, end in _sections(lines):
        if "Summed" in title or ("Calibration" in title and "Report" not in title):
            continue
        found, named = _section(lines[start:end], offset + start, searched)
        said_blank = any("No peaks found" in line for line in lines[start:end])
        if found or said_blank or (named and _PEAK_REPORT.search(title)):
            reported = True
            signals |= named
        _merge(peaks, found)
    if not reported:
        raise FormatError(
            "the report has no peak table; choose the Short report style, with Percent or ESTD"
        )
    signals |= {p.signal: None for p in peaks.values() if p.signal and p.signal not in signals}
    # The print date on line 3 and the dates of change are in the same locale.
    dated = [*lines[2:4], *(line for line in lines if line.startswith("Last changed"))]
    stamp = parse_stamp(written).settled_by("\n".join(dated) + "\n")
    unsearched = frozenset(peak.signal for peak in peaks.values()) - searched
    return Report(stamp, tuple(peaks.values()), "\n".join(lines), signals, unsearched=unsearched)


def _merge(peaks: dict[tuple[str | None, float | None, int], Peak], found: list[Peak]) -> None:
    """A second report on one injection lists the same peaks again, perhaps now with names."""
    repeats: dict[tuple[str | None, float | None], int] = {}
    for peak in found:
        place = (peak.signal, peak.retention_s)
        repeats[place] = repeats.get(place, 0) + 1
        earlier = peaks.get((*place, repeats[place]), peak)
        peaks[*place, repeats[place]] = replace(peak, name=peak.name or earlier.name)


def _section(
    lines: list[str], offset: int, searched: set[str | None]
) -> tuple[list[Peak], dict[str, str | None]]:
    """Its rows and its signals. Those whose table has a Name column are added to `searched`."""
    peaks = []
    signals: dict[str, str | None] = {}
    numbered: dict[str, str] = {}
    signal = table = None
    ruled = False
    for index, line in enumerate(lines):
        try:
            if named := _SIGNAL.match(line):
                signal, signals[signal] = split_signal(f"{named[2]},{named[3]}")
                numbered[named[1]], table, ruled = signal, None, False
            elif index >= 2 and _RULER.fullmatch(line.strip()):
                table = _table(lines[index - 2 : index], line)
                # Other tables may follow a signal's own. One in its place must not mean a blank.
                ruled = ruled or table is not None or "Lvl" in lines[index - 2]
            elif line.lstrip().startswith("Totals"):
                table = None
            elif table and (_is_row(line) or is_number(_cell(line, table.retention))):
                peaks.append(_row(line, table, signal, numbered))
                if table.name:
                    searched.add(peaks[-1].signal)
            elif signal and not ruled and _is_row(line):
                raise FormatError(f"{brief(line.strip())} is a row without its table's heading")
        except FormatError as error:
            raise FormatError(f"line {offset + index + 1}: {error}") from None
    return peaks, signals


def _is_row(line: str) -> bool:
    words = line.split(maxsplit=12)
    return bool(words) and words[0][0].isdigit() and sum(map(is_number, words)) >= 3
