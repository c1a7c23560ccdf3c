"""The rows that are read by pattern, against the XML parser and against openpyxl."""

import io
import random
import re
import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import pytest
import xlsxwriter

from daq.sheet.cells import CellError
from daq.sheet.workbook import Workbook, archive, texts
from daq.sheet.workbook.plain import PlainRows
from tests.support.sheets import save
from tests.support.workbooks import SHEET, SOFFICE, edited, ours, saved_by_libreoffice, theirs

TEXTS = "xl/sharedStrings.xml"
COUNT = 120


def table():
    draw, start = random.Random(1), datetime(2026, 3, 2, 8)
    for row in range(COUNT):
        mixed = [None, True, "run", " a ", 7, time(8, 5), start]
        yield [
            start + timedelta(seconds=61 * row),
            "ü & <b>" if row == 50 else f"R{row // 3}",
            draw.choice(mixed),
            None,
            round(draw.uniform(-900, 900), draw.randrange(12)),
            draw.choice([None, 1e-7, 3, 6.02e23]),
        ]


def by_xlsxwriter(**options):
    options["default_date_format"] = "yyyy-mm-dd hh:mm:ss"
    with xlsxwriter.Workbook(data := io.BytesIO(), options) as book:
        sheet, bold = book.add_worksheet(), book.add_format({"bold": True})
        for row, cells in enumerate(table()):
            sheet.write_row(row + row // 40, 0, cells)
            sheet.write_blank(row + row // 40, 27, None, bold)
    return data.getvalue()


def with_formulas():
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for row in range(COUNT):
            sheet.write_formula(row, 0, f"=ROW()+{row}/8", None, 1 + row * 9 / 8)
            sheet.write_formula(row, 1, f'=IF(A{row + 1}<>10,"R"&1,"x")', None, "R1")
    return data.getvalue()


def by_openpyxl(**options):
    book = openpyxl.Workbook(**options)
    for row, cells in enumerate(table(), 1):
        book.active.append(cells)
        book.active.cell(row, 4).number_format = "0.0"
    book.save(data := io.BytesIO())
    return data.getvalue()


def like_excel(book):
    prefix = 'xmlns:x14ac="http://schemas.microsoft.com/office/spreadsheetml/2009/9/ac"'
    book = edited(book, "<worksheet ", f"<worksheet {prefix} ", SHEET)
    return edited(book, "(<row [^>]*)", r'\1 x14ac:dyDescent="0.25"', SHEET)


WRITTEN = {
    "shared": by_xlsxwriter(),
    "inline": by_xlsxwriter(constant_memory=True),
    "1904": by_xlsxwriter(date_1904=True),
    "like Excel": like_excel(by_xlsxwriter()),
    "formulas": with_formulas(),
    "shared formulas": edited(with_formulas(), "<f>R.*?</f>", '<f t="shared" si="0"/>', SHEET),
    "openpyxl": by_openpyxl(),
    "openpyxl ISO": by_openpyxl(iso_dates=True),
}


@pytest.fixture
def by_pattern(monkeypatch):
    """The rows that have been read by pattern. Blocks are short, so that a sheet has many."""
    taken, read = [], PlainRows.read

    def watched(*arguments):
        taken.extend((rows := read(*arguments)) or ())
        return rows

    monkeypatch.setattr(archive, "_BLOCK", 1000)
    monkeypatch.setattr(PlainRows, "read", watched)
    return taken


@pytest.mark.parametrize("writer", WRITTEN)
def test_they_are_read_as_openpyxl_reads_them(writer, by_pattern):
    assert ours(WRITTEN[writer]) == theirs(WRITTEN[writer])
    assert len(by_pattern) > 0.8 * COUNT


@pytest.mark.skipif(SOFFICE is None, reason="LibreOffice is not installed")
def test_and_so_they_are_once_libreoffice_has_saved_them(tmp_path, by_pattern):
    book = save(tmp_path / "book.xlsx", WRITTEN["shared"])
    saved = (saved_by_libreoffice(tmp_path, book) / book.name).read_bytes()
    assert ours(saved) == theirs(saved)
    assert len(by_pattern) > 0.8 * COUNT


def outcome(book):
    rows = []
    try:
        rows.extend(Workbook(io.BytesIO(book), None).rows())
    except CellError as error:
        return rows, (str(error), error.column, error.row)
    return rows, None


ROWS, ITEMS = "(?:<row .*?</row>){12}", "(?:<si>.*?</si>){25}"
# Each is made in one place that is drawn at random. Some are sound, and some are damage.
CHANGES = [
    *((ROWS, rf"{a}\g<0>{b}") for a, b in [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?a ", "?>")]),
    (ROWS, r"<other>\g<0></other>"),
    (ROWS, r"\g<0>\g<0>"),
    (ROWS, ""),
    ("</row>", ""),
    ("</row>", "</row>\n"),
    ("</row>", "</row></sheetData><sheetData>"),
    ("</row>", '<c r="AD1"><v>1</v></c></row>'),
    (r'(<row r="\d+")', r'\1 xmlns="other"'),
    *((r'(<(?:row|c) r="\w+")', rf"\1{more}") for more in (' r="1"', " a", ' y:a="1"', ' a=">"')),
    *((r'<row r="\d+"', f"<row{name}") for name in ("", ' r="0"', ' r="7"', ' r="5000001"')),
    *((r'<c r="[A-Z]+', f'<c r="{letters}') for letters in ("A", "D", "ZZ", "a")),
    (r'(<c r="[A-Z]+)\d+', r"\g<1>1"),
    (r'<c r="\w+"', "<c"),
    *((r' s="\d+"', f" s={style}") for style in ('"99"', "'1'", '"&#49;"', '""')),
    *((r' t="\w+"', f' t="{kind}"') for kind in ("n", "s", "b", "d", "e", "str", "inlineStr")),
    *(
        ("(?<=<[vt]>)[^<]*", value)
        for value in ("", " 1 ", "-1", "999", "x", "nan", "1e999", "-0", "1_0", "&#49;", "&", "é")
    ),
    *(("(?<=<t>)", text) for text in ("_x000D_", "\r\n", "\x01", "]]>", "&amp;", "<!-- -->")),
    ("<v>", "<f>1+1</f><v>"),
    ("<v>[^<]*</v>", "<f>1+1</f>"),
    *(("(?<=</f><v>)[^<]*", value) for value in ("", "0", "0.5")),
    *(("(?<=<f>)", text) for text in ("&", "&lt;", "&x;", "<")),
    ("<v>[^<]*</v>", "<v/>"),
    ("</v>", "</t></is>"),
    ("><v>", "/><v>"),
    ("<t>[^<]*</t>", r"<r>\g<0></r><r>\g<0></r>"),
    (ITEMS, r"<!--\g<0>-->\g<0>"),
    ("</si>", "</si><si/>"),
]


def changed(book, draw):
    with zipfile.ZipFile(io.BytesIO(book)) as old:
        parts = {name: old.read(name).decode() for name in old.namelist()}
    for pattern, replacement in draw.sample(CHANGES, 2):
        places = [
            (name, match)
            for name in (SHEET, TEXTS)
            for match in re.finditer(pattern, parts.get(name, ""))
        ]
        if places:
            name, match = draw.choice(places)
            before, after = parts[name][: match.start()], parts[name][match.end() :]
            parts[name] = before + match.expand(replacement) + after
    with zipfile.ZipFile(data := io.BytesIO(), "w") as new:
        for name, text in parts.items():
            new.writestr(name, text)
    return data.getvalue()


def test_cells_and_errors_are_those_of_the_xml_parser(by_pattern, monkeypatch):
    draw, refused = random.Random(2), 0
    for _ in range(300):
        monkeypatch.setattr(archive, "_BLOCK", draw.randrange(100, 1500))
        book = changed(draw.choice(list(WRITTEN.values())), draw)
        rows, error = outcome(book)
        with monkeypatch.context() as patch:
            patch.setattr(PlainRows, "read", lambda *_: None)
            patch.setattr(texts, "_plain_items", lambda _: None)
            parsed, parser_error = outcome(book)
        assert error == parser_error
        # The last row before damage may be held back by the parser, which waits for the next.
        assert rows == parsed or (error and rows[: len(parsed)] == parsed)
        refused += bool(error)
    assert 75 < refused < 225
    assert len(by_pattern) > 300 * COUNT / 3
