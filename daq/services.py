"""What every part of a running daemon is handed."""

from collections.abc import Callable
from dataclasses import dataclass

from daq.alarms import Alarms
from daq.clock import Clock
from daq.outbox import Outbox
from daq.station import Station
from daq.store.journal import Journal
from daq.views import Json


@dataclass(frozen=True)
class Services:
    station: Station
    clock: Clock
    journal: Journal
    outbox: Outbox
    alarms: Alarms
    publish_flow: Callable[[str, Json], None]
