import csv
import sys
from functools import lru_cache, partial
from pathlib import Path

import click

from daq.cli.common import station_argument
from daq.clock import Clock
from daq.errors import InputError
from daq.sheet.cells import guard
from daq.station import Station, load_station
from daq.times import iso, parse_time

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
    limits = _time("--since", since, station), _time("--until", until, station)
    stamp = lru_cache(maxsize=1)(partial(iso, zone=station.zone))
    with reading(station.database) as connection:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(_HEADINGS.split(","))
        for time, _, channel, unit, mean, *rest, flags in history.averages(connection, *limits):
            writer.writerow([stamp(time / 1000), guard(channel), mean, unit, *rest, guard(flags)])


def _time(option: str, text: str | None, station: Station) -> float | None:
    try:
        return None if text is None else parse_time(text, station.zone, Clock().now())
    except ValueError as error:
        raise InputError(f"{option} {text!r}: {error}") from None
