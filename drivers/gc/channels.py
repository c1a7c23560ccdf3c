"""Picks each channel's peak out of a report."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from drivers.contract import Peak, Sample
from drivers.encoding import looks_garbled
from drivers.gc.report import Report
from drivers.gc.settings import GcSettings, PeakChoice
from drivers.gc.text import brief

_MAX_SIGNALS = 8  # remembered for one name


def _key(text: str | None) -> str:
    return " ".join((text or "").split()).casefold()


def _listed(names: Iterable[str | None]) -> str:
    return ", ".join([name[:40] for name in dict.fromkeys(names) if name][:20]) or "none"


def signals_called(wanted: str | None, report: Report) -> set[str]:
    """The report's signals that `wanted` names: all for None, "FID1 A" for "FID"."""
    names = {_key(signal): _key(alias) for signal, alias in report.signals.items()} or {"": ""}
    if wanted is None:
        return set(names)
    key = _key(wanted)
    exact = {signal for signal, alias in names.items() if key in (signal, alias)}
    return exact or {
        signal for signal, alias in names.items() if signal.startswith(key) or alias.startswith(key)
    }


class _NoArea(Exception):
    """Carries the flag to store, and the cause with its remedy."""


class Channels:
    """Remembers which names the GC has reported, since only those can be absent as zero."""

    def __init__(self, settings: GcSettings, channels: Iterable[str]) -> None:
        self._choices = {channel: settings.choice(channel) for channel in sorted(channels)}
        self._vouched = {_key(name) for name in settings.known_peaks}
        self._seen: dict[str, list[str]] = {}  # name: the signals that it was reported on
        self._faults: dict[str, tuple[str, ...]] = {}

    def resume(self, cursor: Any) -> None:
        self._seen = {name: list(signals) for name, signals in cursor.items()}

    def cursor(self) -> Any:
        return {name: list(signals) for name, signals in self._seen.items()}

    def wants(self, report: Report) -> bool:
        """False for the report of a detector that no channel is on."""
        choices = self._choices.values()
        return not choices or any(self._may_be_in(report, choice) for choice in choices)

    def _may_be_in(self, report: Report, choice: PeakChoice) -> bool:
        signals = signals_called(choice.signal, report)
        usual = self._seen.get(_key(choice.name)) if choice.signal is None else None
        return bool(signals & set(usual) or _rows(choice, report)) if usual else bool(signals)

    def rows(self, report: Report) -> list[Peak]:
        """The rows that some channel could be read from."""
        wanted = {row for choice in self._choices.values() for row in _rows(choice, report)}
        return [row for row in report.peaks if row in wanted]

    def all_listed(self, report: Report) -> bool:
        """Whether every channel has a row, so that rows yet to be written would not be missed."""
        return all(_rows(choice, report) for choice in self._choices.values())

    def read(self, report: Report, problems: list[str]) -> dict[str, Sample]:
        """A sample for each channel. A fault is explained in `problems` when it begins."""
        samples = {}
        for channel, choice in self._choices.items():
            try:
                samples[channel] = Sample(self._area(channel, choice, report))
            except _NoArea as fault:
                flag, explanation = fault.args
                samples[channel] = Sample(None, (flag,))
                if samples[channel].flags != self._faults.get(channel):
                    problems.append(explanation)
            self._faults[channel] = samples[channel].flags
        return samples

    def _area(self, channel: str, choice: PeakChoice, report: Report) -> float:
        signals = signals_called(choice.signal, report)
        if not signals:
            raise _missing_signal(channel, report)
        if choice.name is not None:
            seen = self._note(_key(choice.name), report)
            if seen and not signals & seen and choice.signal is None:
                raise _missing_signal(channel, report)
            if not _rows(replace(choice, retention=None), report):
                self._check_absence(choice, report, signals, seen)
            signals &= seen
        found = [peak for peak in _rows(choice, report) if peak.area]
        if not found:
            return 0.0
        if choice.name is None and any(peak.retention_s is None for peak in found):
            raise _NoArea(
                "ambiguous_peak",
                f"the result lacks the retention times that {channel} is chosen by; "
                f"export them, or set peaks.{channel}.name",
            )
        # Areas from two detectors cannot be compared, even if only one has the peak this time.
        if len(found) > 1 or len(signals) > 1:
            raise _NoArea(
                "ambiguous_peak",
                f"more than one peak or signal could be {channel} (signals: "
                f"{_listed(report.signals)}); reintegrate a split peak, or choose with "
                f"peaks.{channel}.signal or .retention",
            )
        return found[0].area

    def _check_absence(
        self, choice: PeakChoice, report: Report, signals: set[str], seen: set[str]
    ) -> None:
        """Raises unless a name that has no row can be taken as zero."""
        names = [peak.name for peak in report.peaks if peak.name]
        garbled = next(filter(looks_garbled, names), None)
        if garbled and not _key(choice.name).isascii():
            cause = f"names such as {brief(garbled)} may be garbled; set `encoding`"
        elif (signals & seen or signals) & set(map(_key, report.unsearched)):
            cause = (
                f"this result was not searched for {choice.name!r} (its names: {_listed(names)}); "
                "check the name, and that the GC's method and report include the compound"
            )
        elif signals & seen or _key(choice.name) in self._vouched:
            return
        else:
            where = f" on signal {choice.signal!r}" if choice.signal else ""
            cause = (
                f"the GC has never reported a peak named {choice.name!r}{where} (this result has: "
                f"{_listed(names)}); correct the name, or, if it is right and this GC leaves out "
                f'undetected peaks, set known_peaks = ["{choice.name}"]'
            )
        raise _NoArea("unknown_peak", cause)

    def _note(self, name: str, report: Report) -> set[str]:
        reported = [_key(peak.signal) for peak in report.peaks if _key(peak.name) == name]
        if reported:
            earlier = [signal for signal in self._seen.get(name, ()) if signal not in reported]
            self._seen[name] = [*earlier, *dict.fromkeys(reported)][-_MAX_SIGNALS:]
        return {*self._seen.get(name, ()), *reported}


def _rows(choice: PeakChoice, report: Report) -> list[Peak]:
    signals = signals_called(choice.signal, report)
    rows = [peak for peak in report.peaks if _key(peak.signal) in signals]
    if choice.name is not None:
        rows = [peak for peak in rows if _key(peak.name) == _key(choice.name)]
    if choice.retention is not None:
        earliest, latest = (round(time, 6) for time in choice.retention)
        rows = [p for p in rows if p.retention_s is None or earliest <= p.retention_s <= latest]
    return rows


def _missing_signal(channel: str, report: Report) -> _NoArea:
    return _NoArea(
        "missing_signal",
        f"the result lacks the signal that {channel} is on (it has: "
        f"{_listed(report.signals)}); check the detector, and the `signal` setting",
    )
