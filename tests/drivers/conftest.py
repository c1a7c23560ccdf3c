import os
from zoneinfo import ZoneInfo

import pytest
from pydantic import TypeAdapter

from drivers.contract import Context
from drivers.ports import Ports
from drivers.registry import settings_class
from drivers.sim.base import Simulator, matching
from drivers.sim.serve import serve_pty, serve_tcp


class Script(Simulator):
    """Answers exactly the given requests with exactly the given bytes."""

    def __init__(self, replies):
        super().__init__(matching(rb".+"))
        self.replies = replies
        self.heard = []

    def answer(self, request):
        self.heard.append(request)
        return self.replies.get(request)


class Bench:
    """Simulators on ports, and drivers built from tables as a station file has them."""

    def __init__(self, folder):
        self.folder = folder
        self.ports = Ports()
        self.servers = []
        self.devices = 0

    def settings(self, **table):
        return TypeAdapter(settings_class(table["driver"])).validate_python(table, extra="forbid")

    def context(self):
        self.devices += 1
        return Context(f"device{self.devices}", self.folder, ZoneInfo("UTC"), self.ports)

    def driver(self, **table):
        return self.settings(**table).create(self.context())

    async def tcp(self, *devices):
        self.servers.append(await serve_tcp(*devices))
        return self.servers[-1]

    async def pty(self, *devices, link=None):
        if os.name != "posix":
            pytest.skip("no pseudo-terminals on this system")
        self.servers.append(await serve_pty(*devices, link=link))
        return self.servers[-1]

    async def scripted(self, replies, **table):
        """A driver whose device knows only `replies`, which the test may go on to change."""
        self.script = Script(replies)
        return self.driver(port=(await self.tcp(self.script)).port, **table)

    def losing_once(self, device, request):
        """`device`, whose first reply to `request` is lost."""
        answer, unanswered = device.answer, [request]
        device.answer = lambda r: unanswered.clear() if r in unanswered else answer(r)
        return device

    async def values(self, driver):
        return {name: sample.value for name, sample in (await driver.read()).items()}


@pytest.fixture
async def bench(tmp_path):
    bench = Bench(tmp_path)
    yield bench
    await bench.ports.close()
    for server in bench.servers:
        await server.close()
