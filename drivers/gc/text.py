"""Text and numbers as GC software writes them, in any locale."""

import codecs
import csv
import math
import re
import unicodedata
from contextlib import suppress

from calc.units import UnitError, parse_number, plain_text

# What Cyrillic or East Asian text turns into when it is taken for Windows-1252.
GARBLED = re.compile(r"[^\x00-\x7f\xa0]{3}|ƒ.ƒ")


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


def check_code_page(name: object) -> str:
    """The name of an encoding that leaves ASCII as it is."""
    sample = bytes(range(32, 127)) + b"\r\n\\u0041"
    with suppress(LookupError, ValueError):
        if isinstance(name, str) and sample.decode(name, "replace") == sample.decode():
            return name
    raise ValueError(f'{name!r} is not a code page; write one like "cp1251", "cp932" or "gbk"')


def decode(data: bytes, code_page: str | None = None) -> str:
    """UTF-16, UTF-8 or else `code_page`, without its byte-order mark.

    With no code page, a line that is not UTF-8 is Windows-1252.
    """
    if wide := wide_encoding(data):
        return data.decode(wide, "replace").lstrip("\ufeff")
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode("utf-8").lstrip("\ufeff")
    except UnicodeDecodeError:
        if code_page:
            return data.decode(code_page, "replace")
        return "".join(map(_utf8_or_western, data.splitlines(keepends=True)))


def _utf8_or_western(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace")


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
    name = unicodedata.normalize("NFC", text.strip())
    return None if name in ("", "-", "?") else name


def number(text: str, mark: str | None = None) -> float:
    """A number whose decimal `mark` is a point, a comma or (None) not known."""
    try:
        return parse_number(text, mark)
    except UnitError as error:
        raise FormatError(str(error)) from None


def is_number(text: str) -> bool:
    try:
        number(text, ".")
    except FormatError:
        return False
    return True


def retention_and_area(retention: str, area: str, unit_s: float = 60) -> tuple[float, float]:
    """A row's retention in seconds and its area. The retention shows the decimal mark in use."""
    mark = next((sign for sign in reversed(plain_text(retention)) if sign in ".,"), None)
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
