"""The daemon's one writer. Appending never waits: a thread of its own takes it to the disk."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from sqlalchemy import Connection, func, select
from sqlalchemy.exc import DBAPIError

from daq.clock import Clock
from daq.errors import Failure
from daq.store import damage, schema
from daq.store.batch import Batch, Entry
from daq.store.database import compact_json, open_database
from daq.store.schema import Kind, milliseconds

_RETRY_AFTER = 2.0
_HUNG_AFTER = 30.0
Answer = TypeVar("Answer")


class StoreFailure(Failure):
    """The database cannot be read or written just now."""


class Journal:
    def __init__(self, path: Path, clock: Clock) -> None:
        self.path, self._clock = path, clock
        self.engine = open_database(path)
        try:
            with self.engine.connect() as connection:
                self.seq: int = connection.scalar(select(func.max(schema.journal.c.seq))) or 0
                self._state = {r.key: r.value for r in connection.execute(select(schema.state))}
        except BaseException:
            self.engine.dispose()
            raise
        self._thread = ThreadPoolExecutor(1, "journal")
        self.pending, self._writing = Batch(), Batch()
        self.failure: str | None = None
        self.on_written: list[Callable[[], None]] = []  # after each try, good or bad
        self.on_replaced: list[Callable[[Path, str], None]] = []  # where the old one went, and why
        self._damage: str | None = None
        self._busy_since: float | None = None
        self._waiters: list[asyncio.Future[None]] = []
        self._due = asyncio.Event()
        self._closing = False

    def append(self, kind: Kind, subject: str, time: float, body: Any) -> int:
        """All that is added before the next `await` is stored in one transaction."""
        self.seq += 1
        times = milliseconds(self._clock.now()), milliseconds(time)
        self.pending.entries.append(
            Entry(self.seq, *times, kind.value, subject, compact_json(body))
        )
        self.write_soon()
        return self.seq

    def note(self, event: str, **details: Any) -> None:
        self.append(Kind.EVENT, "", self._clock.now(), {"event": event, **details})

    def append_averages(self, start: float, period: float, channels: list[tuple[Any, ...]]) -> None:
        """Each of `channels` is a row of the averages table, less its `seq`."""
        self.pending.make_room()
        seq = self.append(Kind.AVERAGES, "", start, {"period": period})
        self.pending.averages += [(seq, *channel) for channel in channels]

    def save_run(self, measurement: str, view: dict[str, Any], evidence: Any) -> None:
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

    @property
    def unstored(self) -> Batch:
        """The entries and messages that may not be on the disk yet."""
        writing, pending = self._writing, self.pending
        return Batch(
            writing.entries + pending.entries, messages=writing.messages + pending.messages
        )

    @property
    def hung(self) -> bool:
        """The disk neither does what it was asked nor refuses."""
        return self._busy_since is not None and time.monotonic() - self._busy_since > _HUNG_AFTER

    def write_soon(self) -> None:
        self._due.set()

    async def stored(self) -> None:
        """Returns once all that was added so far is on the disk, or raises StoreFailure."""
        self._waiters.append(waiter := asyncio.get_running_loop().create_future())
        self.write_soon()
        await self._in_time(waiter)

    async def read(self, query: Callable[[Connection], Answer]) -> Answer:
        return await self._in_time(self._transact(query))

    async def _in_time(self, future: "asyncio.Future[Answer]") -> Answer:
        try:
            async with asyncio.timeout(_HUNG_AFTER):
                return await future
        except TimeoutError:
            raise StoreFailure(f"{self.path}: the disk does not answer") from None

    def _transact(self, work: Callable[[Connection], Answer]) -> "asyncio.Future[Answer]":
        loop = asyncio.get_running_loop()

        def in_thread() -> Answer:
            try:
                with self.engine.begin() as connection:
                    return work(connection)
            except DBAPIError as error:
                if damage.is_damage(error):
                    loop.call_soon_threadsafe(self.found_damage, str(error.orig))
                raise StoreFailure(f"{self.path}: {error.orig}") from None

        return loop.run_in_executor(self._thread, in_thread)

    def found_damage(self, cause: str) -> None:
        self._damage = cause
        self.write_soon()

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
        self._busy_since = time.monotonic()
        waiters, self._waiters = self._waiters, []
        try:
            if self._damage:
                await self._start_afresh(self._damage)
            await self._commit()
            self.failure = None
        except Failure as failure:
            self.failure = str(failure)
        self._busy_since = None
        for waiter in (waiter for waiter in waiters if not waiter.done()):
            if self.failure:
                waiter.set_exception(StoreFailure(self.failure))
            else:
                waiter.set_result(None)
        for listener in self.on_written:
            listener()

    async def _commit(self) -> None:
        if not self._waiters:
            self._due.clear()
        batch = self._writing = self.pending
        self.pending = Batch()
        try:
            await self._transact(batch.write)
        except StoreFailure:
            batch.extend(self.pending)
            self.pending = batch
            raise
        finally:
            self._writing = Batch()
        if batch.dropped:
            self.note("backlog_dropped", **batch.dropped)

    async def _start_afresh(self, cause: str) -> None:
        def swap() -> Path:
            self.engine.dispose()
            try:
                kept = damage.set_aside(self.path)
                self.engine = open_database(self.path)
            except (OSError, DBAPIError) as error:
                raise StoreFailure(
                    f"{self.path} is damaged and cannot be replaced: {error}"
                ) from None
            return kept

        kept = await asyncio.get_running_loop().run_in_executor(self._thread, swap)
        self._damage = None
        self.pending.state = dict(self._state)
        for listener in self.on_replaced:
            listener(kept, cause)
