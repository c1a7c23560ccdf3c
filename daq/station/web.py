"""The `[web]` table."""

import ipaddress
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from calc.units import Written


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
