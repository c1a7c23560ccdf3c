"""GC files from another locale, or saved again by a spreadsheet."""

import pytest

from drivers.gc.formats.chemstation_csv import parse_lone_signal
from drivers.gc.formats.fusion import parse_csv
from drivers.gc.formats.peaksimple import Layout, parse_log_line
from drivers.gc.text import FormatError


@pytest.mark.parametrize(("name", "encoding"), [("Пропан", "cp1251"), ("プロパン", "cp932")])
async def test_a_log_in_another_code_page(make_gc, tmp_path, name, encoding):
    line = f'a.CHR\t01/28/2026\t09:00:00\t"{name}"\t2.750\t12.5000\r\n'
    (tmp_path / "CH1.LOG").write_bytes(line.encode(encoding))
    gc = make_gc("peaksimple", path="CH1.LOG", encoding=encoding, peaks={"propane": {"name": name}})
    await gc.poll()
    assert gc.areas == [12.5]


@pytest.mark.parametrize("heading", ["RT(s)", "RT（s）", "rt (s)"])
def test_a_fusion_heading_keeps_its_retention_times(heading):
    text = f",,Area,{heading}\n,,A,A\nTime (GMT 0 mins),Name,Propane,Propane\n"
    (report,) = parse_csv(f"{text}2026-01-28 09:00:00,a,12.5,165.0\n")
    assert [(peak.retention_s, peak.area) for peak in report.peaks] == [(165, 12.5)]


def test_a_title_above_a_chemstation_table():
    report = parse_lone_signal('Duct 4\n\n1,2.75,"BB",0.05,12.5,3.0,100\n')
    assert [(peak.retention_s, peak.area) for peak in report.peaks] == [(165, 12.5)]


FUSION = ",,Area\n,,A\nTime (GMT 0 mins),Name,Propane\n2026-01-28 09:00:30,a,12.5\n"


def test_fusion_runs_below_the_statistics_row_are_read():
    reports = parse_csv(f"{FUSION}% RSD,,1.0\n2026-01-28 09:05:30,a,13.5\n")
    assert [report.peaks[0].area for report in reports] == [12.5, 13.5]


async def test_a_fusion_export_that_lost_its_seconds_doubles_no_run(make_gc, tmp_path):
    gc = make_gc("fusion-csv", path=".", settle="10 ms")
    (tmp_path / "runs.csv").write_text(FUSION)
    await gc.until(lambda: gc.results)
    (tmp_path / "runs.csv").write_text(FUSION.replace("2026-01-28 09:00:30", "1/28/2026 9:00"))
    await gc.until(lambda: gc.problems)
    assert (gc.areas, "lost their seconds" in gc.problems[0]) == ([12.5], True)


@pytest.mark.parametrize("rest", ["", "\t0\t\t0"])
def test_a_log_without_trailing_zeros_keeps_its_first_peaks(rest):
    groups = ("Ethane\t0\t0", "Propane\t2.75\t12.5", "Butane\t4.125\t3")
    line = "a.CHR\t1/28/2026\t9:09:50" + "".join(f"\t{group}{rest}" for group in groups)
    peaks = parse_log_line(line, Layout()).peaks
    assert [(p.name, p.area) for p in peaks] == [("Ethane", 0), ("Propane", 12.5), ("Butane", 3)]


def test_a_log_without_trailing_zeros_never_gives_a_retention_as_the_area():
    line = "a.CHR\t1/28/2026\t9:09:50\tPropane\t1\t2.75\t12.5"
    with pytest.raises(FormatError, match=r"could be '1' or '2\.75'.*`columns`"):
        parse_log_line(line, Layout())
    [peak] = parse_log_line(line, Layout(["name", "number", "retention", "area"])).peaks
    assert (peak.retention_s, peak.area) == (165, 12.5)


def test_a_log_with_every_cell_quoted_and_padded():
    cells = ["a.CHR", "1/28/2026", "9:09:50", "Ethane", "0", "0", "Propane", "2.75", "1200", "", ""]
    peaks = parse_log_line(";".join(f'"{cell}"' for cell in cells), Layout()).peaks
    assert [(peak.name, peak.area) for peak in peaks] == [("Ethane", 0), ("Propane", 1200)]
