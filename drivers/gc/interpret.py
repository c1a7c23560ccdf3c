"""Turns reports into results: the same for every format, from a file or a serial line."""

from dataclasses import replace
from typing import Any

from drivers.contract import Arrivals, Context, Injection, Result
from drivers.gc.channels import Channels
from drivers.gc.report import Batch, Delivery, Report
from drivers.gc.settings import GcSettings
from drivers.gc.text import FormatError
from drivers.gc.timing import AmbiguousDate, Timing

_MAX_PROBLEMS = 5  # in one batch, as each becomes an alarm
_MAX_PARTS = 16


class Interpreter:
    def __init__(self, settings: GcSettings, context: Context) -> None:
        self.channels = Channels(settings, context.channels)
        self._timing = Timing(settings, context.zone)
        self._has_date_order = settings.date_order is not None
        self._parts: dict[tuple[float, str], Report] = {}
        self._position: Any = None
        self._undated: Any = None  # the position before the first result with an ambiguous date
        self._unwanted = 0

    def resume(self, cursor: Any) -> Any:
        """Takes back a cursor, and gives the position that the source is to continue from."""
        if cursor:
            self.channels.resume(cursor["names"])
            self._timing.resume(cursor["timing"])
            self._position, self._undated = cursor["position"], cursor["undated"]
            if self._undated and self._has_date_order:
                self._position, self._undated = self._undated["position"], None
        return self._position

    def interpret(self, batch: Batch, position: Any, now: float) -> Arrivals:
        """`position` is where the source stands after `batch`."""
        problems = list(batch.problems)
        results = []
        self._timing.learn(batch.deliveries, problems)
        for delivery in batch.deliveries:
            try:
                if self._wanted(delivery, problems):
                    results.append(self._result(delivery, now, problems))
            except FormatError as error:
                problems.append(f"{delivery.origin}: {error}")
                if isinstance(error, AmbiguousDate) and self._undated is None:
                    self._undated = {"position": self._position}
        self._position = position
        if len(problems) > _MAX_PROBLEMS:
            problems[_MAX_PROBLEMS:] = [f"and {len(problems) - _MAX_PROBLEMS} more GC problems"]
        # A file's name may hold bytes that are not text.
        texts = tuple(problem.encode(errors="replace").decode() for problem in problems)
        cursor = {
            "position": position,
            "names": self.channels.cursor(),
            "timing": self._timing.cursor(),
            "undated": self._undated,
        }
        return Arrivals(tuple(results), texts, cursor)

    def _wanted(self, delivery: Delivery, problems: list[str]) -> bool:
        """Passes over another detector's own file, and speaks up if no other kind comes."""
        report = delivery.report
        if report.part is None or not report.signals or self.channels.wants(report):
            self._unwanted = 0
            return True
        self._unwanted += 1
        if self._unwanted == 3:
            problems.append(
                f"{delivery.origin}: three results in a row are for other signals, such as "
                f"{next(iter(report.signals))!r}; check the `signal` setting"
            )
        return False

    def _result(self, delivery: Delivery, now: float, problems: list[str]) -> Result:
        written, time = self._timing.place(delivery, now)
        self._timing.check(time, delivery, problems)
        report = self._with_other_parts(delivery.report, time)
        areas = self.channels.read(report, problems)
        return Result(time, Injection(written, report.peaks, report.raw), areas)

    def _with_other_parts(self, report: Report, time: float) -> Report:
        """Joins two detectors' reports of one injection, or the second would replace the first."""
        if report.part is None:
            return report
        names = {(peak.signal, peak.name) for peak in report.peaks if peak.name}
        for key in [key for key in self._parts if key[0] == time]:
            if any((peak.signal, peak.name) in names for peak in self._parts[key].peaks):
                del self._parts[key]  # the same detector after all, reprocessed under a new name
        self._parts[time, report.part] = report
        parts = [self._parts[key] for key in sorted(self._parts) if key[0] == time]
        if len(self._parts) > _MAX_PARTS:
            del self._parts[next(iter(self._parts))]
        return replace(
            report,
            peaks=tuple(peak for part in parts for peak in part.peaks),
            raw="\n".join(part.raw for part in parts),
            signals={name: alias for part in parts for name, alias in part.signals.items()},
        )
