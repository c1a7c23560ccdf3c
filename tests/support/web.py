"""Plain HTTP requests to a daemon on loopback, and a bench that asks for a token."""

import asyncio

from tests.support.bench import Bench

TOKEN = "stack gas on tuesday"


class LockedBench(Bench):
    def write_station(self):
        super().write_station()
        (self.folder / "web.token").write_text(f"{TOKEN}\n")
        web = "[web]\ntoken_file = 'web.token'\nhosts = ['stack.example']"
        self.path.write_text(self.path.read_text().replace("[web]", web))


async def exchange(station, head, body=b""):
    """The answer's status, head and body."""
    reader, writer = await asyncio.open_connection(*station.web.listen)
    writer.write(head.replace("\n", "\r\n").encode() + b"\r\n\r\n" + body)
    head, _, body = (await reader.read()).partition(b"\r\n\r\n")
    writer.close()
    return int(head.split()[1]), head.decode(), body


async def ask(station, method, target, body=b"", **headers):
    usual = {"Host": "127.0.0.1", "Content-Type": "application/json", "Content-Length": len(body)}
    given = usual | {name.replace("_", "-"): value for name, value in headers.items()}
    lines = [f"{method} {target} HTTP/1.1", *(f"{name}: {value}" for name, value in given.items())]
    return await exchange(station, "\n".join(lines), body)
