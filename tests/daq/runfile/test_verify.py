import hashlib
import json
import shutil

import pytest

from tests.support.command import ductflow
from tests.support.field_days import rate_day
from tests.support.run_files import export_day, export_example, read_json


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return export_example("tracer-sop", tmp_path_factory.mktemp("runs"))


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy")


def differences(folder):
    done = ductflow("verify", folder, "--json")
    found = json.loads(done.stdout)
    assert (done.exit_code, found["ok"]) == ((1, False) if found["differences"] else (0, True))
    return {(difference["kind"], difference["where"]) for difference in found["differences"]}


def replace(path, old, new):
    assert old.encode() in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode()))


def list_hashes(folder, hashes):
    manifest = read_json(folder / "manifest.json")
    manifest["sha256"] |= hashes
    (folder / "manifest.json").write_text(json.dumps(manifest))


def rehash(folder, name):
    list_hashes(folder, {name: hashlib.sha256((folder / name).read_bytes()).hexdigest()})


def rewrite_run(folder, change):
    results = read_json(folder / "results.json")
    change(results["runs"][0])
    (folder / "results.json").write_text(json.dumps(results))
    rehash(folder, "results.json")


def test_an_untouched_run_file_passes(folder):
    done = ductflow("verify", folder)
    assert done.exit_code == 0
    assert "6 files match their hashes; recomputed, run R1 is valid" in done.stdout


def test_each_changed_missing_and_extra_file_is_named(folder):
    replace(folder / "report.html", "valid", "void")
    (folder / "workbook.xlsx").unlink()
    (folder / "more").mkdir()
    (folder / "more" / "note.txt").touch()
    expected = {
        ("changed", "report.html"),
        ("missing", "workbook.xlsx"),
        ("extra", "more/note.txt"),
    }
    assert differences(folder) == expected
    assert "FAILED, with 3 differences\n" in ductflow("verify", folder).stdout


@pytest.mark.parametrize(
    ("name", "old", "new"), [("sheet.csv", "3031.7", "3131.7"), ("station.toml", "99.5 %", "99 %")]
)
def test_changed_data_show_even_under_a_fresh_hash(folder, name, old, new):
    replace(folder / name, old, new)
    assert ("changed", name) in differences(folder)
    rehash(folder, name)
    assert ("result", "R1.results.flow_std_wet") in differences(folder)
    assert "R1.results.flow_std_wet: results.json has " in ductflow("verify", folder).stdout


@pytest.mark.parametrize(
    ("where", "change"),
    [
        ("R1.status", lambda run: run.update(status="void")),
        ("R1.standard.temperature", lambda run: run["standard"].update(temperature=273.15)),
        ("R1.results.flow_std_wet", lambda run: run["results"]["flow_std_wet"].update(unit="m3/h")),
        ("R1.results.flow_std_dry", lambda run: run["results"].pop("flow_std_dry")),
        ("R1.results.velocity", lambda run: run["results"].update(velocity={"value": 3})),
        ("R1.checks.sop.drift.value", lambda run: run["checks"]["sop.drift"].update(value=0)),
        ("R1.checks.sop.drift.outcome", lambda r: r["checks"]["sop.drift"].update(outcome="fail")),
        ("R1.deviations", lambda run: run["deviations"].append({"limit": "drift"})),
    ],
)
def test_a_changed_result_is_named(folder, where, change):
    rewrite_run(folder, change)
    assert differences(folder) == {("result", where)}


@pytest.mark.parametrize(("error", "passes"), [(9e-7, True), (1.1e-6, False)])
def test_rounding_is_forgiven(folder, error, passes):
    def nudge(run):
        run["results"]["flow_std_wet"]["value"] *= 1 + error

    rewrite_run(folder, nudge)
    assert (not differences(folder)) == passes


def test_another_versions_wording_and_fields_are_forgiven(folder):
    def another_version(run):
        for check in run["checks"].values():
            check.update(message="reworded", limit="reworded", added=1)
        run["checks"]["sop.newer"] = run["checks"].pop("sop.spacing")
        run["results"]["newer"] = {"value": 1, "unit": "furlong"}
        run["newer"] = run.pop("figures")

    rewrite_run(folder, another_version)
    assert differences(folder) == set()


def test_no_path_leads_out_of_the_folder(folder):
    (outside := folder.parent / "outside").write_bytes(b"x")
    paths = ["../outside", str(outside), "link", "linked/outside"]
    (folder / "link").symlink_to(outside)
    (folder / "linked").symlink_to(folder.parent)
    list_hashes(folder, dict.fromkeys(paths, hashlib.sha256(b"x").hexdigest()))
    assert {where for _, where in differences(folder)} == {*paths, "linked"}


@pytest.mark.parametrize("name", ["manifest.json", "results.json", "sheet.csv", "station.toml"])
@pytest.mark.parametrize("content", [None, b"", b"\xff\x00", b"[]", b'{"runs": [1], "sha256": 2}'])
def test_a_broken_file_is_a_difference(folder, name, content):
    (folder / name).unlink()
    if content is not None:
        (folder / name).write_bytes(content)
    assert name in {where for _, where in differences(folder)}


def test_another_folder_is_bad_input(folder):
    done = ductflow("verify", folder.parent)
    assert done.exit_code == 2
    assert f"such as {folder}" in done.stderr
    assert ductflow("verify", folder / "nowhere").exit_code == 2


def test_a_unit_that_names_other_conditions_is_a_difference(tmp_path):
    (folder,) = export_day(rate_day({"flow_unit": "scmh"}), tmp_path)
    rewrite_run(folder, lambda run: run["results"]["flow_std_wet"].update(unit="Nm3/h"))
    assert differences(folder) == {("result", "R1.results.flow_std_wet.unit")}
