"""What is waiting to be written. It reaches the disk in one transaction, or not at all."""

from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, delete, insert

from daq.store import schema

Row = dict[str, Any]


@dataclass
class Batch:
    entries: list[Row] = field(default_factory=list)
    averages: list[Row] = field(default_factory=list)
    messages: list[Row] = field(default_factory=list)
    runs: dict[tuple[str, str], Row] = field(default_factory=dict)
    state: dict[str, Any] = field(default_factory=dict)
    delivered: int = 0  # the outbox up to this `seq` has reached the broker

    def extend(self, later: "Batch") -> None:
        self.entries += later.entries
        self.averages += later.averages
        self.messages += later.messages
        self.runs |= later.runs
        self.state |= later.state
        self.delivered = max(self.delivered, later.delivered)

    def write(self, connection: Connection) -> None:
        state = [{"key": key, "value": value} for key, value in self.state.items()]
        # A commit can succeed and yet report an error, so a second try must do no harm.
        for table, rows, on_conflict in (
            (schema.journal, self.entries, "OR IGNORE"),
            (schema.averages, self.averages, "OR IGNORE"),
            (schema.outbox, self.messages, "OR IGNORE"),
            (schema.runs, list(self.runs.values()), "OR REPLACE"),
            (schema.state, state, "OR REPLACE"),
        ):
            if rows:
                connection.execute(insert(table).prefix_with(on_conflict), rows)
        if self.delivered:
            connection.execute(delete(schema.outbox).where(schema.outbox.c.seq <= self.delivered))
