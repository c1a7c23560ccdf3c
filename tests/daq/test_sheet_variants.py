"""Sheets as people save them give the same result, or a message that names the cell."""

import csv
import io
import json
import random
import re
import subprocess
import sys
import tracemalloc
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from calc.records import Reading, Step, StepChange
from daq.errors import InputError
from daq.sheet import limits, progress, table
from daq.sheet.cells import guard, unguard
from daq.sheet.reader import read_sheet
from daq.sheet.writer import sheet_text
from daq.station import parse_station
from tests.support.command import ductflow

CONFIG = Path(__file__).parents[2] / "config"
METHODS = ("tracer-sop", "tracer-e2029", "pitot", "rate-meter", "volume-meter")
NUMBER = re.compile(r"-?\d+(\.\d+)?")


def text_of(rows, separator=",", **options):
    csv.writer(text := io.StringIO(), delimiter=separator, **options).writerows(rows)
    return text.getvalue()


def workbook_of(*sheets, formats=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet(f"Day {len(book.worksheets) + 1}")
        for row in rows:
            sheet.append(row)
        for cell, number_format in (formats or {}).items():
            sheet[cell].number_format = number_format
    book.save(data := io.BytesIO())
    return data.getvalue()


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


def save(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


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


class Reader:
    """Reads a sheet for the pitot example, in Chicago, with `setting` under [sheet]."""

    def __init__(self, folder):
        self.path = folder / "sheet"

    def station(self, setting=""):
        text = (CONFIG / "pitot.toml").read_text("utf-8").replace('"UTC"', '"America/Chicago"')
        return parse_station(f"{text}\n[sheet]\n{setting}", self.path, devices=False)

    def __call__(self, content, setting=""):
        self.warnings = []
        rows = read_sheet(save(self.path, content), self.station(setting), self.warnings.append)
        return [record for _, _, records in rows for record in records]

    def values(self, content, setting=""):
        return [r.value for r in self(content, setting) if isinstance(r, Reading)]

    def times(self, content, setting=""):
        return [r.time for r in self(content, setting) if isinstance(r, Reading)]

    def refusal(self, content, setting=""):
        with pytest.raises(InputError) as refused:
            self(content, setting)
        return str(refused.value)


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "_BATCH", 2)  # so that what settles a cell lies in another batch
    return Reader(tmp_path)


def numbers(*cells, separator=";", heading="dp [Pa]"):
    rows = [["2026-03-02 08:00", "run", "R1", cell] for cell in cells]
    return text_of([["time", "step", "run", heading], *rows], separator)


def times(*cells, heading="time"):
    rows = [f"{cell};run;R1;1\n" for cell in cells]
    return "".join([f"{heading};step;run;dp [Pa]\n", *rows])


def utc(*texts):
    return [datetime.fromisoformat(f"{text}Z").timestamp() for text in texts]


@pytest.mark.parametrize(
    ("cells", "separator", "setting", "expected"),
    [
        (["1,500", "7", "0,505"], ";", "", [1.5, 7, 0.505]),
        (["1.500", "7", "0,505"], ";", "", [1500, 7, 0.505]),
        (["1,500", "7", "0.505"], "\t", "", [1500, 7, 0.505]),
        (["1,500", "7", "1,000,000"], ",", "", [1500, 7, 1e6]),
        (["1.500", "7", "1.000.000"], ";", "", [1500, 7, 1e6]),
        (["1,500"], ";", 'decimal_mark = ","', [1.5]),
        (["1,500"], ",", 'decimal_mark = "."', [1500]),
        (["1.500"], ",", "", [1.5]),
        (["1.500"], ",", 'decimal_mark = ","', [1.5]),
        (["1,500", "0,5"], ";", 'decimal_mark = "."', [1.5, 0.5]),
        (["0.5", "0,5", "−１２．５", "1,5E+03", "2,5 Pa"], ";", "", [0.5, 0.5, -12.5, 1500, 2.5]),
    ],
)
def test_the_decimal_mark(read, cells, separator, setting, expected):
    assert read.values(numbers(*cells, separator=separator), setting) == expected


@pytest.mark.parametrize(
    ("cells", "setting", "expected"),
    [
        (["3/4/2026 8:00", "3/4/2026 8:01", "25/4/2026 8:00"], "", "2026-04-03 13:00"),
        (["3/4/2026 8:00", "3/4/2026 8:01", "3/25/2026 8:00"], "", "2026-03-04 14:00"),
        (["3/4/2026 8:00", "25/4/2026 8:00"], 'date_order = "mdy"', "2026-04-03 13:00"),
        (["3/4/2026 8:00 PM"], 'date_order = "mdy"', "2026-03-05 02:00"),
        (["26/04/03 8:00"], 'date_order = "ymd"', "2026-04-03 13:00"),
        (["3/3/2026 12:10 a.m."], "", "2026-03-03 06:10"),
        (["2026-03-03 08.30"], "", "2026-03-03 14:30"),
        (["3. März 2026 08:30:15,5"], "", "2026-03-03 14:30:15.5"),
        (["46084,375"], "", "2026-03-03 15:00"),
    ],
)
def test_the_first_time(read, cells, setting, expected):
    assert read.times(times(*cells), setting)[:1] == utc(expected)


@pytest.mark.parametrize(
    ("zone", "hour"), [("UTC", 8), ("UTC+1", 7), ("Asia/Dubai", 4), ("local", 14), ("hh:mm", 14)]
)
def test_a_zone_in_the_heading(read, zone, hour):
    sheet = times("2026-03-02 08:00", heading=f"Time ({zone})")
    assert read.times(sheet) == utc(f"2026-03-02 {hour:02}:00")


def autumn(*clocks):
    return times(*(f"2026-11-01 {clock}" for clock in clocks))


@pytest.mark.parametrize(
    ("clocks", "setting", "expected"),
    [
        ("00:50 01:20 01:50 01:20 01:50 02:20", "", "05:50 06:20 06:50 07:20 07:50 08:20"),
        ("01:59 01:00", 'repeated_hour = "first"', "06:59 07:00"),
        ("01:10 01:20", 'repeated_hour = "first"', "06:10 06:20"),
        ("01:10 01:20", 'repeated_hour = "second"', "07:10 07:20"),
        ("01:10 01:20-05:00", 'repeated_hour = "second"', "06:20 07:10"),
    ],
)
def test_the_repeated_hour(read, clocks, setting, expected):
    found = read.times(autumn(*clocks.split()), setting)
    assert found == utc(*(f"2026-11-01 {clock}" for clock in expected.split()))


HEAD = "time,step,run,dp [Pa],static [Pa],note\n"
AT = "2026-03-02 08:0"
LATE = f"{HEAD}{AT}0,run,R1,1\n{AT}5,idle\n{AT}2,,,2\n"
ROWS = [["time", "step", "run", "co2 [%]", "dp [Pa]"], [datetime(2026, 3, 2, 8), "run", "R1"]]
REFUSED = [
    (numbers("7", "1,500"), "D3", "decimal_mark"),
    (numbers("1.500"), "D2", "decimal_mark"),
    (numbers("0.5", "0,5", "1,500"), "D4", "D2 has 0.5 and D3 has 0,5"),
    (numbers("1.500", "0,5", separator=","), "D2", "decimal_mark"),
    (numbers("1,5,0"), "D2", "not a number"),
    (numbers("10²"), "D2", "not a number"),
    (numbers("1\n2"), "D2", "not a number"),
    (numbers("2 kPa"), "D2", "not a number"),
    (numbers("2", heading="dp"), "D1", 'units.dp = "Pa"'),
    (numbers("2", heading="Area (m²)"), "D1", "GC peak"),
    (times("2026-03-02 08:00", "3/4/2026 8:00"), "A3", 'date_order = "dmy" or "mdy"'),
    (times("25/03/26 8:00"), "A2", 'date_order = "dmy" or "ymd"'),
    (times("25/3/2026 8:00", "3/26/2026 8:00"), "A3", "'25/3/2026' in A2"),
    (times("2026-02-30 08:00"), "A2", "cannot be read"),
    (times("2026-03-02"), "A2", "cannot be read"),
    (times("08:00"), "A2", "no date"),
    (times("46084.38"), "A2", "too few digits"),
    (times("2026-03-02;0.30", heading="date;time"), "B2", "too few digits"),
    (times("2026-03-02 08:00", heading="time (EST)"), "A1", "not a time zone"),
    (times("2026-03-08 02:30"), "A2", "skipped"),
    (times("2026-03-02 12:55", "2026-03-02 1:05"), "A3", "13:05"),
    (times("2026-03-02 23:55", "2026-03-02 00:05"), "A3", "next day"),
    (times("2026-03-02;23:55", ";00:05", heading="date;time"), "A3", "date is empty"),
    (times("2026-03-02;2026-03-03 08:00", heading="date;time"), "A2", "not that of the time"),
    (autumn("00:50", "01:20", "02:20"), "A3", "repeated_hour"),
    (autumn("01:10", "01:30", "01:20", "01:40"), "A2", "repeated_hour"),
    (autumn("02:10", "01:50", "01:10", "00:50"), "A3", "repeated_hour"),
    (LATE, "B4", "continue_by_time"),
    (f"{HEAD}{AT}0,run,R1,1\n{AT}5,idle\n{AT}6,idle\n{AT}5,run,R1,2\n", "A5", "cut run R1"),
    (f"{HEAD}{AT}0,run,R1,1,,\n{AT}1,run,R1,1,5,,\n", "D3", "1,5 may be one number"),
    (f'{HEAD}{AT}0,run,R1,1,,"\n{AT}1,run,R1,2,,"\n', "F2", "lone quote"),
    (f'{HEAD}{AT}0,run,R1,1,,"a\nb"\n{AT}1,,,x', "D3", "line 4"),
    (f"{HEAD},run,R1,1", "A2", "time is empty"),
    (workbook_of([ROWS[0], [*ROWS[1], 9, "=1+1"]]), "E2", "no saved result"),
    (workbook_of([ROWS[0], [*ROWS[1], 9, "1,500"]]), "E2", "decimal_mark"),
    (workbook_of([ROWS[0], [*ROWS[1], 9, 1]], formats={"E2": "0%"}), "E2", "not a number"),
    (workbook_of([ROWS[0], [*ROWS[1], 9, 1]], formats={"E2": "d-mmm"}), "E2", "not a number"),
]


@pytest.mark.parametrize(("content", "cell", "words"), REFUSED, ids=[r[2] for r in REFUSED])
def test_what_could_be_misread_is_refused_with_its_cell(read, content, cell, words):
    message = read.refusal(content)
    assert f"(cell {cell})" in message
    assert words in message


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (f'{HEAD}{AT}0,run,R1,1,,"open\n{AT}1,,,2\n', "line 2: a cell that opens with a quote"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "XLS"),
        (workbook_of(ROWS)[:900], "not a whole XLSX"),
        (workbook_of(ROWS, ROWS), 'worksheet = "Day 1"'),
        (random.Random(1).randbytes(20).replace(b'"', b""), "no time column"),
    ],
    ids=range(5),
)
def test_a_file_that_is_no_sheet(read, content, words):
    assert words in read.refusal(content)


def test_a_setting_gives_a_unit_only_to_a_heading_with_none(read):
    setting = 'units.dp = "inH2O"'
    assert read.values(numbers("2", heading="dp"), setting) == [498.178]
    assert read.values(numbers("2"), setting) == [2]


def test_an_unknown_column_is_named(read):
    assert read.values(numbers("2", heading="Tempreature (K)")) == []
    (warning,) = read.warnings
    assert re.search(r"'Tempreature \(K\)' is unknown.*D1.*did you mean temperature", warning)


def test_a_code_page(read):
    sheet = f"{HEAD}{AT}0,run,Опыт,1".encode("cp1251")
    assert (read(sheet, 'encoding = "cp1251"')[0].run, read.warnings) == ("Опыт", [])
    read(sheet)
    assert ["encoding" in warning for warning in read.warnings] == [True]


def test_empty_labels_in_rows_out_of_order(read):
    assert [getattr(r, "step", None) for r in read(LATE, "continue_by_time = true")] == [
        *("run", None, None, "idle")
    ]
    blocks = f"{HEAD}{AT}5,run,R2,3\n{AT}6,,,4\n{AT}6,,,5\n{AT}0,run,R1,1\n{AT}1,,,2\n"
    found = [r.run if isinstance(r, StepChange) else r.value for r in read(blocks)]
    assert found == ["R1", 1, 2, "R2", 3, 4, 5]
    assert ["(cell A5) is earlier" in warning for warning in read.warnings] == [True]


@pytest.mark.parametrize(("value", "shown"), [(0.095, "0.0%"), (9.5, '0.0"%"'), ("9,5 %", "@")])
def test_a_workbooks_numbers_are_exact_and_its_percentages_are_as_shown(read, value, shown):
    book = workbook_of([["none"]], [ROWS[0], [*ROWS[1], value, 1.234]], formats={"D2": shown})
    assert read.values(book, 'decimal_mark = ","') == approx([0.095, 1.234], rel=1e-12)


def test_a_setting_chooses_the_worksheet(read):
    book = workbook_of(*([ROWS[0], [*ROWS[1], None, dp]] for dp in (1, 2)))
    assert read.values(book, 'worksheet = "day 2"') == [2]
    assert "did you mean Day 2" in read.refusal(book, 'worksheet = "Dy 2"')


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


@settings(max_examples=200)
@given(st.text("01'-=.e/ aMr", max_size=5))
def test_guarded_text_comes_back(text):
    assert unguard(guard(text)) == text


def test_the_limits_on_both_sides(read, monkeypatch):
    def sheet(titles=0, columns=6, note=1):
        return "title\n" * titles + HEAD + f"{AT}0,run,R1,1,,{'x' * note}{',' * (columns - 6)}\n"

    for name, most, words in (
        ("titles", 100, "within 100 rows"),
        ("columns", 500, "at most 500 columns"),
        ("note", 32_767, "at most 32,767 characters"),
    ):
        assert read.values(sheet(**{name: most}).replace("R1,1", "R1,1.5")) == [1.5, None]
        assert words in read.refusal(sheet(**{name: most + 1}))
    assert "a line is over" in read.refusal(sheet(note=1_000_001))
    book = workbook_of([ROWS[0], [*ROWS[1], 9]])
    sizes = {p.filename: p.file_size for p in zipfile.ZipFile(io.BytesIO(book)).infolist()}
    for limit, most, content in (
        ("MAX_BYTES", len(sheet()), sheet()),
        ("MAX_ROWS", 2, sheet()),
        ("MAX_ROWS", 2, book),
        ("MAX_UNPACKED", sum(sizes.values()), book),
    ):
        with monkeypatch.context() as patch:
            patch.setattr(limits, limit, most)
            assert read(content)
            patch.setattr(limits, limit, most - 1)
            assert "at most" in read.refusal(content)
    monkeypatch.setattr(limits, "MAX_HELD", 100)
    assert "texts and styles" in read.refusal(book)


def long_sheet(minutes):
    start = datetime(2026, 4, 1)
    return times(*(start + timedelta(minutes=minute) for minute in minutes))


def test_memory_does_not_grow_with_a_shuffled_sheet(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "_BATCH", 100)
    monkeypatch.setattr(limits, "MB", 1000)  # how much is held before it goes to disk
    read, peaks = Reader(tmp_path), []
    station = read.station()
    for count in (8000, 16_000):
        save(read.path, long_sheet(random.Random(1).sample(range(count), count)))
        rows = read_sheet(read.path, station, lambda warning: None)
        tracemalloc.start()
        first = next(rows)[0]
        assert all(row[0] == first + 60 * minute for minute, row in enumerate(rows, 1))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 200_000  # the rows added would take 3 MB


def test_only_long_work_shows_progress(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_FOR", 0)
    Reader(tmp_path)(long_sheet(range(100)))
    assert capsys.readouterr() == ("", "")
    Reader(tmp_path)(long_sheet(range(6000)))
    out, err = capsys.readouterr()
    assert (out, err.splitlines()[0]) == ("", "sheet: reading row 6,001")


def test_the_workbook_reader_is_loaded_only_for_a_workbook():
    code = "import sys, daq.daemon, daq.sheet.calculation; sys.exit('openpyxl' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
