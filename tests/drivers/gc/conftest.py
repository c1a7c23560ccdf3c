import asyncio
import json
import time
from zoneinfo import ZoneInfo

import pytest
from pydantic import ConfigDict, TypeAdapter

from drivers.contract import Context
from drivers.ports import Ports
from drivers.registry import settings_class


class Gc:
    """A GC's driver, polled and restarted as the daemon does it."""

    def __init__(self, context, table):
        self.context, self.table = context, table
        self.cursor = None
        self.results, self.problems = [], []
        self.restart()

    def restart(self, **changes):
        self.table = {**self.table, **changes}
        kind = list[settings_class(self.table["driver"])]
        adapter = TypeAdapter(kind, config=ConfigDict(extra="forbid"))
        [self.settings] = adapter.validate_python([self.table])
        self.driver = self.settings.create(self.context)
        self.driver.resume(json.loads(json.dumps(self.cursor)))

    async def poll(self, now=None):
        arrivals = await self.driver.collect(time.time() if now is None else now)
        self.cursor = arrivals.cursor
        self.results += arrivals.results
        self.problems += arrivals.problems
        return arrivals

    async def until(self, condition, now=None):
        async with asyncio.timeout(30):
            while not condition():
                await self.poll(now)
                await asyncio.sleep(0.005)

    @property
    def areas(self):
        samples = [result.areas["propane"] for result in self.results]
        return [sample.flags[0] if sample.value is None else sample.value for sample in samples]


@pytest.fixture
async def make_gc(tmp_path):
    ports = Ports()
    context = Context("gc", tmp_path, ZoneInfo("America/Chicago"), ports, frozenset({"propane"}))
    yield lambda driver, **table: Gc(context, {"driver": driver, **table})
    await ports.close()
