"""The XML parts of a workbook: where they are, and the long ones a piece at a time."""

import posixpath
import zipfile
from collections.abc import Callable, Iterator
from typing import IO, BinaryIO, NamedTuple, TypeVar
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, XMLParser, fromstring

from daq.sheet import limits
from daq.sheet.cells import CellError

_BLOCK = 2**15

Many = TypeVar("Many")
Shortcut = Callable[[str], Many | None]  # reads a stretch of whole elements, or declines to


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

    def shared_texts(self, shortcut: Shortcut[Many]) -> Iterator[Element | Many]:
        for part in self._parts.get("sharedStrings", {}).values():
            self._hold(part)
            yield from self._children(part, ".", "si", shortcut)

    def rows(self, sheet: Worksheet, shortcut: Shortcut[Many]) -> Iterator[Element | Many]:
        return self._children(sheet.part, f"{self.namespace}sheetData", "row", shortcut)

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

    def _children(
        self, part: str, path: str, tag: str, shortcut: Shortcut[Many]
    ) -> Iterator[Element | Many]:
        """The children of the element at `path`, each let go once it has been given out.

        A stretch of them that `shortcut` reads is given as what that returns.
        """
        # The tree grows under an element of ours, so no Python runs for each tag as in iterparse.
        builder = TreeBuilder()
        top, parser = builder.start("top", {}), XMLParser(target=builder)
        parent: Element | None = None
        end, unfinished = f"</{tag}>".encode(), 0
        with self._zip.open(part) as file:
            for piece in (pieces := _pieces(file, end)):
                unfinished += len(piece)
                if parent is not None and piece.isascii() and (many := shortcut(piece.decode())):
                    # The first shows whether these are children, and not, say, part of a comment.
                    held, cut = len(parent), piece.index(end) + len(end)
                    parser.feed(piece[:cut])
                    if len(parent) > held and parent[-1].tag == self.namespace + tag:
                        yield from parent[:-1]
                        yield many
                        del parent[:]
                        unfinished = 0
                        continue
                    parser.feed(piece[cut:])
                else:
                    parser.feed(piece)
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
            # This reads to the end, where the checksum is compared.
            if top.findall(f"*/{path}")[1:] or any(b"sheetData>" in rest for rest in pieces):
                raise ParseError("a second list of rows")
        yield from top.iterfind(f"*/{path}/*")


def _pieces(file: IO[bytes], end: bytes) -> Iterator[bytes]:
    """The file a block at a time, each cut after its last `end` if it has one."""
    rest = b""
    while block := file.read(_BLOCK):
        whole, found, rest = (rest + block).rpartition(end)
        if not found:
            whole, rest = rest, b""
        yield whole + found
    yield rest


def _check_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise CellError(f"{what} to at most {limit // limits.MB:,} MB; save the sheet as CSV")
