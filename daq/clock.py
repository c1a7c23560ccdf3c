"""The one source of time in the daemon."""

import asyncio
import math
import sys
import time
from pathlib import Path

_TIME_SERVICES = [Path("/run", name) for name in ("systemd/timesync", "chrony", "ntpd.pid")]
_TIME_ERROR = 5


class Clock:
    def __init__(self) -> None:
        self._awaited: dict[float, asyncio.Event] = {}  # by time

    def now(self) -> float:
        """UTC seconds, to the millisecond."""
        return round(time.time(), 3)

    def monotonic(self) -> float:
        return time.monotonic()

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    async def sleep_until(self, due: float) -> None:
        """All that await one time share a timer, since each timer makes every other one dearer."""
        if due not in self._awaited:
            self._awaited[due] = asyncio.Event()
            loop = asyncio.get_running_loop()
            loop.call_later(due - self.now(), lambda: self._awaited.pop(due).set())
        await self._awaited[due].wait()

    def synchronised(self) -> bool | None:
        """None where no time service is running to say."""
        if sys.platform != "linux" or not any(map(Path.exists, _TIME_SERVICES)):
            return None
        import ctypes

        # With its first field zero the call only reads. Other fields are not needed.
        state: int = ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(512))
        return None if state < 0 else state != _TIME_ERROR


class Metronome:
    """Wakes once at each multiple of `interval` on the wall clock, and skips those it misses."""

    def __init__(self, clock: Clock, interval: float) -> None:
        self._clock, self._interval = clock, interval
        self._beat = -1

    async def wait(self) -> None:
        """Never returns before the beat, even where timers fire early."""
        now = self._clock.now()
        beat = math.floor(now / self._interval + 1e-5) + 1
        self._beat = beat + 1 if beat == self._beat else beat
        due = round(self._beat * self._interval, 3)
        await self._clock.sleep_until(due)
        if 0 < (early := due - self._clock.now()) < 0.05:
            await self._clock.sleep(early)
