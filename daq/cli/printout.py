"""Holds a sheet's runs on disk until they can be printed in order, however many there are."""

import json
from collections.abc import Iterator
from datetime import datetime
from typing import IO

import click
from pydantic_core import to_json

from daq.cli.common import print_json
from daq.cli.text import results_text
from daq.views import SCHEMA, Json, results_view

_FEW = 500  # more runs than this are printed one to a line


class Printout:
    def __init__(self, file: IO[bytes], compares: bool) -> None:
        self._file, self._compares = file, compares
        self._places: list[tuple[float, int]] = []  # each run's start, and where it is in the file
        self._to_compare: list[Json] = []

    def add(self, run: Json) -> None:
        self._places.append((datetime.fromisoformat(run["start"]).timestamp(), self._file.tell()))
        self._file.write(to_json(run, ensure_ascii=True) + b"\n")
        if self._compares and run["duct"]:
            self._to_compare.append({key: run[key] for key in run if key != "checks"})

    def _lines(self) -> Iterator[str]:
        for _, place in sorted(self._places):
            self._file.seek(place)
            yield self._file.readline().decode().rstrip()

    def print(self, as_json: bool) -> None:
        if len(self._places) <= _FEW:
            results = results_view(map(json.loads, self._lines()))
            print_json(results) if as_json else click.echo(results_text(results))
            return
        comparisons = results_view(self._to_compare)["comparisons"]
        if as_json:
            click.echo(f'{{"schema": {SCHEMA}, "runs": [')
            for number, line in enumerate(self._lines(), 1):
                click.echo(line + ("," if number < len(self._places) else ""))
            click.echo(f'], "comparisons": {json.dumps(comparisons)}}}')
            return
        for line in self._lines():
            click.echo(results_text({"runs": [json.loads(line)]}) + "\n")
        if comparisons:
            click.echo(results_text({"runs": [], "comparisons": comparisons}))
