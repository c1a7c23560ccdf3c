import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from daq import examples
from daq.errors import Failure
from daq.runfile.folder import folder_name, holds, is_copy, put_in_place
from daq.runfile.verification import verify_folder
from tests.support.command import ductflow
from tests.support.field_days import metered, rate_day
from tests.support.run_files import export_day, read_json, snapshot


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_the_same_export_later_changes_nothing(tmp_path):
    day, told = metered(rate_day().wait(1), "rate", [2] * 12, "R2"), []
    export_day(day, tmp_path)
    before = snapshot(tmp_path)
    export_day(day.wait(90), tmp_path, tell=told.append)
    assert (snapshot(tmp_path), told) == (before, [])
    assert names(tmp_path) == ["R1", "R2", "summary.html"]


@pytest.mark.parametrize("name", ["report.html", "workbook.xlsx", "manifest.json", "my notes.txt"])
def test_an_export_edited_by_hand_is_kept(name, tmp_path):
    day, told = rate_day(), []
    (folder,) = export_day(day, tmp_path)
    with (folder / name).open("ab") as file:
        file.write(b" ")
    edited = snapshot(folder)
    export_day(day, tmp_path, tell=told.append)
    assert snapshot(tmp_path / "R1.replaced-1") == edited
    assert told == [f"{folder} held an export that differs; it is kept as R1.replaced-1"]
    assert verify_folder(folder)["ok"]


def test_each_earlier_export_and_summary_is_kept(tmp_path):
    for rate in (1, 2, 3):
        export_day(metered(rate_day().wait(1), "rate", [rate] * 12, "R2"), tmp_path)
    folders = [tmp_path / name for name in ("R2.replaced-1", "R2.replaced-2", "R2")]
    results = [read_json(folder / "results.json")["runs"][0]["results"] for folder in folders]
    assert [found["flow_std_wet"]["value"] for found in results] == pytest.approx([60, 120, 180])
    assert names(tmp_path)[-3:] == [f"summary{n}.html" for n in ("", ".replaced-1", ".replaced-2")]


@pytest.mark.parametrize("attempt", range(10))
def test_exports_at_once_lose_nothing(attempt, tmp_path):
    versions = [dict.fromkeys(("a", "gc/b"), bytes([n])) for n in range(6)]
    together = Barrier(len(versions))

    def put(files):
        together.wait()
        put_in_place(files, tmp_path / "R1", lambda found: holds(found, files), print)

    with ThreadPoolExecutor(len(versions)) as pool:
        list(pool.map(put, versions))
    assert len(names(tmp_path)) == len(versions)
    assert all(any(holds(found, files) for found in tmp_path.iterdir()) for files in versions)
    assert "R1" in names(tmp_path)


@pytest.mark.parametrize("attempt", range(10))
def test_summaries_at_once_lose_nothing(attempt, tmp_path):
    versions = [bytes([n]) for n in range(6)]
    together = Barrier(len(versions))

    def put(page):
        together.wait()
        put_in_place(page, tmp_path / "summary.html", lambda found: is_copy(found, page), print)

    with ThreadPoolExecutor(len(versions)) as pool:
        list(pool.map(put, versions))
    assert sorted(path.read_bytes() for path in tmp_path.iterdir()) == versions


def test_a_full_disk_leaves_the_earlier_export_alone(tmp_path, monkeypatch):
    export_day(rate_day(), tmp_path)
    before = snapshot(tmp_path)

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(Failure, match="No space left"):
        export_day(rate_day(values=[2] * 12), tmp_path)
    assert (snapshot(tmp_path), names(tmp_path)) == (before, ["R1"])


def test_a_sheet_that_does_not_give_the_run_is_not_exported(tmp_path):
    day = rate_day()
    day.runs[0].results["flow_std_wet"] *= 1.001
    with pytest.raises(Failure, match=r"R1\.results\.flow_std_wet: results\.json has 60\.06"):
        export_day(day, tmp_path)
    assert names(tmp_path) == []


def test_folder_names_are_safe_and_distinct():
    awkward = ["..", "a/b", "a_b", "a\\b", "NUL", "summary.html", "R1.replaced-1", "𐐀" * 64, "R1."]
    folders = [folder_name(name) for name in awkward]
    assert len(set(folders)) == len(awkward)
    assert [name for name in folders if name in awkward] == ["a_b"]
    assert all(len(name.encode()) < 200 and not set(name) & set("/\\.") for name in folders)


def test_no_secret_is_exported(tmp_path):
    text = (examples.FOLDER / "pitot.toml").read_text("utf-8")
    text = text.replace('port = "tcp://', 'password = "hush"\nport = "tcp://me:hush@')
    text = text.replace("[web]", '[web]\ntoken_file = "hush"')
    text += '[mqtt]\nurl = "mqtt://127.0.0.1"\nusername = "hush"\npassword_env = "hush"\n'
    (station := tmp_path / "station.toml").write_text(text, "utf-8")
    ductflow("calc", station, examples.FOLDER / "pitot.csv", "--out", tmp_path / "out")
    assert "tcp://127.0.0.1:5020" in (tmp_path / "out/R1/station.toml").read_text("utf-8")
    assert not any(b"hush" in data for data, _ in snapshot(tmp_path / "out").values())


def test_only_an_export_loads_its_libraries():
    arguments = ["calc", *(str(examples.FOLDER / f"pitot.{kind}") for kind in ("toml", "csv"))]
    code = f"""
import sys, daq.daemon, daq.lifecycle, daq.cli.verify
daq.cli.main({arguments!r}, standalone_mode=False)
sys.exit("jinja2" in sys.modules or "xlsxwriter" in sys.modules)"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_summary_does_not_outlive_the_results_that_it_rests_on(tmp_path):
    told = []
    export_day(metered(rate_day().wait(1), "rate", [2] * 12, "R2"), tmp_path)
    export_day(rate_day(values=[3] * 12), tmp_path, tell=told.append)
    assert names(tmp_path) == ["R1", "R1.replaced-1", "R2", "summary.replaced-1.html"]
    assert "summary.html is older than R1" in told[-1]
