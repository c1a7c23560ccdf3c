"""The station-file keys that every GC has."""

from dataclasses import dataclass, field
from typing import Annotated, ClassVar
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from calc.units import Dimension, Duration, Interval, written
from drivers.contract import DeviceSettings
from drivers.gc.dates import DateOrder

_CENTURY = 100 * 366 * 86400


@dataclass(frozen=True, kw_only=True)
class PeakChoice:
    """How a channel's peak is found, where the channel's name is not enough."""

    name: str | None = None
    retention: tuple[Duration, Duration] | None = None
    signal: str | None = None

    def __post_init__(self) -> None:
        if self.retention and self.retention[0] >= self.retention[1]:
            raise ValueError('retention is the earliest and latest time: ["2.6 min", "2.9 min"]')


@dataclass(frozen=True, kw_only=True)
class GcSettings(DeviceSettings):
    poll: Interval = 0.25
    signal: str | None = None
    peaks: dict[str, PeakChoice] = field(default_factory=dict)
    known_peaks: tuple[str, ...] = ()
    date_order: DateOrder | None = None
    timezone: str | None = None
    clock_ahead: Annotated[float, written(Dimension.TIME, low=-_CENTURY, high=_CENTURY)] = 0.0
    run_time: Interval | None = None

    # False where `timezone` also replaces an offset that the file states.
    trusts_offset: ClassVar[bool] = True

    def __post_init__(self) -> None:
        try:
            if self.timezone is not None:
                ZoneInfo(self.timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(
                f'timezone {self.timezone!r} is not known; write it like "America/Chicago" or "UTC"'
            ) from None
        if len({name.casefold() for name in self.peaks}) < len(self.peaks):
            raise ValueError("two entries of peaks differ only in letter case; keep one")

    def choice(self, channel: str) -> PeakChoice:
        """How `channel` is found, with the defaults filled in."""
        chosen = {name.casefold(): choice for name, choice in self.peaks.items()}
        choice = chosen.get(channel.casefold(), PeakChoice())
        return PeakChoice(
            name=choice.name or (None if choice.retention else channel),
            retention=choice.retention,
            signal=choice.signal or self.signal,
        )
