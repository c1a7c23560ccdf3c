"""What is waiting to be written. It reaches the disk in one transaction, or not at all."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, delete, insert

from daq.store import schema

Row = dict[str, Any]
# What is held for a disk that fails: about 20 MB, and over a day of an ordinary station.
MAX_AVERAGES = 30_000
MAX_ENTRIES = 20_000


def _is_logged(entry: Row) -> bool:
    readings = entry["body"]["readings"] if entry["kind"] == schema.Kind.READINGS else ()
    return entry["kind"] == schema.Kind.AVERAGES or any("period" in r for r in readings)


@dataclass
class Batch:
    entries: list[Row] = field(default_factory=list)
    averages: list[Row] = field(default_factory=list)
    messages: list[Row] = field(default_factory=list)
    runs: dict[tuple[str, str], Row] = field(default_factory=dict)
    state: dict[str, Any] = field(default_factory=dict)
    delivered: int = 0  # the outbox up to this `seq` has reached the broker
    dropped: dict[str, float] = field(default_factory=dict)  # the times `since` and `until`

    def make_room(self) -> None:
        """The oldest averages go first. Steps, results and typed values are a last resort."""
        if len(self.averages) > MAX_AVERAGES:
            last = self.averages[len(self.averages) // 10]["seq"]
            self._drop(lambda row: row["seq"] <= last and row["kind"] == schema.Kind.AVERAGES)
        if len(self.entries) > MAX_ENTRIES:
            last = self.entries[len(self.entries) // 10]["seq"]
            self._drop(lambda row: row["seq"] <= last and _is_logged(row))
        if len(self.entries) > MAX_ENTRIES:
            self._drop(lambda row: row["seq"] <= last)
            self.messages = self.messages[-MAX_ENTRIES:]

    def _drop(self, goes: Callable[[Row], bool]) -> None:
        if not (gone := {row["seq"]: row for row in self.entries if goes(row)}):
            return
        self._widen_dropped(row["time"] / 1000 for row in gone.values())
        self.entries = [row for row in self.entries if row["seq"] not in gone]
        self.averages = [row for row in self.averages if row["seq"] not in gone]
        periods = sum(row["kind"] == schema.Kind.AVERAGES for row in gone.values())
        told = {row["seq"] for row in self.messages if row["topic"] == "averages"}
        untold = set(sorted(told)[:periods])
        self.messages = [row for row in self.messages if row["seq"] not in untold]

    def extend(self, later: "Batch") -> None:
        self.entries += later.entries
        self.averages += later.averages
        self.messages += later.messages
        self.runs |= later.runs
        self.state |= later.state
        self.delivered = max(self.delivered, later.delivered)
        self._widen_dropped(later.dropped.values())

    def _widen_dropped(self, times: Iterable[float]) -> None:
        if known := [*self.dropped.values(), *times]:
            self.dropped = {"since": min(known), "until": max(known)}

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
