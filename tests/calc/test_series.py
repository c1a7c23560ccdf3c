"""A long run is put away in pages, and nothing that is worked out from it changes."""

import random
import statistics
import tracemalloc

import pytest

from calc import paged, stage, timeline
from calc.calculator import Calculator
from calc.excerpt import excerpt
from calc.records import Exclusion, Reading
from calc.series import times_of, usable
from calc.statistics import median, stdev
from calc.tracer.e2029.samples import nearest_each
from tests.support.field_days import EPA, RATE, day_of
from tests.support.muddles import TABLES, muddle, verdict


def everything(day):
    calculator, seen = Calculator(day.setup), []
    for number, record in enumerate(day.records):
        calculator.feed(record)
        if number % 20 == 0:
            seen += [calculator.live_flow(record.time), calculator.advice(record.time)]
    calculator.retire(day.now, lambda run: seen.append(verdict(run)))
    for run in calculator.runs(day.now):
        seen += [verdict(run), list(excerpt(run.stage, run.sources, day.now))]
    return seen


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", TABLES)
def test_paged_readings_give_what_lists_do(name, seed, monkeypatch):
    day = day_of(TABLES[name])
    for _ in muddle(day, random.Random(seed), 40):
        pass
    in_lists = everything(day)
    monkeypatch.setattr(paged, "PAGE", seed + 1)
    monkeypatch.setattr(timeline, "_LONG_STAGE", 0)
    monkeypatch.setattr(stage, "_WORTH_A_PAGE", 1)
    assert everything(day) == in_lists


def long_run(minutes):
    day = day_of(RATE).read(leak_check=1).step("run", "R1").read(**EPA)
    for minute in range(minutes):
        day.calculator.feed(Reading(day.now, "rate", 1 + minute % 2, minute, 60.0, 60, 60))
        day.wait(1)
    return day.read(**EPA).step("idle")


def test_a_long_run_takes_late_missing_and_excluded_readings():
    day = long_run(6000)
    start = day.runs[0].stage.start
    assert day.runs[0].results["flow_std_wet"] == pytest.approx(1.5)
    day.feed(Exclusion(start + 60, "rate", "a slip")).read(at=start + 90, rate=6002)
    day.feed(Reading(start + 95, "rate", None, flags=("no_reply",)))
    assert day.runs[0].results["flow_std_wet"] == pytest.approx(2.5)
    assert [(r.value, r.excluded, r.flags) for r in day.runs[0].stage.readings("rate")[:5]] == [
        (1, None, ()),
        (2, "a slip", ()),
        (6002, None, ()),
        (None, None, ("no_reply",)),
        (1, None, ()),
    ]


def test_a_long_run_holds_a_reading_in_under_40_bytes():
    long_run(1)  # loads the method
    held = []
    for minutes in (10_000, 50_000):
        tracemalloc.start()
        day = long_run(minutes)
        held.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
        assert len(day.runs[0].stage.readings("rate")) == minutes
    assert held[1] < 40 * 50_000
    assert held[1] - held[0] < 40 * 40_000


@pytest.mark.parametrize("seed", range(5))
def test_pages_change_as_a_list_does(seed, monkeypatch):
    monkeypatch.setattr(paged, "PAGE", 3)
    chance, plain, held = random.Random(seed), [], paged.Paged()
    for row in range(60):
        at, reading = chance.randint(0, len(plain)), Reading(row, "dp", chance.choice([None, 1.5]))
        for readings in (plain, held):
            if row % 3 == 0:
                readings.extend([reading] * (row % 8))
            elif row % 3 == 1 or at == len(readings):
                readings.insert(at, reading)
            else:
                readings[at] = reading
        assert (list(held), held[-3:], list(reversed(held))) == (plain, plain[-3:], plain[::-1])
    assert list(paged.joined(plain[:2], held, [], held, plain)) == plain[:2] + plain * 3
    assert list(times_of(usable(held, 60))) == [r.time for r in plain if r.value]
    with pytest.raises(IndexError):
        held[len(plain)]


@pytest.mark.parametrize("count", [1, 2, 9, 10, 11, 200, 201])
@pytest.mark.parametrize("kinds", [1, 3, 1000])
def test_the_median_and_deviation_of_pages(count, kinds, monkeypatch):
    monkeypatch.setattr(paged, "PAGE", 10)
    values = random.Random(count).choices(range(kinds), k=count)
    assert median(paged.gathered(values)) == statistics.median(values)
    many = [*values, -1] * 60
    assert stdev(paged.gathered(many)) == pytest.approx(statistics.stdev(many), rel=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_each_sample_finds_its_own_row_or_else_the_nearest(seed):
    chance = random.Random(seed)
    rows = list(enumerate(sorted(chance.choices(range(12), k=25)), 1))
    points, samples = (
        [Reading(time, "area", 1, row) for row, time in rows if chance.random() < 0.5]
        for _ in range(2)
    )
    for sample, found in zip(samples, nearest_each(points, samples), strict=True):
        assert abs(found.time - sample.time) == min(abs(p.time - sample.time) for p in points)
        assert (found.row == sample.row) == (sample.row in {point.row for point in points})
