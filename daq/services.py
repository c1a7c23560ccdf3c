"""What every part of a running daemon is handed."""

from collections.abc import Callable
from dataclasses import dataclass

from daq.alarms import Alarms
from daq.clock import Clock
from daq.mqtt.outbox import Outbox
from daq.runfile.automatic import RunFiles
from daq.station import Station
from daq.store.journal import Journal
from daq.timekeeper import Timekeeper
from daq.views import Json


@dataclass(frozen=True)
class Services:
    station: Station
    clock: Clock
    journal: Journal
    outbox: Outbox
    alarms: Alarms
    timekeeper: Timekeeper
    run_files: RunFiles
    publish_flow: Callable[[str, Json], None]
    # Deals with any step of the clock, closes the periods that have ended, and gives the time.
    catch_up: Callable[[], float]
    tick: float  # how often things that are being waited for are looked at
