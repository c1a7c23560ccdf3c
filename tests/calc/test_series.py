"""A long run is packed into arrays, and nothing that is worked out from it changes."""

import random
import tracemalloc

import pytest

from calc import series, timeline
from calc.calculator import Calculator
from calc.excerpt import excerpt
from calc.records import Exclusion, Reading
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
def test_packed_readings_give_what_lists_do(name, seed, monkeypatch):
    day = day_of(TABLES[name])
    for _ in muddle(day, random.Random(seed), 40):
        pass
    in_lists = everything(day)
    for module in (series, timeline):
        monkeypatch.setattr(module, "LONG", 1)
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
    tracemalloc.start()
    day = long_run(50_000)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(day.runs[0].stage.readings("rate")) == 50_000
    assert held < 40 * 50_000
