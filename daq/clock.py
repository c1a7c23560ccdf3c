"""The one source of time in the daemon."""

import asyncio
import math
import time


class Clock:
    def now(self) -> float:
        """UTC seconds, to the millisecond."""
        return round(time.time(), 3)

    def monotonic(self) -> float:
        return time.monotonic()

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)


class Metronome:
    """Wakes once at each multiple of `interval` on the wall clock, and skips those it misses."""

    def __init__(self, clock: Clock, interval: float) -> None:
        self._clock, self._interval = clock, interval
        self._beat = -1

    async def wait(self) -> float:
        """Returns the time now, which is never before the beat, even if the timer fired early."""
        now = self._clock.now()
        beat = math.floor(now / self._interval + 1e-5) + 1
        self._beat = beat + 1 if beat == self._beat else beat
        due = round(self._beat * self._interval, 3)
        await self._clock.sleep(due - now)
        now = self._clock.now()
        return due if 0 < due - now < 0.05 else now
