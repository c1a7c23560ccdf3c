import asyncio

import pytest

from drivers.contract import BadReply, NoReply, Sample
from drivers.sim.line import LineSimulator

TABLE = {"driver": "line", "pattern": r"(?P<x>[^ ]+) ppm", "channels": {"x": {"unit": "ppm"}}}


@pytest.mark.parametrize(
    ("reply", "keys", "expected"),
    [
        (b"12.5 ppm\r\n", {}, Sample(12.5)),
        (b"THC\r\n1.2E+02 ppm\n>", {}, Sample(120)),
        (b"9" * 1025 + b" ppm\r8 ppm\r", {}, Sample(8)),
        (b"12,5 ppm\r", {"decimal": ","}, Sample(12.5)),
        (b"1.200 ppm\r", {"decimal": ","}, Sample(None, ("not_a_number",))),
        (b"1,200 ppm\r", {}, Sample(None, ("not_a_number",))),
        (b"nan ppm\r", {}, Sample(None, ("not_a_number",))),
        (b"0.0 ppm FLAME OUT\r", {"fault_pattern": "FLAME"}, Sample(None, ("sensor_fault",))),
        (b"\x02 3 ppm\x03", {"terminator": "\x03"}, Sample(3)),
        (b"?\r7 ppm\r", {"echo": True}, Sample(7)),
    ],
)
async def test_polled(bench, reply, keys, expected):
    driver = await bench.scripted({b"?\r": reply}, request="?\r", **TABLE, **keys)
    assert await driver.read() == {"x": expected}


@pytest.mark.parametrize("reply", [b"ERROR\r", b"12.5 ppm", b"1\xb92.5 ppm\r"])
async def test_reply_that_does_not_match_is_shown(bench, reply):
    driver = await bench.scripted({b"?\r": reply}, request="?\r", timeout="0.3 s", **TABLE)
    with pytest.raises(BadReply, match="received"):
        await driver.read()


@pytest.fixture
async def stream(bench):
    """A streaming driver that is listening, and a function that sends it text."""
    queue = ["3 ppm\r1 ppm\r"]
    device = LineSimulator(lambda: queue.pop() if queue else "", interval=0.01)
    driver = bench.driver(port=(await bench.tcp(device)).port, timeout="0.4 s", **TABLE)
    await driver.identify()

    async def send(text):
        arrived = asyncio.Event()
        bench.ports.trace = lambda *traffic: arrived.set()
        queue.append(text)
        await arrived.wait()

    return driver, send


async def test_stream_skips_the_line_it_joined_and_uses_none_twice(bench, stream):
    driver, _ = stream
    assert await bench.values(driver) == {"x": 1}
    with pytest.raises(NoReply):
        await driver.read()


async def test_stream_gives_the_newest_whole_line(bench, stream):
    driver, send = stream
    await send("4 ppm\r5 ppm\rnoise\r6 ppm")
    assert await bench.values(driver) == {"x": 5}


async def test_stream_gives_no_line_older_than_the_timeout(stream):
    driver, _ = stream
    await asyncio.sleep(0.45)
    with pytest.raises(NoReply):
        await driver.read()


@pytest.mark.parametrize(("before", "pause"), [("2 ppm\r12", 0.45), ("2 ppm\r", 0.85)])
async def test_stream_skips_the_line_in_which_its_cable_came_back(bench, stream, before, pause):
    driver, send = stream
    await send(before)
    await asyncio.sleep(pause)
    await send("3.5 ppm\r")
    with pytest.raises(NoReply):
        await driver.read()
    await send("123.5 ppm\r123.5 ppm\r")
    assert await bench.values(driver) == {"x": 123.5}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"pattern": "("}, "not a regular expression"),
        ({"pattern": "(?P<y>.)"}, "no group for x"),
        ({"example": "12 ppb"}, "does not match"),
        ({"request": "READ\\r"}, "double quotes"),
        ({"channels": {"x": {}}}, "needs a `unit`"),
    ],
)
async def test_bad_settings(bench, keys, message):
    with pytest.raises(ValueError, match=message):
        bench.settings(port="COM1", **TABLE | keys)
