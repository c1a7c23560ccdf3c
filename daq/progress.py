"""Shows on standard error how far long work has come."""

import sys
import time

QUIET_FOR = 2.0  # seconds


class Progress:
    """Silent for quick work. It rewrites one line on a terminal, and adds a few to a log."""

    def __init__(self, subject: str) -> None:
        self._subject = subject
        self._due = time.monotonic() + QUIET_FOR
        self._live = sys.stderr.isatty()

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

    def clear(self) -> None:
        if self._live:
            self._write("")

    def say(self, news: str, *, at_once: bool = False) -> None:
        if at_once or time.monotonic() >= self._due:
            self._due = time.monotonic() + (0.2 if self._live else 5)
            self._write(f"{self._subject}: {news}")

    def show(self, doing: str, rows: int, total: int | None = None) -> None:
        if rows >= 5000:
            share = f" of {total:,} ({100 * rows // total} %)" if total else ""
            self.say(f"{doing} row {rows:,}{share}")

    def _write(self, text: str) -> None:
        # The cursor goes back to the start, so that any other message replaces this one.
        sys.stderr.write(f"{text[-79:]:<79}\r" if self._live else f"{text}\n")
        sys.stderr.flush()
