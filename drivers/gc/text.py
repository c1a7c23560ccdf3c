"""Text and numbers as GC software writes them, in any locale."""

import codecs
import csv
import math
import re


class FormatError(ValueError):
    """GC output that cannot be read. The message names the cause."""


class Incomplete(FormatError):
    """GC output that stops early, and may still be being written."""


def brief(text: str) -> str:
    """Text quoted for a message, cut to a readable length."""
    return repr(text if len(text) <= 60 else text[:60] + "…")


def wide_encoding(head: bytes) -> str | None:
    """The kind of UTF-16 that a file starting with `head` is in, if any."""
    if head.startswith(codecs.BOM_UTF16_LE):
        return "utf-16-le"
    if head.startswith(codecs.BOM_UTF16_BE):
        return "utf-16-be"
    even, odd = head[0:16:2], head[1:16:2]
    if odd and all(even) and not any(odd):
        return "utf-16-le"
    if odd and all(odd) and not any(even):
        return "utf-16-be"
    return None


def decode(data: bytes) -> str:
    """UTF-16, UTF-8 or else Windows-1252, without its byte-order mark."""
    if wide := wide_encoding(data):
        return data.decode(wide, "replace").lstrip("\ufeff")
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode("utf-8").lstrip("\ufeff")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def split_lines(text: str) -> list[str]:
    """The lines of `text`, where CR CR LF is one line end. The last is empty if it was ended."""
    text = text.rstrip("\x1a")
    if "\n" not in text:
        return text.split("\r")
    return [line.rstrip("\r") for line in text.split("\n")]


def split_cells(line: str, separator: str) -> list[str]:
    """The trimmed, unquoted cells of one line."""
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator), [])]
    except csv.Error:
        raise FormatError(f"{brief(line)} is not a row of a table") from None


def peak_name(text: str) -> str | None:
    """A compound's name, or None for the labels that stand for an unidentified peak."""
    name = text.strip()
    return None if name in ("", "-", "?") else name


_GROUPING = str.maketrans("", "", " '’\u00a0\u202f")
_PLAIN = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:([.,\s'’])\d{3})(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")


def number(text: str, mark: str | None = None) -> float:
    """A number whose decimal `mark` is a point, a comma or (None) not known."""
    plain = text.strip().replace("\u2212", "-")
    if len(plain) < 40 and (grouped := _GROUPED.fullmatch(plain)):
        separator = grouped[1]
        could_be_decimal = separator in ".," and plain.count(separator) == 1 and not grouped[2]
        if could_be_decimal and mark is None:
            raise FormatError(f"{plain!r} could hold a decimal mark or a thousands separator")
        if not (could_be_decimal and separator == mark):
            plain = plain.replace(separator, "").translate(_GROUPING)
    plain = plain.replace(",", ".")
    if len(plain) >= 40 or not _PLAIN.fullmatch(plain) or not math.isfinite(float(plain)):
        raise FormatError(f"{brief(text.strip())} is not a number")
    return float(plain)


def is_number(text: str) -> bool:
    try:
        number(text, ".")
    except FormatError:
        return False
    return True


def retention_and_area(retention: str, area: str, unit_s: float = 60) -> tuple[float, float]:
    """A row's retention in seconds and its area. The retention shows the decimal mark in use."""
    mark = next((sign for sign in reversed(retention) if sign in ".,"), None)
    seconds = round(number(retention, mark) * unit_s, 6)
    if not math.isfinite(seconds):
        raise FormatError(f"{brief(retention)} is not a retention time")
    if mark is None and re.fullmatch(r"\s*-?\d+\.\d{3}\s*", area):
        mark = "."
    return seconds, number(area, mark)


def separator_of(text: str) -> str:
    """The field separator at the start of `text`. A comma comes last: it may be a decimal mark."""
    unquoted = re.sub(r'"[^"]*("|$)', "", text[:2000])
    return next((sign for sign in "\t;" if sign in unquoted), ",")
