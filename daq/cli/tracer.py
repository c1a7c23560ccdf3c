from pathlib import Path

import click

from daq.cli.common import measurement_option, station_argument
from daq.cli.receipts import controls_text
from daq.errors import Failure
from daq.station import load_station
from daq.web import client


@click.command()
@station_argument
@click.argument("flow", metavar="FLOW|on|off")
@measurement_option
def tracer(station_file: Path, flow: str, measurement: str | None) -> None:
    """Set the tracer to a flow such as "1 L/min", or turn it on or off."""
    station = load_station(station_file, devices=False)
    if flow == "off":
        try:
            answer = client.post(station, "shutoff", measurement=measurement)
        except client.NoDaemon:
            raise Failure(
                f"no daemon is running, so the tracer may be on; `ductflow shutoff {station_file}` "
                "closes it at the instruments"
            ) from None
    else:
        wanted = None if flow == "on" else flow
        answer = client.post(station, "tracer", flow=wanted, measurement=measurement)
    click.echo(controls_text(answer))
