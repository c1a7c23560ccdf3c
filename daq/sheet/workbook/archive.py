"""The XML parts of a workbook: where they are, and the long ones a piece at a time."""

import posixpath
import zipfile
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser, fromstring

from daq.sheet import limits
from daq.sheet.cells import CellError

_BLOCK = 2**15


class Worksheet(NamedTuple):
    title: str
    visible: bool
    part: str


class Archive:
    def __init__(self, file: BinaryIO) -> None:
        self._zip = zipfile.ZipFile(file)
        self._held = 0
        unpacked = sum(part.file_size for part in self._zip.infolist())
        _check_size(unpacked, limits.MAX_UNPACKED, "a workbook unpacks")
        (main,) = self._links("")["officeDocument"].values()
        self._book, self._parts = self._whole(main), self._links(main)
        self.namespace = self._book.tag.removesuffix("workbook")  # Strict XLSX has its own

    def worksheets(self) -> list[Worksheet]:
        parts = self._parts["worksheet"]  # a chart is a sheet too
        return [
            Worksheet(sheet.attrib["name"], sheet.get("state", "visible") == "visible", parts[link])
            for sheet in self._book.iterfind("{*}sheets/{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id") and link in parts
        ]

    def is_set(self, section: str, flag: str) -> bool:
        return any(e.get(flag) in ("1", "true") for e in self._book.iterfind(f"{{*}}{section}"))

    def styles(self) -> Element:
        return next(map(self._whole, self._parts.get("styles", {}).values()), Element("none"))

    def shared_texts(self) -> Iterator[Element]:
        for part in self._parts.get("sharedStrings", {}).values():
            self._hold(part)
            yield from self._children(part, ".")

    def rows(self, sheet: Worksheet) -> Iterator[Element]:
        return self._children(sheet.part, f"{self.namespace}sheetData")

    def _links(self, part: str) -> dict[str, dict[str, str]]:
        """The parts that `part` points to, by kind and then by id."""
        folder, name = posixpath.split(part)
        links: dict[str, dict[str, str]] = {}
        for link in self._whole(posixpath.join(folder, "_rels", f"{name}.rels")):
            target = posixpath.normpath(posixpath.join(folder, link.attrib["Target"]))
            kind = posixpath.basename(link.attrib["Type"])
            links.setdefault(kind, {})[link.attrib["Id"]] = target.lstrip("/")
        return links

    def _hold(self, part: str) -> None:
        self._held += self._zip.getinfo(part).file_size
        _check_size(self._held, limits.MAX_HELD, "a workbook's texts and styles unpack")

    def _whole(self, part: str) -> Element:
        self._hold(part)
        return fromstring(self._zip.read(part))

    def _children(self, part: str, path: str) -> Iterator[Element]:
        """The children of the element at `path`, each let go once it has been given out."""
        # The tree grows under an element of ours, so no Python runs for each tag as in iterparse.
        builder = TreeBuilder()
        top, parser = builder.start("top", {}), XMLParser(target=builder)
        unfinished = 0
        with self._zip.open(part) as file:
            while block := file.read(_BLOCK):
                parser.feed(block)
                unfinished += len(block)
                parent = top.find(f"*/{path}")
                if parent is not None and len(parent) > 1:
                    yield from parent[:-1]
                    del parent[:-1]
                    unfinished = 0
                if parent is not None and parent in top[0][:-1]:
                    break  # merged cells, links and the like follow
                _check_size(unfinished, limits.MAX_ROW_UNPACKED, "a workbook's row unpacks")
            else:
                parser.close()
            while file.read(_BLOCK):  # the checksum is compared at the end
                pass
        yield from top.iterfind(f"*/{path}/*")


def _check_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise CellError(f"{what} to at most {limit // limits.MB:,} MB; save the sheet as CSV")
