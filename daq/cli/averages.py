import csv
import sys
from functools import lru_cache, partial
from pathlib import Path

import click

from daq.cli.common import optional_time, station_argument
from daq.sheet.cells import guard
from daq.station import load_station
from daq.times import iso

_HEADINGS = "time,channel,mean,unit,min,max,stdev,count,expected,valid,flags"


@click.command()
@station_argument
@click.option("--since", metavar="TIME", help="The first period, such as 2026-03-02 or 09:00.")
@click.option("--until", metavar="TIME", help="Only periods that start before this.")
def averages(station_file: Path, since: str | None, until: str | None) -> None:
    """Print the logged averages as CSV. The daemon need not be running."""
    from daq.store import history
    from daq.store.database import reading

    station = load_station(station_file, devices=False)
    limits = (
        optional_time("--since", since, station.zone),
        optional_time("--until", until, station.zone),
    )
    stamp = lru_cache(maxsize=1)(partial(iso, zone=station.zone))
    with reading(station.database) as connection:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(_HEADINGS.split(","))
        for time, _, channel, unit, mean, *rest, flags in history.averages(connection, *limits):
            writer.writerow([stamp(time / 1000), guard(channel), mean, unit, *rest, guard(flags)])
