"""What a station file says, once it has been checked."""

import ipaddress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, NamedTuple
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import tomli_w

from calc.method import MeasurementSettings
from calc.records import GOOD_SAMPLES, Setup
from calc.units import Dimension, Share, Written, written
from drivers.contract import DeviceSettings


def check_name(name: object) -> str:
    """A station, device or measurement name, which has to fit a topic and a file name."""
    if not (
        isinstance(name, str)
        and 0 < len(name) <= 64
        and name[0].isalnum()
        and all(letter.isalnum() or letter in "-_. " for letter in name)
    ):
        raise ValueError(f"{name!r} cannot be a name; use up to 64 letters, digits, - and _")
    return name


def _zone(key: object) -> ZoneInfo:
    try:
        return ZoneInfo(str(key))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f'{key!r} is not a time zone; write one like "America/Chicago"') from None


@dataclass(frozen=True, kw_only=True)
class StationSettings:
    name: Annotated[str, Written(check_name)]
    timezone: Annotated[ZoneInfo, Written(_zone)] | None = None
    database: str | None = None
    average: Annotated[float, written(Dimension.TIME, low=0.1, high=3600)] = 60.0
    good_samples: Share = GOOD_SAMPLES


class Broker(NamedTuple):
    host: str
    port: int
    tls: bool

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def _broker(url: object) -> Broker:
    # The URL is never repeated in a message, since a password may have been put in it.
    if "@" in str(url):
        raise ValueError("holds a user name or password; use username and password_file instead")
    try:
        parts = urlsplit(str(url))
        tls = {"mqtt": False, "mqtts": True}[parts.scheme]
        if parts.hostname and parts.path in ("", "/"):
            return Broker(parts.hostname, parts.port or (8883 if tls else 1883), tls)
    except (KeyError, ValueError):
        pass
    raise ValueError('write it like "mqtt://host:1883", or "mqtts://host:8883" for TLS')


@dataclass(frozen=True, kw_only=True)
class MqttSettings:
    url: Annotated[Broker, Written(_broker)]
    username: str | None = None
    password_file: str | None = None
    password_env: str | None = None
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None
    timeout: Annotated[float, written(Dimension.TIME, low=0.1, high=300)] = 10.0

    def __post_init__(self) -> None:
        if self.password_file and self.password_env:
            raise ValueError("give password_file or password_env, not both")
        if (self.password_file or self.password_env) and not self.username:
            raise ValueError("a password needs a username")
        if (self.ca_file or self.cert_file) and not self.url.tls:
            raise ValueError("certificates are used only with an mqtts:// url")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")


class Address(NamedTuple):
    host: str
    port: int

    @property
    def loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def _address(text: object) -> Address:
    host, _, port = str(text).rpartition(":")
    if not (host and port.isdecimal() and len(port) <= 5 and 0 < int(port) < 65536):
        raise ValueError(f'{text!r} is not an address; write it like "127.0.0.1:8029"')
    return Address(host.strip("[]"), int(port))


DEFAULT_ADDRESS = Address("127.0.0.1", 8029)


@dataclass(frozen=True, kw_only=True)
class WebSettings:
    listen: Annotated[Address, Written(_address)] = DEFAULT_ADDRESS

    def __post_init__(self) -> None:
        if not self.listen.loopback:
            raise ValueError('listen must be on this computer alone, like "127.0.0.1:8029"')


@dataclass(frozen=True)
class Station:
    path: Path
    document: dict[str, Any]  # as written
    settings: StationSettings
    mqtt: MqttSettings | None
    web: WebSettings
    devices: dict[str, DeviceSettings]
    measurements: dict[str, MeasurementSettings]

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def zone(self) -> ZoneInfo:
        return self.settings.timezone or ZoneInfo("UTC")

    @property
    def database(self) -> Path:
        return self.beside(self.settings.database or f"{self.name}.db")

    def beside(self, path: str) -> Path:
        return self.path.parent / path

    def inputs_from(self, device: str) -> list[tuple[str, str, str]]:
        """The measurement, column and channel of each input that `device` supplies."""
        return [
            (name, column, source.partition(".")[2])
            for name, measurement in self.measurements.items()
            for column, source in measurement.inputs.items()
            if source.partition(".")[0] == device
        ]

    def on_record(self, *measurements: str) -> str:
        """The settings as they are stored and exported: nothing of the broker or the web server."""
        kept = {key: table for key, table in self.document.items() if key in ("station", "devices")}
        if measurements:
            kept["measurements"] = {m: self.document["measurements"][m] for m in measurements}
        return tomli_w.dumps(kept)

    def setup(self, measurement: str) -> Setup:
        source = self.on_record(measurement)
        return Setup(self.measurements[measurement], self.settings.good_samples, source)
