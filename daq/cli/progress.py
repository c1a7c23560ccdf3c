"""Progress of long work that is not counted in a sheet's rows."""

import time

from daq.sheet.progress import Progress


class Tally(Progress):
    """Silent for quick work. As a context manager, it clears its line at the end."""

    def say(self, news: str, *, at_once: bool = False) -> None:
        if at_once or time.monotonic() >= self._due:
            self._due = time.monotonic() + (0.2 if self._live else 5)
            self._write(f"{self._subject}: {news}")

    def __enter__(self) -> "Tally":
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()
