import gc
from pathlib import Path

import click

from daq.cli.common import PATH, json_option, print_json, station_argument, tell, warn
from daq.cli.text import results_text
from daq.runfile.folder import folder_name, write_run_file
from daq.sheet.calculation import Measured, calculate_sheet
from daq.station import load_station
from daq.views import Json, results_view, run_view


@click.command()
@station_argument
@click.argument("sheet", type=PATH)
@json_option
@click.option("--out", type=PATH, metavar="DIR", help="Write each run's run file to DIR/<run>.")
def calc(station_file: Path, sheet: Path, as_json: bool, out: Path | None) -> None:
    """Work out flows and verdicts from a data sheet."""
    station = load_station(station_file, devices=False)
    # A long sheet makes millions of small objects, and few of them cycles.
    gc.set_threshold(100_000)
    runs: list[Json] = []
    taken: set[str] = set()

    def take(measured: Measured) -> None:
        runs.append(run_view(measured.measurement, measured.run, station.zone))
        if out is not None:
            # Runs may share a name: across measurements, or from one day to the next.
            name = runs[-1]["name"]
            spellings = (name, f"{name}-{measured.measurement}", f"{name}-{len(runs)}")
            folder = next(f for f in map(folder_name, spellings) if f.casefold() not in taken)
            taken.add(folder.casefold())
            tell(f"wrote {write_run_file(measured, station.zone, out / folder)}")

    calculate_sheet(station, sheet, take, warn)
    results = results_view(runs)
    if as_json:
        print_json(results)
    else:
        click.echo(results_text(results))
