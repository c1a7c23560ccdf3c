"""ANDI/AIA chromatography files (ASTM E1947): one signal of one injection."""

import hashlib
import json
import re
from contextlib import suppress

from drivers.contract import Peak
from drivers.gc.dates import Stamp, parse_stamp
from drivers.gc.formats.netcdf import Dataset
from drivers.gc.report import Report
from drivers.gc.text import FormatError, brief, peak_name

_MISSING = -9999
_UNWRITTEN = 9.9e36  # netCDF fills what has not been written with a little more than this


def parse_andi(data: bytes) -> Report:
    """The raw text is the file's attributes, peak table and hash, as JSON."""
    dataset = Dataset(data)
    texts = {key: value for key, value in dataset.attributes.items() if isinstance(value, str)}
    if "peak_area" not in dataset.variables or "peak_retention_time" not in dataset.variables:
        raise FormatError("the file has no peak table; export it with its integration results")
    times, areas = dataset.numbers("peak_retention_time"), dataset.numbers("peak_area")
    named = "peak_name" in dataset.variables
    names = dataset.texts("peak_name") if named else [""] * len(areas)
    if not len(times) == len(areas) == len(names):
        raise FormatError("the columns of the peak table differ in length")
    if not all(_is_given(area) for area in areas):
        raise FormatError("the peak table lacks areas; export it with its integration results")
    signal = texts.get("detector_name") or None
    scale = _seconds_in(texts.get("retention_unit", ""))
    peaks = tuple(
        Peak(signal, time * scale if _is_given(time) else None, float(area), peak_name(name))
        for time, area, name in zip(times, areas, names, strict=True)
    )
    raw = {
        "sha256": hashlib.sha256(data).hexdigest(),
        "attributes": texts,
        "peak_retention_time": [time if _is_given(time) else None for time in times],
        "peak_area": areas,
        "peak_name": names,
    }
    stamp = _stamp(texts.get("injection_date_time_stamp", ""))
    signals = {signal: None} if signal else {}
    unsearched = frozenset(() if named else (peak.signal for peak in peaks))
    return Report(
        stamp, peaks, json.dumps(raw), signals, signal or "", sealed=False, unsearched=unsearched
    )


def _is_given(value: float) -> bool:
    return value != _MISSING and abs(value) < _UNWRITTEN


def _seconds_in(unit: str) -> float:
    if re.search(r"milli|msec|\bms\b", unit, re.IGNORECASE):
        return 0.001
    if re.search(r"min", unit, re.IGNORECASE):
        return 60.0
    if re.search(r"sec|^s?$", unit, re.IGNORECASE):
        return 1.0
    raise FormatError(f"the retention unit {brief(unit)} is neither seconds nor minutes")


def _stamp(text: str) -> Stamp | None:
    """None for the placeholders that some software writes, such as the years 1900 and 3991."""
    plain = re.sub(r"[\s,:/T]|(?<=^\d{4})-|(?<=^\d{4}-\d\d)-", "", text[:60])
    match = re.fullmatch(r"(\d{8})(\d\d)(\d\d)(\d\d)(?:([-+]?)(\d{3,4}))?.*", plain)
    if match and "1970" <= match[1][:4] < "2200":
        offset = f"{match[5] or '+'}{match[6]:0>4}" if match[6] else ""
        with suppress(FormatError):
            return parse_stamp(f"{match[1]} {match[2]}:{match[3]}:{match[4]}{offset}")
    return None
