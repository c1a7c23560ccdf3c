"""Turns a sheet's clock times into UTC, through the changes of daylight saving."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta, tzinfo
from operator import attrgetter, le
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from daq.sheet.cells import CellError
from daq.sheet.layout import Layout
from drivers.gc.dates import parse_stamp

_EPOCH = datetime.fromisoformat("1970-01-01")
_NO_ZONE = re.compile(r"(?i)(?:local(?: time)?|24 ?h(?:rs?|our)?|[dmyhs]+\b|[-/.:, ])*+")

Repeats = list[tuple[int, int]]  # the index of each time that occurs twice, and the hour it is in


def zone_of(layout: Layout, station: ZoneInfo) -> tzinfo:
    """A heading such as "time (UTC)" names the zone of its column."""
    text = layout.brackets.get("time", layout.brackets.get("date", ""))
    if _NO_ZONE.fullmatch(text):
        return station
    with suppress(ValueError, KeyError):
        offset = re.sub(r"([-+])(\d)\b", r"\g<1>0\2", text)
        if zone := parse_stamp(f"2000-01-01 00:00 {offset}").readings[None].tzinfo:
            return zone
    with suppress(ZoneInfoNotFoundError, ValueError, OSError):
        if "/" in text:  # people write EST and CET for summer time too
            return ZoneInfo(text)
    remedy = "write UTC, UTC+01:00 or America/Chicago, or leave it to station.timezone"
    raise layout.error("time", f"{text!r} is not a time zone; {remedy}", layout.row)


@dataclass
class _RepeatedHour:
    """The rows whose times lie in an hour that the clocks went through twice."""

    row: int
    moment: datetime
    length: float
    orderly: bool  # the rows stand together, between earlier and later ones
    turns: list[int] = field(default_factory=list)  # rows at which the time goes back
    second_from: float = math.inf


class Instants:
    """Is given every time in the order of the rows, and then settles the repeated hours."""

    def __init__(self, zone: tzinfo, column: int) -> None:
        self._zone, self._column = zone, column
        self._hours: dict[int, _RepeatedHour] = {}
        self._inside: _RepeatedHour | None = None
        self._last, self._above = -math.inf, _EPOCH
        self._slip: CellError | None = None
        self._shuffled = False

    def convert(self, rows: Sequence[int], moments: list[datetime]) -> tuple[list[float], Repeats]:
        """Seconds since 1970, with each time that occurs twice taken as the first."""
        if (steady := self._steady(moments)) and all(map(le, [self._last, *steady], steady)):
            self._last, self._above, self._inside = steady[-1], moments[-1], None
            return steady, []
        times: list[float] = []
        repeats: Repeats = []
        offset_at = self._zone.utcoffset
        for row, moment in zip(rows, moments, strict=True):
            hour = None
            if moment.tzinfo:
                time = moment.timestamp()
            else:
                offset = offset_at(moment) or timedelta()
                time = (moment - _EPOCH - offset).total_seconds()
                if offset != (later := offset_at(moment.replace(fold=1))):
                    hour = self._repeated(row, moment, time, offset - (later or timedelta()))
                    repeats.append((len(times), moment.toordinal()))
            if time < self._last:
                self._went_back(row, moment, self._last - time, hour)
            times.append(round(time, 3) if moment.microsecond else time)
            self._last, self._above, self._inside = time, moment, hour
        return times, repeats

    def _steady(self, moments: list[datetime]) -> list[float] | None:
        """All at once, where each has an offset, or none has and the clocks did not change."""
        zones = list(map(attrgetter("tzinfo"), moments))
        if all(zones):
            times = list(map(datetime.timestamp, moments))
        elif any(zones) or (days := (moments[-1] - moments[0]).days) > len(moments):
            return None
        else:
            around = (moments[0] + timedelta(day) for day in range(-1, days + 3))
            if len(offsets := set(map(self._zone.utcoffset, around))) != 1:
                return None
            start = _EPOCH + (offsets.pop() or timedelta())
            times = [(moment - start).total_seconds() for moment in moments]
        fractions = any(map(attrgetter("microsecond"), moments))
        return [round(time, 3) for time in times] if fractions else times

    def _repeated(self, row: int, moment: datetime, time: float, shift: timedelta) -> _RepeatedHour:
        if shift < timedelta():
            cause = f"the clocks in {self._zone} skipped {moment}; check it and station.timezone"
            raise CellError(cause, self._column, row)
        hour = self._hours.get(moment.toordinal())
        if hour is None:
            hour = _RepeatedHour(row, moment, shift.total_seconds(), time >= self._last)
            self._hours[moment.toordinal()] = hour
        elif hour is not self._inside:
            hour.orderly = False
        return hour

    def _went_back(self, row: int, moment: datetime, by: float, hour: _RepeatedHour | None) -> None:
        if self._inside:
            # A small step back is as likely to be two rows that have changed places.
            self._inside.orderly &= hour is self._inside and by >= self._inside.length / 2
            self._inside.turns.append(row)
        above = self._above
        noon, midnight = 11 <= above.hour <= 12 and moment.hour > 0, above.hour >= 22
        if moment.date() != above.date() or moment.hour > 2 or not (noon or midnight):
            self._shuffled |= hour is None
        elif self._slip is None:
            remedy = "write afternoon times like 13:05" if noon else "give it the next day's date"
            cause = f"{moment:%H:%M} follows {above:%H:%M} on the same date"
            self._slip = CellError(f"{cause}; {remedy}, or move it up", self._column, row)

    def settle(self, setting: str | None) -> None:
        if self._slip and not self._shuffled:
            raise self._slip
        for hour in self._hours.values():
            if hour.orderly and len(hour.turns) == 1:
                hour.second_from = hour.turns[0]
            elif setting:
                hour.second_from = 0 if setting == "second" else math.inf
            else:
                example = hour.moment.replace(tzinfo=self._zone).isoformat()
                raise CellError(
                    f"{hour.moment} occurs twice in {self._zone}; add its UTC offset, as in "
                    f'{example}, or set repeated_hour = "first" or "second" under [sheet] in '
                    "the station file",
                    self._column,
                    hour.row,
                )

    def settled(self, rows: Sequence[int], times: list[float], repeats: Repeats) -> list[float]:
        """What `convert` returned, with the second of each repeated hour in its place."""
        for index, key in repeats:
            if rows[index] >= self._hours[key].second_from:
                times[index] += self._hours[key].length
        return times
