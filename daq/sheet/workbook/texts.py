"""The texts of a workbook, most of which its cells hold only by number."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import IO
from xml.etree.ElementTree import Element

from daq.sheet.spool import Spool

_PAGE = 100
_ESCAPE = re.compile(r"_x(?!0000|[dD][89a-fA-F])([0-9a-fA-F]{4})_")


def unescaped(text: str) -> str:
    """A workbook writes a carriage return as _x000D_."""
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text) if "_x" in text else text


def text_in(element: Element, namespace: str) -> str:
    """Plain or rich text, without the guide to its pronunciation."""
    tag = f"{namespace}t"
    text = element.findtext(tag, "")
    for run in element.findall(f"{namespace}r"):
        text += run.findtext(tag, "")
    return unescaped(text)


class SharedTexts:
    """They wait in `scratch`, since a sheet whose times are text has one for every row."""

    def __init__(self, elements: Iterator[Element], namespace: str, scratch: IO[bytes]) -> None:
        pages: Spool[list[str]] = Spool(scratch)
        while page := [text_in(element, namespace) for element in islice(elements, _PAGE)]:
            pages.append(page)
        self._page = lru_cache(maxsize=64)(pages.__getitem__)
        self.find = lru_cache(maxsize=1024)(self._find)

    def _find(self, number: str) -> str:
        page, at = divmod(int(number), _PAGE)
        if page < 0:
            raise IndexError(number)
        return self._page(page)[at]
