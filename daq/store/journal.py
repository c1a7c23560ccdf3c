"""The daemon's one writer. Appending never waits: a thread of its own takes it to the disk."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from sqlalchemy import Connection, Engine, func, select
from sqlalchemy.exc import DBAPIError

from daq.clock import Clock
from daq.errors import Failure
from daq.store import schema
from daq.store.batch import Batch, Row
from daq.store.schema import Kind, milliseconds

_RETRY_AFTER = 2.0
Answer = TypeVar("Answer")


class StoreFailure(Failure):
    """The database cannot be read or written just now."""


class Journal:
    def __init__(self, engine: Engine, clock: Clock) -> None:
        self._engine, self._clock = engine, clock
        self._thread = ThreadPoolExecutor(1, "journal")
        with engine.connect() as connection:
            self.seq: int = connection.scalar(select(func.max(schema.journal.c.seq))) or 0
            self._state = {row.key: row.value for row in connection.execute(select(schema.state))}
        self.pending = Batch()
        self.failure: str | None = None
        self.on_written: list[Callable[[], None]] = []  # called after each try, good or bad
        self._waiters: list[asyncio.Future[None]] = []
        self._due = asyncio.Event()
        self._closing = False

    def append(self, kind: Kind, subject: str, time: float, body: Any) -> int:
        """All that is added before the next `await` is stored in one transaction."""
        self.seq += 1
        self.pending.entries.append(
            {
                "seq": self.seq,
                "recorded": milliseconds(self._clock.now()),
                "time": milliseconds(time),
                "kind": kind.value,
                "subject": subject,
                "body": body,
            }
        )
        self.write_soon()
        return self.seq

    def note(self, event: str, **details: Any) -> None:
        self.append(Kind.EVENT, "", self._clock.now(), {"event": event, **details})

    def append_averages(self, start: float, period: float, channels: list[Row]) -> None:
        seq = self.append(Kind.AVERAGES, "", start, {"period": period})
        self.pending.averages += [{"seq": seq, **channel} for channel in channels]

    def save_run(self, measurement: str, view: Row, evidence: Any) -> None:
        key = {"measurement": measurement, "name": view["name"]}
        self.pending.runs[measurement, view["name"]] = {**key, "view": view, "evidence": evidence}
        self.write_soon()

    def recall(self, key: str, default: Any = None) -> Any:
        return self._state.get(key, default)

    def remember(self, key: str, value: Any) -> bool:
        """Keeps a JSON value, which must not be changed afterwards. True if it is news."""
        if self._state.get(key) == value:
            return False
        self._state[key] = self.pending.state[key] = value
        self.write_soon()
        return True

    def write_soon(self) -> None:
        self._due.set()

    async def stored(self) -> None:
        """Returns once all that was added so far is on the disk, or raises StoreFailure."""
        self._waiters.append(waiter := asyncio.get_running_loop().create_future())
        self.write_soon()
        await waiter

    async def read(self, query: Callable[[Connection], Answer]) -> Answer:
        return await asyncio.wrap_future(self._thread.submit(self._transact, query))

    def _transact(self, work: Callable[[Connection], Answer]) -> Answer:
        try:
            with self._engine.begin() as connection:
                return work(connection)
        except DBAPIError as error:
            raise StoreFailure(f"{self._engine.url.database}: {error.orig}") from error

    async def run(self) -> None:
        """Writes until `close` has been called."""
        while not self._closing:
            await self._due.wait()
            await self._write()
            if self.failure and not self._closing:
                await asyncio.sleep(_RETRY_AFTER)
                self.write_soon()
        await self._write()
        self._thread.shutdown(wait=False)

    def close(self) -> None:
        self._closing = True
        self.write_soon()

    async def _write(self) -> None:
        self._due.clear()
        batch, self.pending = self.pending, Batch()
        waiters, self._waiters = self._waiters, []
        try:
            await self.read(batch.write)
            self.failure = None
        except StoreFailure as failure:
            batch.extend(self.pending)
            self.pending, self.failure = batch, str(failure)
        for waiter in (waiter for waiter in waiters if not waiter.done()):
            if self.failure:
                waiter.set_exception(StoreFailure(self.failure))
            else:
                waiter.set_result(None)
        for listener in self.on_written:
            listener()
