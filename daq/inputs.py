"""Turns what instruments give into a measurement's readings."""

import math
from collections import deque
from collections.abc import Mapping

from calc.columns import COLUMNS
from calc.method import MeasurementSettings
from calc.records import Reading
from calc.statistics import mean
from calc.units import Unit
from daq.averager import Average, Period
from drivers.contract import Sample

_SLOWEST_RESULT = 3600.0  # tracer flow samples are kept this long, for pairing with GC results
_MOST_SAMPLES = 20_000
_STEADY = 0.03


class Inputs:
    """Each list of readings that it returns is one row: they share a time."""

    def __init__(self, settings: MeasurementSettings, polls: Mapping[str, float]) -> None:
        self._settings = settings
        self._tracer = settings.inputs.get("tracer_flow", "").partition(".")
        self._tracer_poll = polls.get(self._tracer[0], 1.0)
        kept = min(_MOST_SAMPLES, math.ceil(_SLOWEST_RESULT / self._tracer_poll))
        self._tracer_flows: deque[tuple[float, float | None]] = deque(maxlen=kept)
        self._tracer_unit: Unit | None = None

    def fit(self, column: str, unit: Unit) -> Unit:
        """UnitError if a channel in `unit` cannot supply `column`."""
        if COLUMNS[column].dimension is None:
            return unit  # a raw response counts only against its own calibration
        return self._settings.fit_unit(column, unit)

    def identified(self, device: str, channels: Mapping[str, Unit]) -> None:
        if device == self._tracer[0]:
            self._tracer_unit = self.fit("tracer_flow", channels[self._tracer[2]])

    def sampled(self, device: str, samples: Mapping[str, Sample], now: float) -> None:
        if device == self._tracer[0] and self._tracer_unit:
            value = samples[self._tracer[2]].value
            self._tracer_flows.append((now, value and self._tracer_unit.to_si(value)))

    def tracer_flow_at(self, time: float) -> float | None:
        """The mean of the last few samples by `time`, as far back as they are steady."""
        flows = self._steady_flows(time)
        return mean(flows) if flows else None

    def steady_tracer_flow(self, now: float) -> float | None:
        """The flow now, if more than one sample bears it out."""
        flows = self._steady_flows(now)
        return mean(flows) if len(flows) > 1 else None

    def _steady_flows(self, time: float) -> list[float]:
        since = time - max(10.0, 3 * self._tracer_poll)
        # Noise about zero is no change of flow, so it is measured against the highest flow seen.
        noise = max((abs(flow or 0) for _, flow in self._tracer_flows), default=0) * _STEADY / 6
        flows: list[float] = []
        for taken, flow in reversed(self._tracer_flows):
            if taken > time:
                continue
            if taken < since or flow is None:
                break
            if flows and abs(flow - flows[0]) > max(_STEADY * abs(flows[0]), noise, 1e-10):
                break
            flows.append(flow)
        return flows

    def from_period(self, period: Period) -> list[list[Reading]]:
        rows: dict[float, list[Reading]] = {}
        for column, source in self._settings.inputs.items():
            if (average := period.channels.get(source)) is not None:
                time = self._sampled_at(column, period.start)
                rows.setdefault(time, []).append(self._reading(column, time, period, average))
        return list(rows.values())

    def _reading(self, column: str, time: float, period: Period, average: Average) -> Reading:
        value, flags = None, average.flags
        if average.valid and average.mean is not None and average.unit is not None:
            value = self.fit(column, average.unit).to_si(average.mean)
            if not COLUMNS[column].possible(value):
                value, flags = None, (*flags, "out_of_range")
        return Reading(
            time,
            column,
            value,
            period=period.length,
            count=average.count,
            expected=average.expected,
            flags=flags,
        )

    def from_injection(
        self, device: str, injected: float, areas: Mapping[str, Sample], now: float
    ) -> list[Reading]:
        row = []
        for column, source in self._settings.inputs.items():
            name, _, channel = source.partition(".")
            if name == device:
                time, area = self._sampled_at(column, injected), areas[channel]
                row.append(Reading(time, column, area.value, flags=area.flags, arrived=now))
        if row and (flow := self.tracer_flow_at(row[0].time)) is not None:
            row.append(Reading(row[0].time, "tracer_flow_at_sample", flow))
        return row

    def _sampled_at(self, column: str, time: float) -> float:
        return round(time - self._settings.sample_lag, 3) if COLUMNS[column].analyzer else time
