"""A small HTTP/1.1 server on h11: one request for each connection, and everything bounded."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass, field
from http import HTTPStatus
from urllib.parse import parse_qsl, unquote

import h11

from daq.errors import Failure
from daq.station.web import Address
from daq.store.database import compact_json

log = logging.getLogger(__name__)
MAX_BODY = 64 * 1024
_MAX_CONNECTIONS = 64
_TO_SEND_REQUEST, _TO_TAKE_RESPONSE = 10.0, 60.0


@dataclass(frozen=True)
class Request:
    method: str
    path: str
    query: dict[str, str]
    headers: dict[str, str]  # by lower-case name
    body: bytes


@dataclass(frozen=True)
class Response:
    status: HTTPStatus
    body: bytes
    content_type: str = "application/json"
    headers: dict[str, str] = field(default_factory=dict)

    @classmethod
    def json(cls, data: object, status: HTTPStatus = HTTPStatus.OK) -> "Response":
        return cls(status, compact_json(data).encode())


class Refusal(Exception):
    def __init__(self, status: HTTPStatus, cause: str) -> None:
        super().__init__(cause)
        self.response = Response.json({"error": cause}, status)


Handler = Callable[[Request], Awaitable[Response]]


@contextlib.asynccontextmanager
async def serving(address: Address, handler: Handler) -> AsyncIterator[None]:
    conversations: set[asyncio.Task[None]] = set()

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(conversations) >= _MAX_CONNECTIONS:
            writer.close()
            return
        conversations.add(task := asyncio.create_task(_converse(reader, writer, handler)))
        task.add_done_callback(conversations.discard)

    try:
        server = await asyncio.start_server(accept, address.host, address.port)
    except OSError as error:
        raise Failure(
            f"cannot listen on {address} ({error.strerror}); "
            "if another station uses it, give this one another web.listen"
        ) from None
    try:
        yield
    finally:
        server.close()
        for task in conversations:
            task.cancel()
        await asyncio.gather(*conversations, return_exceptions=True)


async def _converse(
    reader: asyncio.StreamReader, writer: asyncio.StreamWriter, handler: Handler
) -> None:
    connection = h11.Connection(h11.SERVER)
    with contextlib.closing(writer), contextlib.suppress(OSError, EOFError, h11.LocalProtocolError):
        try:
            async with asyncio.timeout(_TO_SEND_REQUEST):
                request = await _receive(connection, reader)
            response = await _answer(request, handler)
        except Refusal as refusal:
            response = refusal.response
        writer.write(_encode(connection, response))
        async with asyncio.timeout(_TO_TAKE_RESPONSE):
            await writer.drain()
        # Closing with a body unread would reset the connection before the answer is seen.
        writer.write_eof()
        async with asyncio.timeout(1):
            while await reader.read(65536):
                pass


async def _answer(request: Request, handler: Handler) -> Response:
    try:
        return await handler(request)
    except Refusal:
        raise
    except Exception:
        log.exception("%s %r failed", request.method, request.path)
        raise Refusal(HTTPStatus.INTERNAL_SERVER_ERROR, "the daemon's log has the cause") from None


async def _next_event(connection: h11.Connection, reader: asyncio.StreamReader) -> object:
    try:
        while (event := connection.next_event()) is h11.NEED_DATA:
            connection.receive_data(await reader.read(16384))
    except h11.RemoteProtocolError as error:
        raise Refusal(HTTPStatus(error.error_status_hint), f"not valid HTTP: {error}") from None
    return event


async def _receive(connection: h11.Connection, reader: asyncio.StreamReader) -> Request:
    head = await _next_event(connection, reader)
    if not isinstance(head, h11.Request):
        raise EOFError
    headers = {name.decode(): value.decode("latin-1") for name, value in head.headers}
    too_large = Refusal(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"a body is at most {MAX_BODY} bytes")
    if int(headers.get("content-length", 0)) > MAX_BODY:
        raise too_large
    body = b""
    while isinstance(event := await _next_event(connection, reader), h11.Data):
        body += event.data
        if len(body) > MAX_BODY:
            raise too_large
    path, _, query = head.target.decode("latin-1").partition("?")
    return Request(head.method.decode(), unquote(path), dict(parse_qsl(query)), headers, body)


def _encode(connection: h11.Connection, response: Response) -> bytes:
    headers = {
        "Content-Type": response.content_type,
        "Content-Length": str(len(response.body)),
        "Cache-Control": "no-store",
        "X-Content-Type-Options": "nosniff",
        "Connection": "close",
        **response.headers,
    }
    status = response.status
    head = h11.Response(status_code=status, reason=status.phrase, headers=list(headers.items()))
    events = (head, h11.Data(response.body), h11.EndOfMessage())
    return b"".join(connection.send(event) or b"" for event in events)
