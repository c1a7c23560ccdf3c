"""Holds a sheet's runs on disk until they can be printed in order, however many there are."""

import json
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import IO

import click
from pydantic_core import to_json

from daq.cli.common import print_json
from daq.cli.text import results_text
from daq.views import SCHEMA, Json, comparisons, for_comparison, results_view

_FEW = 500  # more runs than this are printed one to a line


class Printout:
    """Each run takes two lines of `file`: what is compared, and the whole."""

    def __init__(self, file: IO[bytes], compares: bool) -> None:
        self._file, self._compares = file, compares
        self._places: list[tuple[float, int]] = []  # each run's start, and where it is in the file

    def add(self, run: Json) -> None:
        self._places.append((datetime.fromisoformat(run["start"]).timestamp(), self._file.tell()))
        for view in (for_comparison(run) if self._compares else {}, run):
            if not (line := to_json(view)).isascii():
                line = to_json(view, ensure_ascii=True)  # which is slower by half
            self._file.write(line + b"\n")

    def _lines(self, *, whole: bool) -> Iterator[str]:
        for _, place in sorted(self._places):
            self._file.seek(place)
            brief = self._file.readline()
            yield (self._file.readline() if whole else brief).decode().rstrip()

    def print(self, as_json: bool) -> None:
        runs = self._lines(whole=True)
        if len(self._places) <= _FEW:
            results = results_view(map(json.loads, runs))
            print_json(results) if as_json else click.echo(results_text(results))
            return
        compared = comparisons(map(json.loads, self._lines(whole=False) if self._compares else ()))
        if as_json:
            _print_items(f'{{"schema": {SCHEMA}, "runs": [', runs)
            _print_items('], "comparisons": [', map(json.dumps, compared))
            click.echo("]}")
            return
        for line in runs:
            click.echo(results_text({"runs": [json.loads(line)]}) + "\n")
        for found in compared:
            click.echo(results_text({"runs": [], "comparisons": [found]}) + "\n")


def _print_items(opening: str, items: Iterable[str]) -> None:
    click.echo(opening, nl=False)
    for number, item in enumerate(items):
        # JSON holds no terminal codes, so click need not search it for them.
        click.echo(f"{',' * bool(number)}\n{item}", nl=False, color=True)
    click.echo()
