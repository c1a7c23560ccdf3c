"""Publishes the station's status, live flows and outbox. It takes nothing from the broker."""

import asyncio
import contextlib
import logging
import ssl
from collections import deque

import aiomqtt

from daq.errors import InputError
from daq.mqtt.outbox import Outbox
from daq.station import MqttSettings, Station
from daq.station.secrets import read_secret
from daq.store.database import compact_json
from daq.views import Json

log = logging.getLogger(__name__)
_FIRST_RETRY, _LONGEST_RETRY = 0.5, 10.0
_FAREWELL = 2.0
_KEEPALIVE = 20


def read_password(station: Station, settings: MqttSettings) -> str | None:
    return read_secret(station, "mqtt.password", settings.password_file, settings.password_env)


def tls_context(station: Station, settings: MqttSettings) -> ssl.SSLContext | None:
    if not settings.url.tls:
        return None
    ca, cert, key = (
        station.beside(name) if name else None
        for name in (settings.ca_file, settings.cert_file, settings.key_file)
    )
    try:
        context = ssl.create_default_context(cafile=ca)
        if cert:
            context.load_cert_chain(cert, key, password="")
    except OSError as error:
        names = ", ".join(str(path) for path in (ca, cert, key) if path)
        raise InputError(f"{station.path}: mqtt: cannot load {names}: {error.strerror}") from None
    return context


class Publisher:
    def __init__(self, station: Station, settings: MqttSettings, outbox: Outbox) -> None:
        self._settings, self._outbox = settings, outbox
        self._root = f"ductflow/{station.name}"
        self._password = read_password(station, settings)
        self._tls = tls_context(station, settings)
        self._flows: dict[str, Json] = {}
        self._unsent: deque[tuple[str, Json]] = deque(maxlen=100)
        self._news = asyncio.Event()
        self.connected = False
        self.problem: str | None = None

    def publish_flow(self, measurement: str, flow: Json) -> None:
        self._flows[measurement] = flow
        self._unsent.append((measurement, flow))
        self._news.set()

    async def run(self) -> None:
        """Reconnects without end. Its waits are in real time, like the network's."""
        delay = _FIRST_RETRY
        while True:
            try:
                await self._session()
            except* Exception as failures:  # no trouble here may stop the measuring
                self._lost(failures.exceptions[0])
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError  # the client's own waits can swallow it
            delay = _FIRST_RETRY if self.connected else min(2 * delay, _LONGEST_RETRY)
            self.connected = False
            await asyncio.sleep(delay)

    def _lost(self, error: BaseException) -> None:
        first = self.problem is None
        self.problem = str(error) or "it did not answer in time"
        if first:
            log.warning("broker %s: %s; messages wait for it", self._settings.url, self.problem)

    async def _session(self) -> None:
        # A client that has been used once re-sends old publishes, so each session has a new one.
        client = aiomqtt.Client(
            self._settings.url.host,
            self._settings.url.port,
            identifier=self._root.replace("/", "-"),
            username=self._settings.username,
            password=self._password,
            will=aiomqtt.Will(f"{self._root}/status", "offline", qos=1, retain=True),
            keepalive=_KEEPALIVE,
            timeout=self._settings.timeout,
            tls_context=self._tls,
        )
        try:
            async with client:
                try:
                    await self._serve(client)
                except asyncio.CancelledError:
                    await self._farewell(client)
                    raise
        finally:
            # A connect that timed out leaves its socket open, and its callback unable to run.
            client._client.on_disconnect = None
            client._client.disconnect()

    async def _serve(self, client: aiomqtt.Client) -> None:
        await self._send(client, "status", "online", retain=True)
        log.info("broker %s: connected", self._settings.url)
        self.connected, self.problem = True, None
        self._unsent.clear()
        self._unsent.extend(self._flows.items())
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._send_flows(client))
            tasks.create_task(self._send_outbox(client))
            # Nothing is subscribed to; this ends with an error as soon as the link drops.
            async for _ in client.messages:
                pass

    async def _farewell(self, client: aiomqtt.Client) -> None:
        """A clean disconnection sends no last will."""
        stopped = {"value": None, "quality": None, "reason": "the station has stopped"}
        with contextlib.suppress(aiomqtt.MqttError, TimeoutError):
            async with asyncio.timeout(_FAREWELL):
                for measurement, flow in self._flows.items():
                    await self._send_flow(client, measurement, flow | stopped)
                await self._send(client, "status", "offline", retain=True)

    async def _send_flows(self, client: aiomqtt.Client) -> None:
        while True:
            self._news.clear()
            while self._unsent:
                await self._send_flow(client, *self._unsent.popleft())
            await self._news.wait()

    async def _send_flow(self, client: aiomqtt.Client, measurement: str, flow: Json) -> None:
        await self._send(client, f"{measurement}/flow", compact_json(flow), retain=True)

    async def _send_outbox(self, client: aiomqtt.Client) -> None:
        while True:
            for message in await self._outbox.next_messages():
                try:
                    await self._send(client, message.topic, message.payload, retain=False)
                except (ValueError, TypeError) as error:
                    log.error("message %s is damaged and is passed over: %s", message.seq, error)
                self._outbox.delivered(message)

    async def _send(self, client: aiomqtt.Client, topic: str, payload: str, retain: bool) -> None:
        task = asyncio.current_task()
        cancelled_before = task.cancelling() if task else 0
        await client.publish(f"{self._root}/{topic}", payload, qos=1, retain=retain)
        if task and task.cancelling() > cancelled_before:
            raise asyncio.CancelledError  # `wait_for` swallowed it, as it can before Python 3.12
