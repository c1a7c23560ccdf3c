"""The live flows that a measurement has given since the daemon started, for its plot."""

import asyncio
from collections import deque
from datetime import datetime
from typing import NamedTuple

from daq.measurement.live import Measurement

_MOST = 2880  # two days of one-minute flows
_CLOSEST = 10.0  # s; of quicker flows, only the latest is kept


class Flow(NamedTuple):
    time: float
    value: float | None
    quality: str | None


class FlowTrail:
    def __init__(self, measurement: Measurement) -> None:
        self._measurement = measurement
        self.flows: deque[Flow] = deque(maxlen=_MOST)
        measurement.on_readings.append(self._note_soon)

    def _note_soon(self, _row: object) -> None:
        """The flow is worked out only after the listeners have been told of a row."""
        asyncio.get_running_loop().call_soon(self.note)

    def note(self) -> None:
        view, flows = self._measurement.flow, self.flows
        flow = Flow(
            datetime.fromisoformat(view["time"]).timestamp(), view["value"], view["quality"]
        )
        if flow.value is None:
            if flows and flows[-1].value is not None:
                flows.append(flow._replace(time=max(flow.time, flows[-1].time)))
            return
        # Time goes back when a sample is excluded or the clock is set.
        while flows and flows[-1].time // _CLOSEST >= flow.time // _CLOSEST:
            flows.pop()
        flows.append(flow)
