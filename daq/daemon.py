"""Puts a station's parts together, runs them, and stops them in order."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Coroutine, Mapping
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from sqlalchemy import Engine
from sqlalchemy.exc import DBAPIError

from daq.acquisition import Acquisition
from daq.alarms import Alarms
from daq.clock import Clock, Metronome
from daq.devices import create_drivers, port_warnings
from daq.errors import Failure
from daq.measurement import Measurement
from daq.outbox import Outbox
from daq.services import Services
from daq.station import Station
from daq.store.database import open_database
from daq.store.journal import Journal
from daq.store.lock import sole_writer
from daq.store.schema import Kind
from daq.views import Json
from daq.web.api import Api
from daq.web.http import serving
from drivers.contract import GcDriver, PolledDriver
from drivers.ports import Ports

if TYPE_CHECKING:
    from daq.mqtt import Publisher

log = logging.getLogger(__name__)
_TO_STOP = 5.0  # for each stage of stopping


class Daemon:
    def __init__(
        self,
        station: Station,
        clock: Clock,
        engine: Engine,
        drivers: Mapping[str, PolledDriver | GcDriver],
    ) -> None:
        self.station, self.clock = station, clock
        self.journal = Journal(engine, clock)
        outbox = Outbox(self.journal, enabled=station.mqtt is not None)
        self.alarms = Alarms(self.journal, outbox, clock, station.zone)
        self.publisher: Publisher | None = None
        if station.mqtt:
            from daq import mqtt

            self.publisher = mqtt.Publisher(station, station.mqtt, outbox)
        self.journal.on_written.append(self._watch_disk)
        self.journal.note("start", version=version("ductflow"))
        if self.journal.remember("settings", toml := station.on_record(*station.measurements)):
            self.journal.append(Kind.SETTINGS, "", clock.now(), {"toml": toml})
        services = Services(station, clock, self.journal, outbox, self.alarms, self._publish_flow)
        with engine.connect() as connection:
            self.measurements = {
                name: Measurement(name, services, connection) for name in station.measurements
            }
            self.acquisition = Acquisition(services, drivers, self.measurements, connection)

    def _publish_flow(self, measurement: str, flow: Json) -> None:
        if self.publisher:
            self.publisher.publish_flow(measurement, flow)

    def _watch_disk(self) -> None:
        self.alarms.update("disk", "database", self.journal.failure)

    async def keep_time(self) -> None:
        """Closes periods and lets flows go stale, even when no instrument answers."""
        fastest = min((device.poll for device in self.station.devices.values()), default=1.0)
        metronome = Metronome(self.clock, min(max(fastest, 1.0), self.station.settings.average))
        while True:
            self.acquisition.averager.advance(await metronome.wait())
            for measurement in self.measurements.values():
                if measurement.flow["value"] is not None:
                    measurement.refresh_flow()


@contextlib.asynccontextmanager
async def running(station: Station, clock: Clock) -> AsyncIterator[Daemon]:
    """The daemon at work. If one of its tasks fails, the body is cancelled and that is raised."""
    async with contextlib.AsyncExitStack() as stack:
        ports = Ports()
        drivers = create_drivers(station, ports)
        for device, warning in port_warnings(station).items():
            log.warning("%s: %s", device, warning)
        stack.enter_context(sole_writer(station.database))
        try:
            engine = open_database(station.database)
            stack.callback(engine.dispose)
            daemon = Daemon(station, clock, engine, drivers)
        except DBAPIError as error:
            raise Failure(f"{station.database}: cannot be opened: {error.orig}") from None
        crash = await stack.enter_async_context(_Supervisor())
        writer = crash.start(daemon.journal.run())
        stack.push_async_callback(_close_journal, daemon.journal, writer)
        if daemon.publisher:
            stack.push_async_callback(_cancel, [crash.start(daemon.publisher.run())])
        stack.push_async_callback(ports.close)
        work = [daemon.keep_time(), *daemon.acquisition.tasks()]
        stack.push_async_callback(_cancel, [crash.start(job) for job in work])
        await stack.enter_async_context(serving(station.web.listen, Api(daemon)))
        log.info("station %s is running; its API is at http://%s", station.name, station.web.listen)
        yield daemon


class _Supervisor:
    """Like a task group, but it leaves the order of stopping to its owner."""

    async def __aenter__(self) -> "_Supervisor":
        self._owner = asyncio.current_task()
        self._failure: BaseException | None = None
        return self

    def start(self, job: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(job)
        task.add_done_callback(self._ended)
        return task

    def _ended(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled() and task.exception() and self._owner and not self._failure:
            self._failure = task.exception()
            self._owner.cancel()

    async def __aexit__(self, *_: object) -> None:
        owner, self._owner = self._owner, None
        if self._failure and owner:
            owner.uncancel()
            raise self._failure


async def _cancel(tasks: list[asyncio.Task[None]]) -> None:
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks, timeout=_TO_STOP)


async def _close_journal(journal: Journal, writer: asyncio.Task[None]) -> None:
    journal.note("stop")
    journal.close()
    await asyncio.wait([writer], timeout=2 * _TO_STOP)
    if journal.failure or not writer.done():
        log.error("the last records could not be stored: %s", journal.failure or "the disk hangs")
