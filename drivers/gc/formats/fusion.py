"""Inficon Micro GC Fusion: a run's JSON, and the CSV export of many runs."""

import json
import math
import re
from dataclasses import replace
from datetime import timedelta, timezone
from itertools import accumulate
from typing import Any

from calc.units import plain_text
from drivers.contract import Peak
from drivers.gc.dates import Stamp, parse_stamp
from drivers.gc.report import Report
from drivers.gc.text import (
    FormatError,
    Incomplete,
    peak_name,
    retention_and_area,
    separator_of,
    split_cells,
    split_lines,
)

CSV_TIME = re.compile(r'"?Time \(GMT ?([-+]?[0-9]{1,3}) mins\)')


def _without_trace(members: list[tuple[str, Any]]) -> dict[str, Any]:
    return {key: value for key, value in members if key != "values"}


def parse_json(text: str) -> Report:
    """The raw text leaves out the traces."""
    try:
        run = json.loads(text, object_pairs_hook=_without_trace)
    except (ValueError, RecursionError) as error:
        raise Incomplete(f"the JSON is not whole ({error})") from None
    try:
        stamp = parse_stamp(run["runTimeStamp"])
        tables = {
            signal: detector["analysis"]["peaks"]
            for signal, detector in run["detectors"].items()
            if "peaks" in (detector.get("analysis") or ())
        }
        peaks = tuple(
            Peak(
                signal, _finite(row["top"]), _finite(row["area"]), peak_name(row.get("label") or "")
            )
            for signal, rows in tables.items()
            for row in rows
        )
    except (KeyError, TypeError, AttributeError, OverflowError) as error:
        raise FormatError(f"the JSON is not laid out as a Fusion run is ({error})") from None
    if not tables:
        raise FormatError("the run has no peak table; it has not been analysed")
    return Report(stamp, peaks, json.dumps(run), dict.fromkeys(tables))


def _finite(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise FormatError(f"{str(value)[:40]!r} is not a number")
    return float(value)


def parse_csv(text: str) -> list[Report]:
    """Three heading rows (quantity, detector, compound), then a row for each run."""
    lines = [line for line in split_lines(text) if line.strip(' \t,;"')]
    start = next((n for n, line in enumerate(lines) if CSV_TIME.match(line)), 0)
    if start < 2 or start + 1 == len(lines):
        raise Incomplete("the file lacks the three heading rows and first run of a Fusion export")
    separator = separator_of(lines[start])
    headings = lines[start - 2 : start + 1]
    quantities, detectors, names = (split_cells(line, separator) for line in headings)
    columns = _columns(quantities, detectors, names)
    signals = dict.fromkeys(signal for signal, _, _, _ in columns if signal)
    # A compound that was not detected has area 0. An empty cell means that the method lacked it.
    unsearched = frozenset(signal for signal, _, _, _ in columns)
    offset = CSV_TIME.match(lines[start])
    zone = timezone(timedelta(minutes=int(offset[1]) if offset else 0))
    closed = any(line.lstrip('" ').startswith("%") for line in lines[start:])
    if not closed and split_lines(text)[-1]:
        raise Incomplete("the file ends in the middle of a row")
    reports = []
    for line in lines[start + 1 :]:
        row = split_cells(line, separator)
        if row[0].startswith("%"):
            continue
        if len(row) < len(names) or any(row[len(names) :]):
            raise FormatError(f"the row for {row[0][:30]} has {len(row)} fields, not {len(names)}")
        raw = "\n".join([*headings, line])
        try:
            stamp, peaks = _stamp(row[0], zone), _peaks(row, columns)
        except FormatError as error:
            raise FormatError(f"the row for {row[0][:30]}: {error}") from None
        reports.append(Report(stamp, peaks, raw, signals, unsearched=unsearched))
    if not reports:
        raise FormatError("the export holds no runs")
    return reports


_Column = tuple[str | None, str, int, int | None]  # signal, name, area's index, retention's index


def _or_left(left: str, cell: str) -> str:
    """A heading is written once, over the first of its columns."""
    return cell or left


def _columns(quantities: list[str], detectors: list[str], names: list[str]) -> list[_Column]:
    def filled(cells: list[str]) -> list[str]:
        padded = (cells + [""] * len(names))[2 : len(names)]
        return [*accumulate(padded, _or_left)]

    blocks: dict[str, list[tuple[str, str, int]]] = {}
    cells = zip(filled(quantities), filled(detectors), names[2:], strict=True)
    for index, (quantity, signal, name) in enumerate(cells, 2):
        if name:
            blocks.setdefault(plain_text(quantity).replace(" ", "").casefold(), []).append(
                (signal, name, index)
            )
    if "area" not in blocks:
        raise FormatError("the export has no Area columns; include them in it")
    times = {(signal, name): index for signal, name, index in blocks.get("rt(s)", ())}
    return [(s or None, name, index, times.get((s, name))) for s, name, index in blocks["area"]]


def _stamp(text: str, zone: timezone) -> Stamp:
    stamp = parse_stamp(text)
    readings = {order: time.replace(tzinfo=zone) for order, time in stamp.readings.items()}
    return replace(stamp, readings=readings)


def _peaks(row: list[str], columns: list[_Column]) -> tuple[Peak, ...]:
    peaks = []
    for signal, name, area_index, time_index in columns:
        if row[area_index]:
            time = row[time_index] if time_index else ""
            seconds, area = retention_and_area(time or "0", row[area_index], 1)
            peaks.append(Peak(signal, seconds if time else None, area, peak_name(name)))
    if not peaks:
        raise FormatError("it has no areas")
    return tuple(peaks)
