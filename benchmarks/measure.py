"""What a process costs, read from Linux's /proc."""

import contextlib
import sqlite3
import subprocess
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Usage:
    cpu: float  # seconds, over all threads
    written: int  # bytes sent to the disk
    peak_mib: float

    @classmethod
    def of(cls, pid: int) -> "Usage":
        process = Path(f"/proc/{pid}")
        nanoseconds = sum(int(p.read_text().split()[0]) for p in process.glob("task/*/schedstat"))
        text = (process / "io").read_text() + (process / "status").read_text()
        fields = dict(line.split(":", 1) for line in text.splitlines())
        peak = int(fields["VmHWM"].split()[0]) / 1024
        return cls(nanoseconds / 1e9, int(fields["write_bytes"]), peak)

    def since(self, earlier: "Usage") -> "Usage":
        return Usage(self.cpu - earlier.cpu, self.written - earlier.written, self.peak_mib)


@contextlib.contextmanager
def started(*command: object, **options: object) -> Iterator[subprocess.Popen]:
    process = subprocess.Popen([str(word) for word in command], **options)
    try:
        yield process
    finally:
        process.terminate()
        process.wait()


def over_whole_minutes(minutes: int, processes: dict[str, subprocess.Popen]) -> tuple[dict, float]:
    """Each one's usage, and the start of the first period that the window holds whole.

    The window runs from 10 s past one minute to 10 s past another, so it holds whole commits.
    """
    time.sleep(10)
    time.sleep(70 - time.time() % 60)
    first = time.time() // 60 * 60
    before = {name: Usage.of(process.pid) for name, process in processes.items()}
    time.sleep(60 * minutes)
    return {name: Usage.of(p.pid).since(before[name]) for name, p in processes.items()}, first


def polls_missed(database: Path, first: float, minutes: int) -> str:
    with contextlib.closing(sqlite3.connect(database)) as connection:
        taken, expected = connection.execute(
            "SELECT sum(count), sum(expected) FROM averages JOIN journal USING (seq) "
            "WHERE time >= ? AND time < ?",
            (first * 1000, (first + 60 * minutes) * 1000),
        ).fetchone()
    return f"{expected - taken} of {expected} samples missed"
