"""An instrument that sends one line of text: when asked, or else every `interval`."""

import re
from collections.abc import Callable

from drivers.sim.base import LINES, Simulator, matching


class LineSimulator(Simulator):
    def __init__(
        self, line: Callable[[], str], request: str | None = None, interval: float = 1.0
    ) -> None:
        super().__init__(matching(re.escape(request.encode("latin-1"))) if request else LINES)
        self.line = line
        self.interval = None if request else interval

    def answer(self, request: bytes) -> bytes | None:
        return self.unasked() if self.interval is None else None

    def unasked(self) -> bytes:
        return self.line().encode("latin-1", "replace")
