"""Sheets as people save them give the same result."""

import csv
import io
import json
import random
import re
from datetime import datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calc.records import Reading, Step, StepChange
from daq.sheet.cells import guard, unguard
from daq.sheet.numbers import beyond_doubt
from daq.sheet.writer import sheet_text
from tests.support.command import ductflow
from tests.support.sheets import (
    CONFIG,
    save,
    text_of,
    utc,
    workbook_of,
)

METHODS = ("tracer-sop", "tracer-e2029", "pitot", "rate-meter", "volume-meter")
NUMBER = re.compile(r"-?\d+(\.\d+)?")


def each_number(rows, change):
    labels = [at for at, name in enumerate(rows[0]) if name == "position"]
    return [
        [change(c) if NUMBER.fullmatch(c) and at not in labels else c for at, c in enumerate(row)]
        for row in rows
    ]


def each_time(rows, change, *headings):
    body = [[*change(datetime.fromisoformat(row[0])), *row[1:]] for row in rows[1:]]
    return [[*(headings or ["time"]), *rows[0][1:]], *body]


def dated(rows, *spellings, headings=()):
    return text_of(each_time(rows, lambda t: map(t.strftime, spellings), *headings))


def grouped(thousands, mark):
    signs = str.maketrans({",": thousands, ".": mark})
    return lambda cell: f"{float(cell):,}".translate(signs)


def shuffled(rows):
    keys = {row[0]: random.Random(row[0]).random() for row in rows}
    return [rows[0], *sorted(rows[1:], key=lambda row: keys[row[0]])]


def serial(time):
    return [f"{46023 + (time - datetime(2026, 1, 1)) / timedelta(days=1):.5f}".rstrip("0.")]


def in_words(heading):
    name, bracket, unit = heading.partition("[")
    return f" {name.replace('_', ' ').title()}{bracket and f'({unit[:-1]})'} "


def units_below(rows):
    parts = [heading.rstrip("]").partition(" [") for heading in rows[0]]
    return [[p[0] for p in parts], [p[2] for p in parts], *rows[1:]]


TITLE = [["Acme Stack Testing; plant 4"], ["Date", "12 May 2026", "Run", "R1"], []]
VARIANTS = {
    "bom": lambda rows: text_of(rows).encode("utf-8-sig"),
    "utf-16 tabs": lambda rows: text_of(rows, "\t").encode("utf-16"),
    "utf-16 unmarked": lambda rows: text_of(rows).encode("utf-16-be"),
    "cp1252": lambda rows: text_of(rows).replace("[deg", "[°").encode("cp1252"),
    "old line ends": lambda rows: text_of(rows, lineterminator="\r", quoting=csv.QUOTE_ALL),
    "german": lambda rows: "sep=;\n" + text_of(each_number(rows, grouped(".", ",")), ";"),
    "french": lambda rows: text_of(each_number(rows, grouped("\u202f", ",")), ";"),
    "swiss": lambda rows: text_of(each_number(rows, grouped("'", ".")), ";"),
    "thousands": lambda rows: text_of(each_number(rows, grouped(",", "."))),
    "titles": lambda rows: text_of([*TITLE, *rows[:3], [], [""] * 30, rows[0], *rows[3:]]),
    "summary": lambda rows: text_of([*rows, ["Average", "", "", "5"]]),
    "words": lambda rows: text_of([map(in_words, rows[0]), *rows[1:]]),
    "units below": lambda rows: text_of(units_below(rows)),
    "dots": lambda rows: dated(rows, "%d.%m.%Y %H.%M"),
    "month name": lambda rows: dated(rows, "%b %d, %Y %I:%M:%S %p"),
    "compact": lambda rows: dated(rows, "%Y%m%dT%H%M%SZ"),
    "two columns": lambda rows: dated(rows, "%d-%b-%y", "%H:%M", headings=("Date", "Time")),
    "no colon": lambda rows: dated(rows, "%Y-%m-%d", "%H%M", headings=("Date", "Time")),
    "order in heading": lambda rows: dated(rows, "%m/%d/%y %H:%M", headings=["Date (mm/dd/yy)"]),
    "serial": lambda rows: text_of(each_time(rows, serial)),
    "shuffled": lambda rows: text_of(shuffled(rows)),
    "xlsx": lambda rows: workbook_of(
        [["Read me"]], TITLE + each_time(each_number(rows, float), lambda t: [t])
    ),
    "xlsx two columns": lambda rows: workbook_of(
        each_time(each_number(rows, float), lambda t: [t.date(), t.time()], "date", "time")
    ),
    "xlsx text": lambda rows: workbook_of(each_number(rows, grouped(".", ","))),
}


@pytest.mark.parametrize("method", METHODS)
def test_every_way_of_saving_an_example_gives_its_result(method, tmp_path):
    station, sheet = CONFIG / f"{method}.toml", CONFIG / f"{method}.csv"
    expected = ductflow("calc", station, sheet, "--json").stdout
    assert json.loads(expected)["runs"][0]["status"] == "valid"
    rows = list(csv.reader(sheet.read_text("utf-8").splitlines()))
    for name, variant in VARIANTS.items():
        done = ductflow("calc", station, save(tmp_path / "sheet", variant(rows)), "--json")
        assert done.stdout == expected, f"{name}: {done.stderr}"
        assert bool(done.stderr) == (name in ("shuffled", "summary")), f"{name}: {done.stderr}"


CONTRARY = 'date_order = "dmy"\nrepeated_hour = "first"\nunits.dp = "kPa"\nencoding = "cp1251"\n'


def through_a_spreadsheet(text, mark, separator):
    """Whatever looks like a number is rewritten as one."""
    rows = list(csv.reader(io.StringIO(text, newline="")))
    rows = [[float(c) if re.fullmatch(r"-?[\d.]+(e-?\d+)?", c) else c for c in r] for r in rows]
    if separator is None:
        return workbook_of(rows)
    shown = [[c if isinstance(c, str) else f"{c:.15G}".replace(".", mark) for c in r] for r in rows]
    return text_of(shown, separator)


@pytest.mark.parametrize("mark", ".,")
def test_an_export_reads_back_whatever_the_settings(read, mark):
    (start,) = utc("2026-11-01 07:10:00.250")
    records = [
        StepChange(start, Step.RUN, "007", None, "1.10"),
        Reading(start, "dp", 1.234, 2, 1.125, 1200, 1500, ("stale",), root=1.111),
        StepChange(start + 60, Step.RUN, "Prüfung", None, "1e3"),
        Reading(start + 60, "note", None, 3, note='=1,500; "a"\nb'),
    ]
    text, setting = sheet_text(records, read.station().zone), f'{CONTRARY}decimal_mark = "{mark}"'
    assert (read(text, setting), read.warnings) == (records, [])
    for style in ((".", ","), (".", None)):
        assert read(through_a_spreadsheet(text, *style), setting) == records
    assert read(through_a_spreadsheet(text, mark, ";"), setting) == records


@pytest.mark.parametrize(
    ("number", "written"),
    [("0.397", "0.3970"), ("-1522.277", "-1522.2770"), ("1.234e-05", "1.2340e-05"), ("1.5", "1.5")],
)
def test_an_export_has_no_number_with_three_decimals(number, written):
    assert beyond_doubt(number) == written


@settings(max_examples=200)
@given(st.text("01'-=.e/ aMr", max_size=5))
def test_guarded_text_comes_back(text):
    assert unguard(guard(text)) == text
