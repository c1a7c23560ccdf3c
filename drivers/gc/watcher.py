"""The driver for any GC that writes files."""

import asyncio
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any

from drivers.contract import Arrivals, GcDriver, PortLost
from drivers.gc.interpret import Interpreter
from drivers.gc.report import Source

_GAP = 30.0  # after a longer pause between polls, what is found was not seen to arrive


class FileWatcher(GcDriver):
    """Does all file access in a daemon thread, since a hung share cannot be interrupted."""

    def __init__(
        self, path: Path, source: Source, interpreter: Interpreter, timeout: float
    ) -> None:
        self._path = path
        self._source = source
        self._interpreter = interpreter
        self._timeout = timeout
        self._job: tuple[Future[Arrivals], asyncio.Event] | None = None
        self._polled: float | None = None

    def resume(self, cursor: Any) -> None:
        self._source.resume(self._interpreter.resume(cursor))

    async def collect(self, now: float) -> Arrivals:
        # A job outlives a timeout or a cancellation, so that what it read is never dropped.
        outcome, finished = self._job = self._job or self._start(now)
        try:
            async with asyncio.timeout(self._timeout):
                await finished.wait()
        except TimeoutError:
            raise PortLost(
                f"{self._path} has not answered for {self._timeout:g} s; check its network share"
            ) from None
        self._job = None
        try:
            return outcome.result()
        except OSError as error:
            raise PortLost(
                f"cannot read {error.filename or self._path}: {error.strerror or error}; check "
                "`path`, the permissions, and that the share is mounted"
            ) from None

    def _start(self, now: float) -> tuple[Future[Arrivals], asyncio.Event]:
        loop = asyncio.get_running_loop()
        outcome: Future[Arrivals] = Future()
        finished = asyncio.Event()

        def work() -> None:
            try:
                outcome.set_result(self._poll(now))
            except Exception as error:
                outcome.set_exception(error)
            with suppress(RuntimeError):  # the loop has closed meanwhile
                loop.call_soon_threadsafe(finished.set)

        threading.Thread(target=work, name="gc-files", daemon=True).start()
        return outcome, finished

    def _poll(self, now: float) -> Arrivals:
        previous, self._polled = self._polled, None
        started = time.monotonic()
        batch = self._source.poll(now, previous is not None and started - previous < _GAP)
        self._polled = started
        return self._interpreter.interpret(batch, self._source.cursor(), now)
