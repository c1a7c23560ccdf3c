"""`calc` on a month and on a year of one-minute rows, for each method."""

import argparse
import os
import random
import re
import subprocess
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import chain, islice, product
from pathlib import Path
from typing import NamedTuple

import xlsxwriter

from daq import examples
from tests.support.command import INSTALLED

DAY = 1440
_FIRST_SERIAL = datetime(1899, 12, 30, tzinfo=UTC)
_RANDOM = random.Random(1)
_STATUS = re.compile(r'"status": ?"(\w+)"')


def sop_row(minute: int, run: int) -> str:
    """Each day has its calibrations, and then runs with a check every two hours."""
    of_day, area = _of_day(minute, run), "" if minute % 4 else _noisy(2800, 7)
    if of_day < 4:
        return f"calibrate-meter,,,,{of_day / 2},{of_day / 2}"
    if of_day < 7:
        return f"calibrate,,{(ppm := (500, 1500, 3000)[of_day - 4])},{1.58 * ppm},0,"
    if of_day < 10:
        return "baseline,,,0,0,"
    if of_day % 120 == 119:
        return "check,,1500,2375,1.1,"
    return f"{'inject,' if of_day < 30 else f'run,R{run}'},,{area},{_noisy(1.1, 0.01)},"


def e2029_row(minute: int, run: int) -> str:
    """Each day has a calibration and a baseline, and then a sample in each minute."""
    of_day = _of_day(minute, run)
    if of_day < 9:
        return f"calibrate,,{(ppm := (0, 5, 15)[of_day // 3])},{ppm + of_day % 3 / 100},0,,"
    if of_day < 12 or of_day == DAY - 1:
        return "baseline,,,0.04,0,,"
    step = "inject," if of_day < 30 else f"run,R{run}"
    return f"{step},,{_noisy(9.53, 0.04)},{_noisy(12, 0.05)},{_gas()}"


def traverse_row(minute: int, run: int) -> str:
    """The probe moves in every minute."""
    check = "" if minute % 30 else "pass"
    return f"run,R{run},{minute % 30 + 1},{_noisy(100, 47)},{_gas()},{check}"


def pitot_row(minute: int, run: int) -> str:
    """The probe stays for a month at each position."""
    return f"run,R{run},{minute // (30 * DAY) + 1},{_noisy(100, 47)},{_gas()},pass"


def rate_row(minute: int, run: int) -> str:
    return f"run,R{run},{_noisy(280, 10)},{_gas()},1.8,{'' if minute else 'pass'}"


def volume_row(minute: int, run: int) -> str:
    return f"run,R{run},{_noisy(minute * 11.3, 0.5)},{_gas()},1.8,{'' if minute else 'pass'}"


def _of_day(minute: int, run: int) -> int:
    """Nothing interrupts the first run, so that it can last a year."""
    return minute % DAY if run else min(minute, 30)


def _gas() -> str:
    return f"{_noisy(28, 3)},{_noisy(100, 2)}"


def _noisy(least: float, spread: float) -> str:
    """Logged averages seldom repeat, so no cache may make them quick."""
    return f"{least + spread * _RANDOM.random():.5f}"


class Sheet(NamedTuple):
    station: str
    headings: str
    row: Callable[[int, int], str]
    run_minutes: int = 30


_GAS = "temperature [degC],barometer [kPa]"
_METER = f"{_GAS},static [kPa],leak_check"
SHEETS = {
    "sop": Sheet(
        "tracer-sop", "standard [ppm],area,tracer_flow [L/min],reference_flow [L/min]", sop_row
    ),
    "e2029": Sheet(
        "tracer-e2029", f"standard [ppm],concentration [ppm],tracer_flow [L/min],{_GAS}", e2029_row
    ),
    "traverse": Sheet("pitot", f"position,dp [Pa],{_GAS},leak_check", traverse_row),
    "rate": Sheet("rate-meter", f"rate [L/min],{_METER}", rate_row),
    "volume": Sheet("volume-meter", f"volume [ft3],{_METER}", volume_row),
}
SHEETS |= {f"{name}-one-run": s._replace(run_minutes=366 * DAY) for name, s in SHEETS.items()}
SHEETS["traverse-one-run"] = SHEETS["traverse-one-run"]._replace(row=pitot_row)


def lines(sheet: Sheet, days: int) -> Iterator[str]:
    start = datetime(2025, 1, 1, tzinfo=UTC)
    yield f"time,step,run,{sheet.headings}\n"
    for minute in range(days * DAY):
        row = sheet.row(minute, minute // sheet.run_minutes)
        yield f"{(start + timedelta(minutes=minute)).isoformat()},{row}\n"
    yield f"{(start + timedelta(days=days)).isoformat()},idle\n"


def write_csv(path: Path, rows: Iterator[str]) -> None:
    with path.open("w") as file:
        file.writelines(rows)


def write_european(path: Path, rows: Iterator[str]) -> None:
    """With semicolons, decimal commas and times like 31.12.2025 23:59."""
    with path.open("w") as file:
        for number, (first, rest) in enumerate(row.split(",", 1) for row in rows):
            when = f"{datetime.fromisoformat(first):%d.%m.%Y %H:%M}" if number else first
            file.write(f"{when};{rest.replace(',', ';').replace('.', ',')}")


def write_unsorted(path: Path, rows: Iterator[str]) -> None:
    """The second day comes before the first."""
    headings, first_day = next(rows), list(islice(rows, DAY))
    write_csv(path, chain([headings], islice(rows, DAY), first_day, rows))


def write_xlsx(path: Path, rows: Iterator[str], *, formulas: bool = False) -> None:
    """With dates and numbers as a spreadsheet holds them. Each time may be a formula."""
    settings = {"constant_memory": True, "strings_to_numbers": True, "remove_timezone": True}
    with xlsxwriter.Workbook(path, settings | {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        page = book.add_worksheet()
        for number, (first, *cells) in enumerate(row.strip().split(",") for row in rows):
            when = datetime.fromisoformat(first) if number else first
            page.write_row(number, 0, [when, *cells])
            if formulas and number > 1:
                days = (when - _FIRST_SERIAL) / timedelta(days=1)
                page.write_formula(number, 0, f"=A{number}+1/{DAY}", book.default_date_format, days)


WRITERS = {
    "csv": write_csv,
    "european": write_european,
    "unsorted": write_unsorted,
    "xlsx": write_xlsx,
    "formulas": partial(write_xlsx, formulas=True),
}


def time_calc(station: Path, sheet: Path, results: Path) -> tuple[float, float]:
    """Seconds, and peak MiB."""
    began = time.perf_counter()
    with results.open("w") as output:
        command = [INSTALLED, "calc", station, sheet, "--json"]
        child = subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        _, _, usage = os.wait4(child.pid, 0)
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def yardstick() -> float:
    """Seconds for a plain loop, which shows how fast the machine is just now."""
    return timeit.timeit("sum(n * n for n in range(10_000_000))", number=1)


def measure(name: str, days: int, kind: str, repeats: int, folder: Path) -> str:
    station, results = examples.FOLDER / f"{SHEETS[name].station}.toml", folder / "results.json"
    WRITERS[kind](sheet := folder / "sheet", lines(SHEETS[name], days))
    tries = [(yardstick(), *time_calc(station, sheet, results)) for _ in range(repeats)]
    with results.open() as output:
        statuses = [found[1] == "valid" for line in output if (found := _STATUS.search(line))]
    took = ", ".join(f"{seconds:.1f} s (yardstick {loop:.2f} s)" for loop, seconds, _ in tries)
    peak = max(peak for _, _, peak in tries)
    runs = f"{sum(statuses)} of {len(statuses)} runs valid"
    return f"{name}, {kind}, {days} days: {took}, {peak:.0f} MiB, {runs}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.year_sheets")
    parser.add_argument("--sheets", nargs="+", choices=SHEETS, default=SHEETS)
    parser.add_argument("--days", nargs="+", type=int, default=[30, 365])
    parser.add_argument("--format", nargs="+", choices=WRITERS, default=["csv"])
    parser.add_argument("--repeats", type=int, default=1)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for case in product(options.sheets, options.days, options.format):
            print(measure(*case, options.repeats, Path(scratch)), flush=True)
