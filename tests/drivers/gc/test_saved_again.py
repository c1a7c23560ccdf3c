"""GC files from another locale, or saved again by a spreadsheet."""

import pytest

from drivers.gc.formats.chemstation_csv import parse_lone_signal
from drivers.gc.formats.fusion import parse_csv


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
