"""Messages that must reach the broker, in order, however long it is away."""

import asyncio
from typing import Any, NamedTuple

from sqlalchemy import select

from daq.store.database import compact_json
from daq.store.journal import Journal
from daq.store.schema import outbox

_AT_A_TIME = 20  # bounds the memory that a backlog takes
_LAST_SEQ = "outbox.seq"


class Message(NamedTuple):
    seq: int
    topic: str  # under the station's own
    payload: str


class Outbox:
    def __init__(self, journal: Journal, enabled: bool) -> None:
        self._journal, self._enabled = journal, enabled
        self._delivered = 0
        self._written = asyncio.Event()
        journal.on_written.append(self._written.set)

    def put(self, topic: str, payload: dict[str, Any]) -> None:
        """It is stored in the same transaction as the journal entry that it tells of."""
        if not self._enabled:
            return
        seq = self._journal.recall(_LAST_SEQ, 0) + 1
        self._journal.remember(_LAST_SEQ, seq)
        message = Message(seq, topic, compact_json({"seq": seq, **payload}))
        self._journal.pending.messages.append(message._asdict())

    async def next_messages(self) -> list[Message]:
        """Waits until there are some."""
        query = select(outbox).where(outbox.c.seq > self._delivered).order_by(outbox.c.seq)
        while True:
            self._written.clear()
            rows = await self._journal.read(lambda db: db.execute(query.limit(_AT_A_TIME)).all())
            if rows:
                return [Message(*row) for row in rows]
            await self._written.wait()

    def delivered(self, message: Message) -> None:
        # It goes to the disk with the next write; at worst a few are sent twice.
        self._delivered = self._journal.pending.delivered = message.seq
        if message.seq % 500 == 0:
            self._journal.write_soon()
