import sys
from datetime import datetime
from pathlib import Path

import click

from daq.cli.common import PATH, station_argument
from daq.station import load_station
from daq.store.backup import back_up


@click.command()
@station_argument
@click.argument("target", metavar="FILE", type=PATH)
def backup(station_file: Path, target: Path) -> None:
    """Copy the database to FILE or into a folder, and check it. The daemon may be running."""
    station = load_station(station_file, devices=False)
    if target.is_dir():
        target /= f"{station.name}-{datetime.now(station.zone):%Y%m%d-%H%M%S}.db"
    with click.progressbar(length=100, file=sys.stderr, hidden=not sys.stderr.isatty()) as bar:
        back_up(station.database, target, lambda done: bar.update(round(100 * done) - bar.pos))
    click.echo(target)
