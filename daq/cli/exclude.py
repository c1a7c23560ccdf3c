from pathlib import Path

import click

from daq.cli.common import measurement_option, station_argument
from daq.cli.receipts import receipt_text
from daq.station import load_station
from daq.web import client


@click.command()
@station_argument
@click.option("--reason", required=True, help="Why. It stays on record with the reading.")
@click.option("--time", help="The reading's time, such as 09:07. The default is the latest.")
@click.option("--column", help="A sheet column. The default is the analyzer's.")
@measurement_option
def exclude(station_file: Path, **request: str | None) -> None:
    """Set a reading aside, with a reason."""
    station = load_station(station_file, devices=False)
    for stored in client.post(station, "exclude", **request)["stored"]:
        click.echo(receipt_text(f"excluded {stored['column']}", stored))
