"""The texts of a workbook, most of which its cells hold only by number."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import IO
from xml.etree.ElementTree import Element

from daq.sheet.spool import Spool
from daq.sheet.workbook.archive import Archive

PLAIN_TEXT = r"[ -%'-;=?-~]*+"  # printable ASCII without & < >, which XML takes as it stands

_PAGE = 100
_PLAIN_ITEM = re.compile(rf'<si><t(?: xml:space="preserve"|)>({PLAIN_TEXT})</t></si>')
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


def _plain_items(xml: str) -> list[str] | None:
    found = _PLAIN_ITEM.split(xml)
    return None if any(found[::2]) or "_x" in xml else found[1::2]


def _shared(archive: Archive) -> Iterator[str]:
    for item in archive.shared_texts(_plain_items):
        yield from [text_in(item, archive.namespace)] if isinstance(item, Element) else item


class SharedTexts:
    """They wait in `scratch`, since a sheet whose times are text has one for every row."""

    def __init__(self, archive: Archive, scratch: IO[bytes]) -> None:
        pages: Spool[list[str]] = Spool(scratch)
        texts = _shared(archive)
        while page := list(islice(texts, _PAGE)):
            pages.append(page)
        self._page = lru_cache(maxsize=64)(pages.__getitem__)
        self.find = lru_cache(maxsize=1024)(self._find)

    def _find(self, number: str) -> str:
        page, at = divmod(int(number), _PAGE)
        if page < 0:
            raise IndexError(number)
        return self._page(page)[at]
