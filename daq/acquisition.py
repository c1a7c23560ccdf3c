"""The station's instruments at work: polling, averaging and following the GCs."""

from collections.abc import Coroutine, Mapping
from typing import Any

from sqlalchemy import Connection

from daq.averager import Average, Averager, Period
from daq.follower import Follower
from daq.measurement import Measurement
from daq.poller import Poller
from daq.services import Services
from daq.times import iso
from daq.views import Json
from drivers.contract import GcDriver, PolledDriver, PortSettings


class Acquisition:
    def __init__(
        self,
        services: Services,
        drivers: Mapping[str, PolledDriver | GcDriver],
        measurements: dict[str, Measurement],
        connection: Connection,
    ) -> None:
        self._services, self._measurements = services, measurements
        station = services.station
        self.averager = Averager(
            station.settings.average,
            station.settings.good_samples,
            services.clock.now(),
            self._closed,
        )
        self.devices: dict[str, Poller | Follower] = {}
        buses: dict[str, list[Poller]] = {}
        for name, driver in drivers.items():
            readers = {measurement for measurement, _, _ in station.inputs_from(name)}
            fed = [
                measurement for measurement in measurements.values() if measurement.name in readers
            ]
            if isinstance(driver, GcDriver):
                self.devices[name] = Follower(name, driver, services, fed, connection)
                continue
            poller = Poller(name, driver, services, self.averager, [m.inputs for m in fed])
            self.devices[name] = poller
            if isinstance(settings := station.devices[name], PortSettings):
                buses.setdefault(settings.port, []).append(poller)
        for bus in buses.values():
            for poller in bus:
                poller.neighbours = [other for other in bus if other is not poller]

    def tasks(self) -> list[Coroutine[Any, Any, None]]:
        return [device.run() for device in self.devices.values()]

    def catch_up(self) -> None:
        """Closes the periods that have ended, so that what happens next comes after them."""
        self.averager.advance(self._services.clock.now())

    def _closed(self, period: Period) -> None:
        services = self._services
        for measurement in self._measurements.values():
            for row in measurement.inputs.from_period(period):
                measurement.add(row)
            measurement.refresh()
        if not period.channels:
            return
        channels = {name: _average_view(average) for name, average in period.channels.items()}
        rows = [
            {**view, "channel": name, "flags": " ".join(view["flags"])}
            for name, view in channels.items()
        ]
        services.journal.append_averages(period.start, period.length, rows)
        message = {
            "time": iso(period.start, services.station.zone),
            "period": period.length,
            "channels": channels,
            "flows": {name: measurement.flow for name, measurement in self._measurements.items()},
        }
        services.outbox.put("averages", message)


def _average_view(average: Average) -> Json:
    return {
        "mean": average.mean,
        "unit": average.unit.symbol if average.unit else "",
        "min": average.min,
        "max": average.max,
        "stdev": average.stdev,
        "count": average.count,
        "expected": average.expected,
        "valid": average.valid,
        "flags": average.flags,
    }
