"""A serial device or RFC 2217 server, which one thread opens, reads, writes and closes."""

import asyncio
import contextlib
import os
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import serial

from drivers.ports.link import Link

_IDLE_READ = 5.0  # where a write can interrupt a read
_POLLING_READ = 0.03  # where it has to wait for the read to end
_GATHER = 0.008  # a UART hands over single bytes, and waking the loop for each one is costly


class SerialLink(Link):
    _interrupt: Callable[[], None] | None = None
    _closing = False

    async def open(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._outgoing: deque[bytes] = deque()
        self._interrupt_lock = threading.Lock()
        self._opened = self._loop.create_future()
        self._closed = asyncio.Event()
        threading.Thread(target=self._run, name=self.endpoint.location, daemon=True).start()
        await self._opened

    def write(self, data: bytes) -> None:
        self._outgoing.append(data)
        self._wake()

    def close(self) -> None:
        self._closing = True
        self._wake()

    async def wait_closed(self) -> None:
        await self._closed.wait()

    def _wake(self) -> None:
        with self._interrupt_lock:
            if self._interrupt is not None:
                self._interrupt()

    def _run(self) -> None:
        # pyserial raises OSError, ValueError and termios.error, which share no narrower base.
        try:
            port = self._open_port()
        except Exception as error:
            self._tell(self._finish_opening, error)
        else:
            self._tell(self._finish_opening, None)
            try:
                self._serve(port)
            except Exception as error:
                self._tell(self._lost, self, str(error))
            with self._interrupt_lock:
                self._interrupt = None
            with contextlib.suppress(Exception):
                port.close()
        self._tell(self._closed.set)

    def _open_port(self) -> serial.Serial:
        line, local = self.endpoint.line, self.endpoint.scheme == "serial"
        assert line is not None
        interruptible = local and os.name == "posix"
        port = serial.serial_for_url(
            self.endpoint.location,
            baudrate=line.baud,
            bytesize=line.data_bits,
            parity=line.parity[0].upper(),
            stopbits=line.stop_bits,
            timeout=_IDLE_READ if interruptible else _POLLING_READ,
            write_timeout=2 if local else None,
            exclusive=True,
        )
        if interruptible:
            self._interrupt = port.cancel_read
        return port

    def _serve(self, port: serial.Serial) -> None:
        while not self._closing:
            while self._outgoing:
                port.write(self._outgoing.popleft())
            if data := port.read(1):
                if not port.in_waiting:
                    time.sleep(_GATHER)
                self._tell(self._received, self, data + port.read(port.in_waiting))

    def _finish_opening(self, error: Exception | None) -> None:
        if self._opened.done():
            return
        if error is None:
            self._opened.set_result(None)
        else:
            self._opened.set_exception(error if isinstance(error, OSError) else OSError(str(error)))

    def _tell(self, callback: Callable[..., object], *arguments: Any) -> None:
        try:
            self._loop.call_soon_threadsafe(callback, *arguments)
        except RuntimeError:  # the loop has ended
            self._closing = True
