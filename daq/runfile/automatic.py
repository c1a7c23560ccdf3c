"""Writes a run's run file once its status has settled, in a process of its own."""

import asyncio
import logging
import subprocess
import sys
import tempfile
import zlib

from calc.calculator import Run
from calc.verdicts import Outcome, Status
from daq.alarms import Alarms
from daq.station import Station
from daq.store.journal import Journal, StoreFailure

log = logging.getLogger(__name__)
_LATE_RESULTS = 900.0  # a run that lacks an injection may yet get it within this time
_LONGEST, _RETRY_AFTER = 600.0, 60.0
_SEEN, _QUEUE = "run_files.seen", "run_files.queue"


class RunFiles:
    def __init__(self, station: Station, journal: Journal, alarms: Alarms) -> None:
        self._station, self._journal, self._alarms = station, journal, alarms
        self._news = asyncio.Event()

    @property
    def waiting(self) -> list[str]:
        names: list[str] = self._journal.recall(_QUEUE, [])
        return names

    def consider(self, measurement: str, runs: list[Run], now: float) -> None:
        """Takes all of a measurement's runs that can still change."""
        if self._station.run_files is None:
            return
        key = f"{_SEEN}.{measurement}"
        before = self._journal.recall(key, {})
        settled = {run.stage.run: _mark(run) for run in runs if _settled(run, now)}
        if self._journal.remember(key, settled):
            due = [name for name, mark in settled.items() if before.get(name) != mark]
            # The first in the queue may be under way, from before this change.
            later = dict.fromkeys([*self.waiting[1:], *due])
            self._journal.remember(_QUEUE, [*self.waiting[:1], *later])
            self._news.set()

    async def run(self) -> None:
        """Its waits are in real time, like the child's work."""
        while True:
            self._news.clear()
            while self.waiting and self._station.run_files:
                problem = await self._export(self.waiting[0])
                self._alarms.update("run_file", "run files", problem)
                first, *rest = self.waiting
                self._journal.remember(_QUEUE, [*rest, first] if problem else rest)
                await asyncio.sleep(_RETRY_AFTER if problem else 0)
            await self._news.wait()

    async def _export(self, name: str) -> str | None:
        """What went wrong, if anything."""
        command = [sys.executable, "-P", "-m", "daq", "export", str(self._station.path)]
        command += [f"--run={name}", f"--out={self._station.run_files}"]
        try:
            await self._journal.stored()
            with tempfile.TemporaryFile() as output:
                failed = await _finish(subprocess.Popen(command, stdout=output, stderr=output))
                output.seek(0)
                said = output.read().decode(errors="replace").strip().splitlines()
        except (OSError, StoreFailure) as error:
            failed, said = True, [str(error) or "it took too long"]
        if failed:
            return f"run {name} could not be exported: {said[-1] if said else 'no cause was given'}"
        log.info("wrote %s", ", ".join(said))
        return None


async def _finish(child: "subprocess.Popen[bytes]") -> bool:
    """True if it failed. The selector loop of Windows cannot wait on a process, so this polls."""
    try:
        async with asyncio.timeout(_LONGEST):
            while child.poll() is None:
                await asyncio.sleep(0.2)
    finally:
        child.kill()
        child.wait()
    return child.returncode != 0


def _settled(run: Run, now: float) -> bool:
    if run.status in (Status.RUNNING, Status.PROVISIONAL):
        return False
    waiting = any(check.outcome is Outcome.PENDING for check in run.checks.values())
    return not waiting or now - run.stage.end >= _LATE_RESULTS


def _mark(run: Run) -> int:
    verdicts = [(id, check.outcome.value, check.value) for id, check in run.checks.items()]
    return zlib.crc32(repr((run.results, verdicts)).encode())
