"""Messages that must reach the broker, in order, however long it is away."""

import asyncio
import contextlib
from typing import Any

from sqlalchemy import func, select

from daq.store.batch import Message
from daq.store.database import compact_json
from daq.store.journal import Journal, StoreFailure
from daq.store.lock import Lock
from daq.store.schema import outbox

_AT_A_TIME = 20  # bounds the memory that a backlog takes
_LAST_SEQ = "outbox.seq"


class Outbox:
    def __init__(self, journal: Journal, lock: Lock, enabled: bool) -> None:
        self._journal, self._lock, self._enabled = journal, lock, enabled
        self._delivered = 0
        self._news = asyncio.Event()
        journal.on_written.append(self._news.set)

    def put(self, topic: str, payload: dict[str, Any]) -> None:
        """It is stored in the same transaction as the journal entry that it tells of."""
        if not self._enabled:
            return
        seq = max(self._journal.recall(_LAST_SEQ, 0), self._lock.number) + 1
        self._journal.remember(_LAST_SEQ, seq)
        message = Message(seq, topic, compact_json({"seq": seq, **payload}))
        self._journal.pending.messages.append(message)
        if self._disk_fails:
            self._news.set()

    def skip_past(self, seq: int) -> None:
        """For when the last `seq` that was used has been lost with its database."""
        self._lock.keep(max(seq, self._lock.number))

    @property
    def _disk_fails(self) -> bool:
        return self._journal.failure is not None or self._journal.hung

    async def next_messages(self) -> list[Message]:
        """Waits until there are some."""
        while True:
            self._news.clear()
            with contextlib.suppress(StoreFailure):
                if messages := await self._waiting():
                    return messages
            await self._news.wait()

    async def _waiting(self) -> list[Message]:
        """While the disk fails, messages go out from memory, or its own alarm never would."""
        unstored = self._unstored()
        if not (unstored and unstored[0].seq == self._delivered + 1):
            query = select(outbox).where(outbox.c.seq > self._delivered).order_by(outbox.c.seq)
            rows = await self._journal.read(lambda db: db.execute(query.limit(_AT_A_TIME)).all())
            if rows:
                return [Message(*row) for row in rows]
        if unstored and not self._journal.hung:
            self.skip_past(unstored[-1].seq)  # so that no restart uses these numbers again
        return unstored

    def _unstored(self) -> list[Message]:
        waiting = self._journal.unstored.messages if self._disk_fails else []
        return [message for message in waiting if message.seq > self._delivered][:_AT_A_TIME]

    async def backlog(self) -> int:
        """How many stored messages have yet to reach the broker."""
        query = select(func.count()).where(outbox.c.seq > self._delivered)
        return await self._journal.read(lambda db: db.scalar(query)) or 0

    def delivered(self, message: Message) -> None:
        # It goes to the disk with the next write; at worst a few are sent twice.
        self._delivered = self._journal.pending.delivered = message.seq
        if message.seq % 500 == 0:
            self._journal.write_soon()
