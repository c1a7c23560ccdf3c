"""Picks each channel's peak out of a report."""

from collections.abc import Iterable
from typing import Any

from drivers.contract import Peak, Sample
from drivers.gc.report import Report
from drivers.gc.settings import GcSettings, PeakChoice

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
        return not choices or any(signals_called(choice.signal, report) for choice in choices)

    def all_listed(self, report: Report) -> bool:
        """Whether every channel has a row, so that rows yet to be written would not be missed."""
        return all(_rows(choice, report) for choice in self._choices.values())

    def read(self, report: Report, problems: list[str]) -> dict[str, Sample]:
        """A sample for each channel. A fault is explained in `problems` when it begins."""
        samples = {}
        for channel, choice in self._choices.items():
            sample = samples[channel] = self._sample(choice, report)
            if sample.flags and sample.flags != self._faults.get(channel):
                problems.append(_explain(sample.flags[0], channel, choice, report))
            self._faults[channel] = sample.flags
        return samples

    def _sample(self, choice: PeakChoice, report: Report) -> Sample:
        signals = signals_called(choice.signal, report)
        if not signals:
            return Sample(None, ("missing_signal",))
        if choice.name is not None:
            seen = self._note(_key(choice.name), report)
            signals &= seen
            if seen and not signals and choice.signal is None:
                return Sample(None, ("missing_signal",))
            if not signals and _key(choice.name) not in self._vouched:
                return Sample(None, ("unknown_peak",))
        found = [peak for peak in _rows(choice, report) if peak.area]
        if not found:
            return Sample(0.0)
        # Areas from two detectors cannot be compared, even if only one has the peak this time.
        if len(found) > 1 or len(signals) > 1:
            return Sample(None, ("ambiguous_peak",))
        return Sample(found[0].area)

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


def _explain(flag: str, channel: str, choice: PeakChoice, report: Report) -> str:
    if flag == "unknown_peak":
        where = f" on signal {choice.signal!r}" if choice.signal else ""
        return (
            f"the GC has never reported a peak named {choice.name!r}{where} (this result has: "
            f"{_listed(peak.name for peak in report.peaks)}); correct the name, or, if it is right "
            f'and this GC leaves out undetected peaks, set known_peaks = ["{choice.name}"]'
        )
    if flag == "missing_signal":
        return (
            f"the result lacks the signal that {channel} is on (it has: "
            f"{_listed(report.signals)}); check the detector, and the `signal` setting"
        )
    return (
        f"more than one peak or signal could be {channel} (signals: {_listed(report.signals)}); "
        f"reintegrate a split peak, or choose with peaks.{channel}.signal or .retention"
    )
