"""What cannot be rebuilt from one-minute means: a position's own average, a counter's readings."""

from calc.records import Reading
from drivers.contract import Sample

_MOST_TURNS = 600  # of a dial in one period; a reading that wavers more than this is no dial


class Dwell:
    """The mean of one column since the probe came to its position, or since it was last taken."""

    def __init__(self, column: str) -> None:
        self._column = column
        self._sum, self._count, self._seen = 0.0, 0, 0
        self._flags: set[str] = set()

    def add(self, sample: Sample) -> None:
        self._seen += 1
        self._flags.update(sample.flags)
        if sample.value is not None:
            self._sum += sample.value
            self._count += 1

    def reading(self, time: float) -> Reading | None:
        if not self._count:
            return None
        flags, mean = tuple(sorted(self._flags)), self._sum / self._count
        return Reading(
            time, self._column, mean, count=self._count, expected=self._seen, flags=flags
        )


class Dial:
    """A counter's first and last readings, and those on both sides of each change of direction."""

    def __init__(self, column: str) -> None:
        self._column = column
        self._kept: list[tuple[float, float]] = []
        self._last: tuple[float, float] | None = None
        self._last_is_kept = self._falling = False

    def add(self, time: float, value: float) -> None:
        last = self._last
        falling = self._falling if last is None or value == last[1] else value < last[1]
        turned = falling != self._falling and len(self._kept) < _MOST_TURNS
        if turned:
            self._keep_last()
        self._last, self._last_is_kept, self._falling = (time, value), False, falling
        if turned or last is None:
            self._keep_last()

    def _keep_last(self) -> None:
        if self._last and not self._last_is_kept:
            self._kept.append(self._last)
            self._last_is_kept = True

    def take(self) -> list[Reading]:
        self._keep_last()
        kept, self._kept = self._kept, []
        return [Reading(time, self._column, value, count=1, expected=1) for time, value in kept]
