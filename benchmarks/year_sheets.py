"""`calc` on a month and on a year of one-minute rows, for each method."""

import argparse
import os
import random
import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import xlsxwriter

from daq import examples
from tests.support.command import INSTALLED

DAY = 1440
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


def write_xlsx(path: Path, rows: Iterator[str]) -> None:
    """With dates and numbers as a spreadsheet holds them."""
    settings = {"constant_memory": True, "strings_to_numbers": True, "remove_timezone": True}
    with xlsxwriter.Workbook(path, settings | {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        page = book.add_worksheet()
        for number, (first, *cells) in enumerate(row.strip().split(",") for row in rows):
            page.write_row(number, 0, [datetime.fromisoformat(first) if number else first, *cells])


WRITERS = {"csv": write_csv, "xlsx": write_xlsx}


def time_calc(name: str, days: int, kind: str, folder: Path) -> str:
    WRITERS[kind](path := folder / f"{name}.{kind}", lines(SHEETS[name], days))
    command = [INSTALLED, "calc", examples.FOLDER / f"{SHEETS[name].station}.toml", path, "--json"]
    began = time.perf_counter()
    with (folder / "results.json").open("w") as output:
        child = subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        _, _, usage = os.wait4(child.pid, 0)
    took = time.perf_counter() - began
    with (folder / "results.json").open() as output:
        statuses = [found[1] == "valid" for line in output if (found := _STATUS.search(line))]
    runs = f"{sum(statuses)} of {len(statuses)} runs valid"
    return f"{name}, {days} days: {took:.1f} s, {usage.ru_maxrss / 1024:.0f} MiB, {runs}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.year_sheets")
    parser.add_argument("--sheets", nargs="+", choices=SHEETS, default=SHEETS)
    parser.add_argument("--days", nargs="+", type=int, default=[30, 365])
    parser.add_argument("--format", choices=WRITERS, default="csv")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for sheet_name in options.sheets:
            for length in options.days:
                print(time_calc(sheet_name, length, options.format, Path(scratch)), flush=True)
