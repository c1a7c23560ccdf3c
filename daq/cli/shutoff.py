import asyncio
from pathlib import Path

import click

from daq.cli.common import station_argument, tell, warn
from daq.cli.receipts import controls_text
from daq.errors import Failure
from daq.runner import run_main
from daq.station import Station
from daq.web import client
from drivers.contract import DriverError

_TRIES = 3


@click.command()
@station_argument
def shutoff(station_file: Path) -> None:
    """Shut every tracer off: through the daemon, or at the instruments if none answers."""
    from daq.control.last_good import stations_to_shut_off

    stations = [station for station in stations_to_shut_off(station_file) if station.controls]
    if not stations:
        tell("This station lets ductflow move no valve.")
        return
    try:
        click.echo(controls_text(client.post(stations[0], "shutoff")))
        return
    except client.NoDaemon:
        pass
    except Failure as failure:
        warn(f"{failure}; trying the instruments themselves")
    problems = []
    for station in stations:
        found = run_main(_close_directly(station))
        problems += ["it was interrupted"] if found is None else found
    if problems:
        raise Failure(f"the shut-off is not confirmed ({problems[0]}); close the cylinder by hand")
    click.echo("The tracer is off.")
    if stations[-1].sequences:
        tell("A sequence that was running carries on when the daemon starts.")


async def _close_directly(station: Station) -> list[str]:
    from daq.acquisition.devices import create_drivers
    from daq.control.outputs import Outputs, create_outputs
    from drivers.ports import Ports

    async def close(outputs: Outputs) -> str | None:
        for tries_left in reversed(range(_TRIES)):
            try:
                await outputs.tracer.close()
                break
            except DriverError as error:
                if not tries_left:
                    return str(error)
                await asyncio.sleep(1)
        try:
            if outputs.manifold:
                await outputs.manifold.select(None)
        except DriverError as error:
            warn(f"a calibration cylinder may be open: {error}")
        return None

    ports = Ports()
    try:
        moved = create_outputs(station, create_drivers(station, ports)).values()
        return list(filter(None, await asyncio.gather(*map(close, moved))))
    finally:
        await ports.close()
