"""Keeps text from being taken for a formula when a spreadsheet opens a CSV file."""

_LIVE_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def guard(text: str) -> str:
    return f"'{text}" if text.startswith(_LIVE_STARTS) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and text[1:].startswith(_LIVE_STARTS) else text
