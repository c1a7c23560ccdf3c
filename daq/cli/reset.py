from pathlib import Path

import click

from daq.cli.common import measurement_option, station_argument
from daq.station import load_station
from daq.web import client


@click.command()
@station_argument
@measurement_option
def reset(station_file: Path, measurement: str | None) -> None:
    """Clear a trip, and the other alarms that wait for a person. No valve moves."""
    client.post(load_station(station_file, devices=False), "reset", measurement=measurement)
    click.echo("reset")
