"""Sequences that are plain lists while they are short, and are put away in pages once long.

A run of any length can then be judged in little memory, by rules that need not know.
"""

import pickle
from bisect import bisect_right
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from functools import lru_cache, partial
from itertools import chain, compress, islice
from operator import attrgetter, eq
from typing import Any, Generic, TypeVar, overload

PAGE = 2000  # items; over a day of one-minute averages
Item = TypeVar("Item")
Shelf = Callable[[bytes], Callable[[], bytes]]  # keeps bytes, and gives the way to fetch them
SHELF: ContextVar[Shelf] = ContextVar("shelf", default=lambda data: lambda: data)
_Fetch = Callable[[], list[Any]]


def _put_away(values: Sequence[Any]) -> _Fetch:
    if values.count(values[0]) == len(values):
        return _constant(values[0], len(values))
    return partial(_unpack, SHELF.get()(pickle.dumps(list(values))))


@lru_cache(maxsize=256, typed=True)  # pages share them
def _constant(value: Hashable, count: int) -> _Fetch:
    return lambda: [value] * count


def _unpack(fetch: Callable[[], bytes]) -> list[Any]:
    values: list[Any] = pickle.loads(fetch())
    return values


def _only(values: _Fetch, wanted: _Fetch) -> list[Any]:
    return list(compress(values(), wanted()))


class Page(Generic[Item]):
    """It never changes. Records are held field by field, so that one field is quick to fetch."""

    __slots__ = ("_fields", "_kind", "size")

    def __init__(self, size: int, fields: list[_Fetch], kind: Any = None) -> None:
        self.size, self._fields, self._kind = size, fields, kind

    @classmethod
    def of(cls, items: Sequence[Item]) -> "Page[Item]":
        kind = type(items[0])
        if names := getattr(kind, "__match_args__", ()):
            fields = [_put_away(list(map(attrgetter(name), items))) for name in names]
            return cls(len(items), fields, kind)
        return cls(len(items), [_put_away(items)])

    def items(self) -> list[Item]:
        fields = [fetch() for fetch in self._fields]
        return list(map(self._kind, *fields)) if self._kind else fields[0]

    def field(self, name: str) -> "Page[Any]":
        return Page(self.size, [self._fields[self._kind.__match_args__.index(name)]])

    def only(self, wanted: list[bool]) -> "Page[Item]":
        if all(wanted):
            return self
        mask = _put_away(wanted)
        return Page(sum(wanted), [partial(_only, each, mask) for each in self._fields], self._kind)


@lru_cache(maxsize=2)
def _opened(page: Page[Item]) -> list[Item]:
    return page.items()


class Paged(Sequence[Item]):
    """It gives out copies, so a change has to be assigned back."""

    def __init__(self, pages: Iterable[Page[Item]] = (), rest: Iterable[Item] = ()) -> None:
        self.pages: list[Page[Item]] = []
        self.rest: list[Item] = []  # what follows the last page
        self._starts = [0]  # of each page, and of the rest
        for page in pages:
            self._add(page)
        self.extend(rest)

    def _add(self, page: Page[Item]) -> None:
        if page.size:
            self.pages.append(page)
            self._starts.append(self._starts[-1] + page.size)

    def __len__(self) -> int:
        return self._starts[-1] + len(self.rest)

    def __iter__(self) -> Iterator[Item]:
        return chain(chain.from_iterable(map(Page.items, self.pages)), self.rest)

    def __eq__(self, other: object) -> bool:
        alike = isinstance(other, Sequence) and len(other) == len(self)
        return alike and all(map(eq, self, other))  # type: ignore[call-overload]

    @overload
    def __getitem__(self, at: int) -> Item: ...
    @overload
    def __getitem__(self, at: slice) -> list[Item]: ...
    def __getitem__(self, at: int | slice) -> Item | list[Item]:
        if isinstance(at, slice):
            return list(map(self.__getitem__, range(len(self))[at]))
        number, at = self._place(range(len(self))[at])
        return (_opened(self.pages[number]) if number < len(self.pages) else self.rest)[at]

    def _place(self, at: int) -> tuple[int, int]:
        number = bisect_right(self._starts, at) - 1
        return number, at - self._starts[number]

    def __setitem__(self, at: int, item: Item) -> None:
        self._splice(at, 1, item)

    def insert(self, at: int, item: Item) -> None:
        self._splice(at, 0, item)

    def _splice(self, at: int, removed: int, item: Item) -> None:
        number, at = self._place(at)
        if number == len(self.pages):
            self.rest[at : at + removed] = [item]
            return
        items = self.pages[number].items()
        items[at : at + removed] = [item]
        self.pages[number] = Page.of(items)
        self._starts[number + 1 :] = [start + 1 - removed for start in self._starts[number + 1 :]]

    def extend(self, items: Iterable[Item]) -> None:
        items = iter(items)
        self.rest += islice(items, PAGE)
        while len(self.rest) >= PAGE:
            self._add(Page.of(self.rest))
            self.rest = list(islice(items, PAGE))


def gathered(items: Iterable[Item]) -> list[Item] | Paged[Item]:
    items = iter(items)
    first = list(islice(items, PAGE))
    return first if len(first) < PAGE else Paged([Page.of(first)], items)


def extended(held: list[Item] | Paged[Item], items: list[Item]) -> list[Item] | Paged[Item]:
    """`held` itself, unless that has grown too long for a list."""
    held.extend(items)
    return gathered(held) if isinstance(held, list) and len(held) >= PAGE else held


def joined(*pieces: Sequence[Item]) -> Sequence[Item]:
    if len(filled := [piece for piece in pieces if piece]) == 1:
        return filled[0]
    if Paged not in map(type, filled):
        return gathered(chain.from_iterable(filled))
    pages: list[Page[Item]] = []
    rest: list[Item] = []
    for piece in filled:
        if isinstance(piece, Paged) and piece.pages:
            pages += [Page.of(rest), *piece.pages] if rest else piece.pages
            rest = list(piece.rest)
        else:
            rest += piece
    return Paged(pages, rest)


def field_of(records: Sequence[Any], name: str) -> Sequence[Any]:
    if type(records) is Paged:
        return Paged([page.field(name) for page in records.pages], field_of(records.rest, name))
    return list(map(attrgetter(name), records))


def sifted(records: Paged[Item], test: Callable[..., list[bool]], *names: str) -> Paged[Item]:
    """Those that pass `test`, which is given the named fields of many records at a time."""
    pages = [p.only(test(*(p.field(name).items() for name in names))) for p in records.pages]
    wanted = test(*(field_of(records.rest, name) for name in names))
    return Paged(pages, compress(records.rest, wanted))
