from pathlib import Path

import click

from daq.cli.common import PATH, measurement_option, station_argument
from daq.clock import Clock
from daq.station import load_station


@click.command()
@station_argument
@click.option("--run", "name", required=True, help="The run's name.")
@click.option("--out", required=True, type=PATH, metavar="DIR", help="It goes to DIR/<run>.")
@measurement_option
def export(station_file: Path, name: str, out: Path, measurement: str | None) -> None:
    """Write a run's run file. The daemon need not be running."""
    from daq.runfile.export import export_run

    station = load_station(station_file, devices=False)
    for folder in export_run(station, name, out, Clock().now(), measurement):
        click.echo(folder)
