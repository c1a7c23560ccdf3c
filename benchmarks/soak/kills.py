"""Kills the real daemon at random moments, its start-up included."""

import asyncio
import random
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path

from benchmarks.soak.checks import Ledger, Report, Subscriber
from daq.errors import Failure
from daq.station import Station, load_station
from daq.web import client
from drivers.sim.alicat import AlicatSimulator
from drivers.sim.gc import append_peaksimple
from drivers.sim.serve import serve_pty
from tests.support.bench import TRACER, until
from tests.support.command import INSTALLED
from tests.support.mosquitto import Mosquitto
from tests.support.network import free_port

PERIOD = 0.5
_NOTES = (
    "SELECT json_extract(body, '$.readings[0].note') AS note FROM journal "
    "WHERE kind = 'readings' AND note IS NOT NULL"
)
STATION = """
[station]
name = "soak"
timezone = "UTC"
average = "{period} s"
[mqtt]
url = "{broker}"
[web]
listen = "127.0.0.1:{web}"
[devices.mfc]
driver = "alicat"
port = "{port}"
poll = "0.1 s"
[devices.gc]
driver = "peaksimple"
path = "CH1.LOG"
date_order = "mdy"
"""
MEASUREMENT = TRACER.replace(', temperature = "io.duct"', "")


async def _write_results(log: Path) -> None:
    while True:
        await asyncio.sleep(1.01 - time.time() % 1)
        append_peaksimple(log, datetime.now(UTC).replace(tzinfo=None), {"Propane": 1.0})


async def _enter_notes(station: Station, acknowledged: list[str]) -> None:
    for number in range(10**9):
        await asyncio.sleep(0.05)
        with suppress(Failure):
            await asyncio.to_thread(client.post, station, "enter", note=f"note {number}")
            acknowledged.append(f"note {number}")


def _as_the_kill_left_it(database: Path, copy: Path) -> Path:
    """A copy, so that it is the daemon and not this program that recovers the real one."""
    shutil.rmtree(copy, ignore_errors=True)
    copy.mkdir()
    for part in database.parent.glob(f"{database.name}*"):
        shutil.copy(part, copy)
    return copy / database.name


def _ask(database: Path, query: str) -> list:
    with closing(sqlite3.connect(database)) as connection:
        return [row[0] for row in connection.execute(query)]


async def soak_kills(folder: Path, kills: int, seed: int) -> Report:
    chance, report, acknowledged = random.Random(seed), Report(), list[str]()
    ledger, server = Ledger(report), await serve_pty(AlicatSimulator())
    with Mosquitto(folder / "mosquitto") as broker:
        subscriber = Subscriber(broker.start().port)
        text = STATION.format(period=PERIOD, broker=broker.url, web=free_port(), port=server.port)
        (path := folder / "station.toml").write_text(text + MEASUREMENT)
        station, log = load_station(path), folder / "CH1.LOG"
        feeders = [
            asyncio.create_task(_write_results(log)),
            asyncio.create_task(_enter_notes(station, acknowledged)),
        ]
        longest_loss, while_starting = 0.0, 0
        for kill in range(kills):
            await asyncio.sleep(0.3)  # for the last daemon's last answer to be counted
            before = len(acknowledged)
            with subprocess.Popen([INSTALLED, "run", path], stderr=subprocess.DEVNULL) as daemon:
                try:
                    if early := kill > 0 and chance.random() < 0.25:
                        await asyncio.sleep(chance.uniform(0.2, 1.5))
                    else:
                        await until(lambda before=before: len(acknowledged) > before, 120)
                        await asyncio.sleep(chance.uniform(2 * PERIOD, 5 * PERIOD))
                    report.require(daemon.poll() is None, "the daemon ended by itself")
                finally:
                    daemon.kill()
                    killed = time.time()
            ledger.extend(left := _as_the_kill_left_it(station.database, folder / "copy"))
            while_starting += early
            if not early:
                (last,) = _ask(left, "SELECT max(time) FROM journal WHERE kind = 'averages'")
                longest_loss = max(longest_loss, killed - (last / 1000 + PERIOD))
            print(f"kill {kill + 1} of {kills}", end="\r", file=sys.stderr)
        for feeder in feeders:
            feeder.cancel()
        results = log.read_bytes().count(b"\n")
        messages = await _run_to_the_end(station, subscriber, results)
        subscriber.close()
    await server.close()
    notes = _ask(station.database, _NOTES)
    report.require(set(acknowledged) <= set(notes), "an acknowledged entry was lost")
    report.require(len(notes) == len(set(notes)), "an entry was stored twice")
    report.figures |= {
        "hard kills": f"{kills}, {while_starting} of them within 1.5 s of starting",
        "acknowledged entries": len(acknowledged),
        "longest stretch lost to a kill": f"{longest_loss:.2f} s, with periods of {PERIOD} s",
    }
    ledger.audit(station.database, subscriber, results, messages)
    return report


async def _run_to_the_end(station: Station, subscriber: Subscriber, results: int) -> int:
    """Lets the daemon catch up. Returns the last outbox `seq` that it had by then."""
    count = "SELECT count(*) FROM journal WHERE kind = 'injection'"
    last_seq = "SELECT value FROM state WHERE key = 'outbox.seq'"
    reached = subscriber.reached
    with subprocess.Popen([INSTALLED, "run", station.path], stderr=subprocess.DEVNULL) as daemon:
        try:
            await until(lambda: subscriber.reached > reached, 120)
            due = int(_ask(station.database, last_seq)[0])
            with suppress(TimeoutError):  # the audit then says what is lacking
                await until(lambda: _ask(station.database, count)[0] >= results)
                await until(lambda: subscriber.reached >= due)
        finally:
            daemon.kill()
    return due
