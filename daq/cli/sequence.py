from pathlib import Path

import click

from daq.cli.common import measurement_option, station_argument
from daq.cli.receipts import controls_text
from daq.station import load_station
from daq.web import client


@click.command()
@station_argument
@click.argument("action", type=click.Choice(["start", "pause", "resume", "abort"]))
@measurement_option
def sequence(station_file: Path, **request: str | None) -> None:
    """Start, pause, resume or abort the automatic test. Aborting shuts the tracer off."""
    station = load_station(station_file, devices=False)
    click.echo(controls_text(client.post(station, "sequence", **request)))
