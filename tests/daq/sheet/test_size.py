"""Limits, memory and progress."""

import errno
import io
import random
import subprocess
import sys
import tracemalloc
import zipfile
from datetime import datetime, timedelta

import pytest

from benchmarks import year_sheets
from calc import paged
from daq import progress
from daq.errors import InputError
from daq.sheet import limits, table
from daq.sheet.calculation import calculate_sheet
from daq.sheet.reader import read_sheet
from daq.sheet.shelf import shelf_on_disk
from daq.sheet.spool import Spool
from daq.station import load_station
from tests.support.sheets import (
    AT,
    CONFIG,
    HEAD,
    ROWS,
    Reader,
    save,
    singly,
    times,
    workbook_of,
)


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


def test_a_run_may_change_position_5000_times(read):
    def sheet(moves):
        rows = (f"{AT}0,run,R{row // (moves + 1)},{row % 2},1\n" for row in range(2 * moves + 2))
        return "time,step,run,position,dp [Pa]\n" + "".join(rows)

    assert len(read.values(sheet(5000))) == 10_002
    assert "line 5003: a run or a step has at most 5,000 changes" in read.refusal(sheet(5001))


@pytest.mark.parametrize("name", [name for name in year_sheets.SHEETS if "one-run" in name])
def test_memory_does_not_grow_with_a_run(name, tmp_path, monkeypatch):
    monkeypatch.setattr(table, "_BATCH", 480)
    monkeypatch.setattr(paged, "PAGE", 480)  # so that every day ends a page
    monkeypatch.setattr(limits, "MB", 1000)
    sheet, path, peaks = year_sheets.SHEETS[name], tmp_path / "sheet.csv", []
    station = load_station(CONFIG / f"{sheet.station}.toml", devices=False)
    for days in (1, 3, 9):
        year_sheets.write_csv(path, year_sheets.lines(sheet, days))
        runs = []
        tracemalloc.start()
        calculate_sheet(station, path, runs.append, lambda warning: None)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        (measured,) = runs
        assert measured.run.results["flow_std_wet"] > 0
        assert measured.run.stage.end - measured.run.stage.start > days * 86400 - 3600
    assert peaks[2] < peaks[1] + 400_000  # in lists, the readings added would take 2 MB or more


def test_a_full_temporary_folder_is_named(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Spool, "append", full)
    with shelf_on_disk(), pytest.raises(InputError, match=r"temporary folder.*No space left"):
        paged.gathered(range(paged.PAGE))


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
        read_at = (r.time for *_, records in rows for r in singly(records[-1]))
        first = next(read_at)
        assert all(time == first + 60 * minute for minute, time in enumerate(read_at, 1))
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
    code = "import sys, daq.daemon, daq.sheet.calculation; "
    code += "sys.exit('daq.sheet.workbook' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
