"""Agilent ChemStation's CSV set: Report00.CSV describes it, REPORT01.CSV on hold the signals."""

import csv
from collections.abc import Callable, Sequence

from drivers.contract import Peak
from drivers.gc.dates import parse_stamp
from drivers.gc.formats.chemstation import split_signal
from drivers.gc.report import Report
from drivers.gc.text import (
    FormatError,
    Incomplete,
    is_number,
    number,
    peak_name,
    retention_and_area,
    separator_of,
    split_lines,
)

_AREA_PERCENT = ("peak number", "retention time", "peak type", "peak width", "area")


def _rows(text: str) -> list[list[str]]:
    lines = split_lines(text)
    try:
        rows = list(csv.reader(lines, delimiter=separator_of(text), strict=True))
    except csv.Error as error:
        kind = Incomplete if "end of data" in str(error) else FormatError
        raise kind(f"the file is not whole CSV ({error})") from None
    return [[cell.strip() for cell in row] for row in rows if "".join(row).strip()]


def _peak_rows(text: str) -> list[list[str]]:
    """The rows of a signal's file, less any title: a cell or two that hold no number."""
    rows = _rows(text)
    for start, row in enumerate(rows):
        if sum(map(bool, row)) > 2 or any(map(is_number, row)):
            return rows[start:]
    return rows


def is_signal_file(text: str) -> bool:
    """Whether `text` starts with a row of an area-percent table."""
    try:
        row = _peak_rows("\n".join(split_lines(text[:1000].lstrip())[:-1]) or text[:1000])[0]
    except (FormatError, IndexError):
        return False
    numeric = [is_number(cell) for cell in row[:6]]
    return len(row) >= 7 and not any(row[7:]) and numeric == [n != 2 for n in range(6)]


def parse_lone_signal(text: str) -> Report:
    """A signal's file without its Report00.CSV: no time, and only one layout can be told."""
    if not is_signal_file(text):
        raise FormatError(
            "row 1 is not a row of an area-percent table, and Report00.CSV, which would name its "
            "columns, is not beside this file"
        )
    last = "area %" if is_number("".join(_peak_rows(text)[0][6:])) else "compound name"
    sixth = "height" if last == "area %" else "area %"
    peaks = _peaks(text, (*_AREA_PERCENT, sixth, last), None)
    return Report(None, tuple(peaks), text, sealed=False)


def parse_set(header: str, signal_file: Callable[[int], str | None]) -> Report:
    """`signal_file(n)` gives the text of REPORTnn.CSV, or None if it has not been written."""
    keys = {row[0].casefold(): row[1] for row in _rows(header) if len(row) > 1}
    columns = [" ".join(label.casefold().split()) for label in _numbered(keys, "column")]
    if "retention time" not in columns or "area" not in columns:
        raise FormatError("Report00.CSV lists no Retention Time and Area columns")
    if "injection date" not in keys:
        raise FormatError("Report00.CSV has no Injection Date")
    signals = [split_signal(description) for description in _numbered(keys, "signal")]
    names = [name for name, _ in signals]
    peaks: list[Peak] = []
    texts = [header]
    # A report sorted by retention time has one table, with a column for the signal.
    for index, name in enumerate(names[:1] if _signal_column(columns) else names, 1):
        text = signal_file(index)
        if text is None:
            raise Incomplete(f"REPORT{index:02}.CSV is missing or empty")
        try:
            peaks += _peaks(text, columns, name, names)
        except FormatError as error:
            raise type(error)(f"REPORT{index:02}.CSV: {error}") from None
        texts.append(f"[REPORT{index:02}.CSV]\n{text}")
    stamp = parse_stamp(keys["injection date"])
    named = "compound name" in columns or "name" in columns
    unsearched = frozenset(() if named else (peak.signal for peak in peaks))
    raw = "\n".join(texts)
    return Report(stamp, tuple(peaks), raw, dict(signals), sealed=False, unsearched=unsearched)


def _numbered(keys: dict[str, str], kind: str) -> list[str]:
    count = keys.get(f"number of {kind}s", "")
    try:
        if 0 < int(count) < 100:
            return [keys[f"{kind} {n}"] for n in range(1, int(count) + 1)]
    except (KeyError, ValueError):
        raise Incomplete(f"Report00.CSV does not list all its {kind}s") from None
    raise FormatError(f"Report00.CSV has no peak table: it lists {count} {kind}s")


def _signal_column(columns: Sequence[str]) -> str | None:
    return next((label for label in columns if label.startswith("sig")), None)


def _peaks(
    text: str, columns: Sequence[str], signal: str | None, signals: Sequence[str] = ()
) -> list[Peak]:
    peaks = []
    rows = _peak_rows(text)
    numbered = {str(n): name for n, name in enumerate(signals, 1)}
    ended = not split_lines(text)[-1].strip()
    for index, row in enumerate(rows, 1):
        cut = index == len(rows) and not ended
        if cut and (len(row) < len(columns) or not row[-1] or columns[-1] == "area"):
            raise Incomplete("the file ends in the middle of a row")
        if len(row) < len(columns) or any(row[len(columns) :]):
            raise FormatError(f"row {index} has {len(row)} fields, not {len(columns)}")
        cells = dict(zip(columns, row, strict=False))
        if column := _signal_column(columns):
            signal = numbered.get(cells[column], split_signal(cells[column])[0])
        area = "0" if cells["area"] == "-" else cells["area"]
        name = peak_name(cells.get("compound name", cells.get("name", "")))
        try:
            peaks.append(Peak(signal, *retention_and_area(cells["retention time"], area), name))
        except FormatError as error:
            raise FormatError(f"row {index}: {error}") from None
    if not ended and "area %" in columns:
        shares = sum(number(row[columns.index("area %")].replace(",", "."), ".") for row in rows)
        if shares and shares < 99.99:
            raise Incomplete("the file ends before its areas add up to 100 %")
    return peaks
