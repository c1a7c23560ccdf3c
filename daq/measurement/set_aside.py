"""Stretches of time whose readings are put on record as excluded when they arrive."""

from enum import StrEnum

from calc.columns import COLUMNS
from calc.records import TRACER_ON, Reading, Step
from daq.store.journal import Journal

_KEPT = 24  # a result is not awaited through more stretches than this


class Reason(StrEnum):
    PURGE = "the sample line was being purged"
    INTERRUPTED = "the tracer was interrupted by a restart"
    RESETTLING = "the duct was settling again after a restart"
    CLOCK = "the clock stepped back, so its time is in doubt"


class SetAside:
    def __init__(self, measurement: str, journal: Journal) -> None:
        self._journal, self._key = journal, f"set_aside.{measurement}"

    @property
    def _stretches(self) -> list[tuple[str, float, float | None]]:
        return [tuple(stretch) for stretch in self._journal.recall(self._key, [])]

    def _keep(self, stretches: list[tuple[str, float, float | None]]) -> None:
        self._journal.remember(self._key, [list(stretch) for stretch in stretches[-_KEPT:]])

    def begin(self, reason: Reason, since: float) -> None:
        if not any(had == reason and until is None for had, _, until in self._stretches):
            self._keep([*self._stretches, (reason.value, since, None)])

    def end(self, reason: Reason, until: float | None) -> None:
        """With no time, the stretch that is open is withdrawn."""
        self._keep(
            [
                (had, since, (until or since) if had == reason and end is None else end)
                for had, since, end in self._stretches
            ]
        )

    def clear(self) -> None:
        self._keep([])

    def mark(self, reading: Reading, step: Step) -> None:
        """`step` is the one in force at the reading's time."""
        for reason, since, until in self._stretches if _can_be_spoilt(reading) else ():
            reaches = reading.time >= since or reading.time + reading.period > since
            within = reaches and since != until and (until is None or reading.time < until)
            if within and _spoils(reason, reading, step):
                reading.excluded = reason


def _can_be_spoilt(reading: Reading) -> bool:
    column = COLUMNS.get(reading.column)
    return column is not None and (column.analyzer or reading.column == "tracer_flow")


def _spoils(reason: str, reading: Reading, step: Step) -> bool:
    if reason in (Reason.INTERRUPTED, Reason.RESETTLING) and step not in TRACER_ON:
        return False
    return reading.column != "tracer_flow" or reason == Reason.INTERRUPTED
