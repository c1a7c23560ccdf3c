"""Any instrument that sends its readings as a line of text, asked or unasked."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from calc.units import Unit
from drivers import text
from drivers.contract import (
    BadReply,
    Context,
    Identity,
    PolledDriver,
    PortSettings,
    Sample,
    Timeout,
)
from drivers.ports import Connection
from drivers.ports.stream import LINE_END, MAX_LINE, Stream
from drivers.scaling import Scaling, check_channel_names, missing


@dataclass(frozen=True, kw_only=True)
class LineSettings(PortSettings):
    timeout: Timeout = 2.0
    request: str | None = None  # with its line ending; without a request, the device streams
    pattern: str  # a regular expression with one named group for each channel
    fault_pattern: str | None = None  # a line that holds this has no valid reading
    terminator: str | None = None  # what ends a line, if not CR or LF
    decimal: Literal[".", ","] = "."
    example: str | None = None  # a line from the instrument, to check the pattern and to simulate
    channels: Mapping[str, Scaling]

    def __post_init__(self) -> None:
        check_channel_names(self.channels)
        if not self.channels or any(channel.unit is None for channel in self.channels.values()):
            raise ValueError("each channel needs a `unit`, and there must be at least one")
        for key, value in (("request", self.request), ("terminator", self.terminator)):
            if value is not None and not (value and max(value) <= "\xff"):
                raise ValueError(f"`{key}` must be one or more Latin-1 characters")
        if self.request and self.request.endswith(("\\r", "\\n")):
            raise ValueError("write `request` in double quotes, so that \\r is a line ending")
        try:
            groups = re.compile(self.pattern).groupindex
            re.compile(self.fault_pattern or "")
        except re.error as error:
            raise ValueError(f"{error.pattern!r} is not a regular expression: {error}") from None
        for name in self.channels:
            if name not in groups:
                raise ValueError(f"`pattern` has no group for {name}; mark it as (?P<{name}>...)")
        if self.example is not None and not re.search(self.pattern, self.example, re.ASCII):
            raise ValueError("`pattern` does not match `example`")

    def create(self, context: Context) -> "Line":
        return Line(context.ports.connect(self, context, self.request), self)


class LineFormat:
    def __init__(self, settings: LineSettings) -> None:
        self._settings = settings
        self._pattern = re.compile(settings.pattern, re.ASCII)
        self._fault = settings.fault_pattern and re.compile(settings.fault_pattern, re.ASCII)
        terminator = (settings.terminator or "").encode("latin-1")
        self.end = re.compile(re.escape(terminator)) if terminator else LINE_END

    def parse_line(self, data: bytes) -> dict[str, Sample]:
        line = data.decode("latin-1").strip("\r\n\0")
        channels = self._settings.channels
        if self._fault and self._fault.search(line):
            return {name: missing("sensor_fault") for name in channels}
        # A damaged digit would split a number, and the pattern might match what is left of it.
        if re.search(r"[^\t\r\n\x02\x03 -~°µ²³Â]", line):
            raise BadReply("the line is not text")
        match = self._pattern.search(line)
        if match is None:
            raise BadReply("the line does not match `pattern`")
        return {name: self._sample(match[name], channel) for name, channel in channels.items()}

    def parse_reply(self, data: bytes) -> dict[str, Sample] | None:
        """The first whole line that holds readings. Headings and prompts may come before it."""
        for line in self.end.split(data)[:-1]:
            if len(line) <= MAX_LINE:
                with suppress(BadReply):
                    return self.parse_line(line)
        return None

    def _sample(self, field: str | None, channel: Scaling) -> Sample:
        field = re.sub(r"^([-+]) +", r"\1", (field or "").strip())
        if self._settings.decimal == ",":
            field = field.translate(str.maketrans(",.", ".,"))
        try:
            return channel.sample(text.number(field))
        except BadReply:
            return missing("not_a_number")


class Line(PolledDriver):
    def __init__(self, connection: Connection, settings: LineSettings) -> None:
        self._connection = connection
        self._channels = settings.channels
        self._request = (settings.request or "").encode("latin-1")
        self._format = LineFormat(settings)
        self._stream = Stream(connection, self._format.parse_line, self._format.end)

    def declared_channels(self) -> Mapping[str, Unit]:
        return {name: channel.unit_over(None, name) for name, channel in self._channels.items()}

    async def identify(self) -> Identity:
        await (self.read() if self._request else self._stream.wait())
        counters = {name: end for name, c in self._channels.items() if (end := c.counter())}
        return Identity(self.declared_channels(), counters=counters)

    async def read(self) -> Mapping[str, Sample]:
        if self._request:
            return await self._connection.ask(self._request, self._format.parse_reply)
        return await self._stream.take()
