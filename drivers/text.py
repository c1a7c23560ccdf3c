"""Pieces that the text protocols share."""

import re

from drivers.contract import BadReply

NUMBER = r"[-+]?(?:\d{1,20}\.?\d{0,20}|\.\d{1,20})(?:[eE][-+]?\d{1,2})?"


def decode(data: bytes) -> str:
    if not data.isascii():
        raise BadReply("the reply is not text")
    return data.decode()


def whole_lines(data: bytes) -> list[str]:
    r"""The lines that have ended, without blank ones.

    >>> whole_lines(b"\none\r\ntwo\rthr")
    ['one', 'two']
    """
    lines = re.split(r"[\r\n]", decode(data))[:-1]
    return [text for line in lines if (text := line.strip(" \t\0"))]


def number(text: str) -> float:
    """Stricter than float(), which takes "nan", "inf" and "1_0"."""
    if not re.fullmatch(NUMBER, text, re.ASCII):
        raise BadReply(f"{text[:20]!r} is not a number")
    return float(text)


def plain(value: float) -> str:
    """A number as instruments take it, never with an exponent.

    >>> plain(0.00002), plain(100)
    ('0.00002', '100.0')
    """
    text = f"{value:.6f}".rstrip("0")
    return text + "0" if text.endswith(".") else text


def last_digit(field: str) -> float:
    """
    >>> last_digit("+002.50")
    0.01
    """
    return 10.0 ** -len(field.partition(".")[2])
