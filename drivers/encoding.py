"""Finds the encoding of a file: a GC result, a data sheet or a station file."""

import codecs
import re
from contextlib import suppress

# What Cyrillic or East Asian text turns into when it is taken for Windows-1252.
GARBLED = re.compile(r"[^\x00-\x7f\xa0]{3}|ƒ.ƒ")


def looks_garbled(name: str) -> bool:
    """For a name, which may also be sound Cyrillic or East Asian.

    >>> [looks_garbled(name) for name in ("Ïðîïàí", "MÃ©thane", "Пропан", "Méthane", "¹³CO₂")]
    [True, True, False, False, False]
    """
    if re.search("[\u0370-\u2012\u2070-\u209f\u2e80-\ufffc]", name):
        return False
    return bool(GARBLED.search(name) or re.search("\ufffd|[¡-ÿ](?![¹²³])[¡-¿]", name))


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
