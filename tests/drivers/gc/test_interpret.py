"""Choosing peaks and placing results in time. The station is in Chicago."""

from datetime import datetime

import pytest

from drivers.contract import Peak
from drivers.gc.channels import Channels
from drivers.gc.report import Report
from drivers.gc.settings import PeakChoice
from drivers.gc.vendors import ChemStationSettings


def utc(text):
    return datetime.fromisoformat(text + "Z").timestamp()


def choose(*runs, signals=("FID1 A",), **keys):
    channels = Channels(ChemStationSettings(driver="chemstation", path="gc", **keys), ["Propane"])
    reports = [Report(None, tuple(run), "", dict.fromkeys(signals)) for run in runs]
    samples = [channels.read(report, [])["Propane"] for report in reports]
    return [sample.flags[0] if sample.value is None else sample.value for sample in samples]


def fid(area, name="PROPANE", seconds=165.0):
    return Peak("FID1 A", seconds, area, name)


TCD = Peak("TCD2 B", 165.0, 9.0, "propane")
BOTH = ("FID1 A", "TCD2 B")


def test_absence_is_zero_only_for_a_name_that_the_gc_knows():
    assert choose([], [fid(5, "propene")], [fid(0)], []) == ["unknown_peak"] * 2 + [0, 0]
    assert choose([], [fid(5)], known_peaks=("propane",)) == [0, 5]


def test_two_candidates_are_not_guessed_between():
    assert choose([fid(5), fid(6)], [fid(0), fid(6)]) == ["ambiguous_peak", 6]
    assert choose([fid(5), TCD], [fid(0), TCD], [TCD], signals=BOTH) == ["ambiguous_peak"] * 3


def test_choice_by_detector():
    assert choose([fid(5), TCD], [TCD], signals=BOTH, signal="fid") == [5, 0]
    assert choose([TCD], signals=BOTH, signal="fid") == ["unknown_peak"]
    assert choose([fid(5)], signal="ECD") == ["missing_signal"]


def test_choice_by_other_name_or_window():
    assert choose([fid(5), fid(6, "C3H8")], peaks={"propane": PeakChoice(name="c3h8")}) == [6]
    window = {"propane": PeakChoice(retention=(160.0, 170.0))}
    runs = [[fid(5, None, seconds)] for seconds in (159.9, 160, 170, 170.1)]
    assert choose(*runs, peaks=window) == [0, 5, 5, 0]
    assert choose([fid(5, None), fid(0)], [fid(5, None), fid(1)], peaks=window) == [
        5,
        "ambiguous_peak",
    ]
    assert choose([TCD], signals=BOTH, peaks=window) == ["ambiguous_peak"]


def test_a_peak_without_a_retention_time_fits_no_window_by_itself():
    run, window = [fid(5, seconds=None)], (160.0, 170.0)
    assert choose(run, peaks={"propane": PeakChoice(retention=window)}) == ["ambiguous_peak"]
    assert choose(run, peaks={"propane": PeakChoice(name="propane", retention=window)}) == [5]


def test_a_garbled_name_is_not_an_absent_one():
    keys = {"peaks": {"propane": PeakChoice(name="Пропан")}, "known_peaks": ("Пропан",)}
    assert choose([fid(5, "Ïðîïàí")], [fid(5, "Метан")], **keys) == ["unknown_peak", 0]


@pytest.fixture
def station(make_gc, tmp_path):
    async def start(**keys):
        gc = make_gc("peaksimple", path="CH1.LOG", **keys)

        def write(stamp, peak='"Propane"\t2.750\t5.0000', data_file="a.CHR"):
            with (tmp_path / "CH1.LOG").open("a") as log:
                log.write("\t".join([data_file, *stamp.split(), peak]) + "\n")

        async def arrive(stamp, at, **line):
            write(stamp, **line)
            return [result.time for result in (await gc.poll(utc(at))).results]

        gc.write, gc.arrive = write, arrive
        await gc.poll()
        return gc

    return start


async def test_names_are_remembered_across_a_restart_and_a_fault_is_explained_once(station):
    gc = await station()
    for minute in (0, 1):
        await gc.arrive(f"1/28/2026 9:0{minute}:00", "2026-01-28T15:10", peak="")
    await gc.arrive("1/28/2026 9:02:00", "2026-01-28T15:10")
    gc.restart()
    await gc.arrive("1/28/2026 9:03:00", "2026-01-28T15:10", peak="")
    assert gc.areas == ["unknown_peak", "unknown_peak", 5, 0]
    [problem] = gc.problems
    assert 'known_peaks = ["propane"]' in problem


@pytest.mark.parametrize("restart", [False, True])
async def test_only_reprocessing_replaces_the_tracer_not_another_detector(station, restart):
    gc = await station()
    times = ("1/28/2026 9:00:00", "2026-01-28T15:10")
    await gc.arrive(*times, data_file="FID01.CHR")
    if restart:
        gc.restart()
    await gc.arrive(*times, data_file="TCD01.CHR", peak='"CO2"\t1.000\t9.0000')
    await gc.arrive(*times, data_file="FID01b.CHR", peak='"Propane"\t2.750\t6.0000')
    assert (gc.areas, gc.problems) == ([5, 5, 6], [])


@pytest.mark.parametrize("day", ["2026-03-04", "2026-04-03"])
async def test_arrival_settles_an_ambiguous_date(station, day):
    gc = await station(timezone="UTC")
    assert await gc.arrive("3/4/2026 9:00:00", f"{day}T09:05") == [utc(f"{day}T09:00")]


async def test_a_date_refused_as_ambiguous_is_read_once_the_order_is_set(station):
    gc = await station(timezone="UTC")
    assert await gc.arrive("3/4/2026 9:00:00", "2026-08-01T09:05") == []
    assert "3 April 2026 or 4 March 2026; set date_order" in gc.problems[0]
    gc.restart(date_order="dmy")
    assert [result.time for result in (await gc.poll()).results] == [utc("2026-04-03T09:00")]


async def test_a_date_order_that_the_gc_contradicts_is_reported(station):
    gc = await station(timezone="UTC", date_order="mdy")
    assert await gc.arrive("31/3/2026 9:00:00", "2026-03-31T09:05") == [utc("2026-03-31T09:00")]
    assert await gc.arrive("1/4/2026 9:00:00", "2026-04-01T09:05") == [utc("2026-04-01T09:00")]
    [problem] = gc.problems
    assert 'writes its dates as "dmy"' in problem


async def test_the_repeated_hour_is_settled_by_arrival(station):
    gc = await station(date_order="mdy")  # 01:00 to 02:00 is 06:00 UTC on, and then 07:00 on
    assert await gc.arrive("11/1/2026 1:55:00", "2026-11-01T07:05") == [utc("2026-11-01T06:55")]
    assert await gc.arrive("11/1/2026 1:55:00", "2026-11-01T08:05") == [utc("2026-11-01T07:55")]
    assert gc.problems == []


async def test_the_repeated_hour_in_a_backlog_is_settled_by_order_or_refused(station):
    gc = await station(date_order="mdy")
    for clock in ("0:50", "1:20", "1:50", "1:20", "1:50", "2:20", "1:30", "2:50"):
        gc.write(f"11/1/2026 {clock}:00")
    gc.restart()
    await gc.poll(utc("2026-11-02T00:00"))
    hours = [(result.time - utc("2026-11-01T05:50")) / 3600 for result in gc.results]
    assert hours == [0, 0.5, 1, 1.5, 2, 2.5, 3]
    assert "came twice" in gc.problems[0]


@pytest.mark.parametrize(
    ("keys", "arrival", "fault"),
    [
        ({}, "14:59:00", None),
        ({}, "14:58:59", "is ahead"),
        ({}, "15:45:00", None),
        ({}, "15:45:01", "is behind"),
        ({"run_time": "10 min"}, "15:09:00", None),
        ({"run_time": "10 min"}, "15:03:00", 'clock_ahead = "7 min"'),
        ({"run_time": "10 min"}, "15:12:00", None),
        ({"run_time": "10 min"}, "15:12:01", 'clock_ahead = "-2 min"'),
        ({"run_time": "10 min", "clock_ahead": "7 min"}, "15:03:00", None),
        ({"timezone": "America/Los_Angeles"}, "17:05:00", None),
    ],
)
async def test_a_clock_that_is_off_is_noticed_and_can_be_corrected(station, keys, arrival, fault):
    gc = await station(**keys)
    await gc.arrive("1/28/2026 9:00:00", f"2026-01-28T{arrival}")
    assert [fault in problem for problem in gc.problems] == ([True] if fault else [])


async def test_a_backlog_or_a_reprocessed_run_is_no_clock_fault(station):
    gc = await station()
    gc.restart()
    await gc.arrive("1/28/2026 9:00:00", "2026-01-29T15:00")
    await gc.arrive("1/28/2026 9:00:00", "2026-01-29T15:01", peak='"Propane"\t2.750\t6.0000')
    assert (gc.areas, gc.problems) == ([5, 6], [])


@pytest.mark.parametrize(
    "keys",
    [
        {"timezone": "Mars/Olympus"},
        {"columns": ["name", "area"]},
        {"skip_fields": -1},
        {"peaks": {"propane": {"retention": ["3 min", "2 min"]}}},
        {"peaks": {"propane": {"window": "3 min"}}},
    ],
)
async def test_bad_settings_name_their_key(make_gc, keys):
    with pytest.raises(ValueError, match=next(iter(keys))):
        make_gc("peaksimple", path="CH1.LOG", **keys)
