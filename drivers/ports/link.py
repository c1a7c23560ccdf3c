"""An open byte stream. A link is used once: after a loss, a new one takes its place."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import cast

from drivers.ports.endpoint import Endpoint


class Link(ABC):
    """Calls `received` and `lost` on the event loop."""

    def __init__(
        self,
        endpoint: Endpoint,
        received: Callable[["Link", bytes], None],
        lost: Callable[["Link", str], None],
    ) -> None:
        self.endpoint = endpoint
        self._received = received
        self._lost = lost

    @abstractmethod
    async def open(self) -> None:
        """Raises OSError if it cannot."""

    @abstractmethod
    def write(self, data: bytes) -> None:
        """Never blocks."""

    @abstractmethod
    def close(self) -> None:
        """Starts closing, and never blocks."""

    @abstractmethod
    async def wait_closed(self) -> None:
        """Returns once the port can be opened again."""


class SocketLink(Link, asyncio.BufferedProtocol):
    """A TCP connection, served by the event loop itself."""

    _transport: asyncio.Transport | None = None

    async def open(self) -> None:
        # A plain Protocol would allocate 256 KiB for every reply.
        self._buffer = memoryview(bytearray(2048))
        loop = asyncio.get_running_loop()
        await loop.create_connection(lambda: self, self.endpoint.host, self.endpoint.number)

    def write(self, data: bytes) -> None:
        if self._transport is not None:
            self._transport.write(data)

    def close(self) -> None:
        if self._transport is not None:
            self._transport.abort()

    async def wait_closed(self) -> None:
        await asyncio.sleep(0)  # an aborted transport closes its socket on the loop's next turn

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer

    def buffer_updated(self, nbytes: int) -> None:
        self._received(self, bytes(self._buffer[:nbytes]))

    def connection_lost(self, exc: Exception | None) -> None:
        self._transport = None
        self._lost(self, str(exc) if exc else "the other end closed the connection")
