"""The HTTP server's guards and limits."""

import asyncio

import pytest

from daq.errors import Failure
from daq.station import parse_station
from daq.web import client
from tests.support.bench import Bench

STEP = b'{"step": "idle"}'


async def status_of(bench, head, body=b""):
    reader, writer = await asyncio.open_connection(*bench.station.web.listen)
    writer.write(head.replace("\n", "\r\n").encode() + b"\r\n\r\n" + body)
    answer = await reader.read()
    writer.close()
    return int(answer.split()[1])


def post(*headers, length=None):
    usual = {"Host": "127.0.0.1", "Content-Type": "application/json"}
    merged = usual | {"Content-Length": length or len(STEP)} | dict(headers)
    return "\n".join(["POST /api/step HTTP/1.1", *(f"{k}: {v}" for k, v in merged.items())])


@pytest.mark.parametrize(
    ("head", "body", "status"),
    [
        (post(), STEP, 200),
        (post(("Origin", "http://127.0.0.1")), STEP, 200),
        (post(("Origin", "http://other.example")), STEP, 403),
        (post(("Host", "other.example")), STEP, 403),
        (post(("Content-Type", "text/plain")), STEP, 415),
        (post(length=65536), STEP.ljust(65536), 200),
        (post(length=65537), b"", 413),
        (post(length=2), b"[]", 400),
        (post(length=60000), b"[" * 60000, 400),
        ("GET /api/step HTTP/1.1\nHost: localhost", b"", 405),
        ("GET /api/none HTTP/1.1\nHost: localhost", b"", 404),
        ("not http", b"", 400),
    ],
    ids=lambda value: str(value) if isinstance(value, int) else "",
)
async def test_status_code(tmp_path, head, body, status):
    async with Bench(tmp_path) as bench:
        assert await status_of(bench, head, body) == status


async def test_a_command_never_reaches_another_station(tmp_path):
    async with Bench(tmp_path) as bench:
        other = parse_station(bench.path.read_text().replace('"bench"', '"other"'), bench.path)
        with pytest.raises(Failure, match="runs station bench, not other"):
            await asyncio.to_thread(client.post, other, "step", step="run")
    with pytest.raises(Failure, match="no daemon is running"):
        client.get(bench.station, "status")
