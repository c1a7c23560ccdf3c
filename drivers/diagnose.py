"""What `ductflow probe` says about ports, beyond the drivers' own errors and hints."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

STABLE_NAMES = Path("/dev/serial")


@dataclass(frozen=True)
class SerialPort:
    device: str
    name: str  # the one to write in a station file: stable, where the system has such a name
    description: str


def serial_ports(stable_names: Path = STABLE_NAMES) -> list[SerialPort]:
    """The serial ports present. None of them is opened."""
    from serial.tools.list_ports import comports

    descriptions = {port.device: port.description for port in comports()}
    names = _stable_names(stable_names)
    return [
        SerialPort(device, names.get(device, device), descriptions.get(device, ""))
        for device in sorted({*descriptions, *names})
    ]


def port_warning(port: str, stable_names: Path = STABLE_NAMES) -> str | None:
    """Why a `port` setting may lead to another instrument one day, if it may."""
    if not re.fullmatch(r"tty(USB|ACM)\d+", Path(port).name):
        return None
    stable = _stable_names(stable_names).get(os.path.realpath(port))
    remedy = stable or f"its name under {stable_names}/by-id or by-path"
    return f"{port} is numbered as adapters are plugged in, and may change; use {remedy}"


def _stable_names(folder: Path) -> dict[str, str]:
    """By the adapter's serial number where it has one, or else by the socket that it is in."""
    links = [*sorted(folder.glob("by-path/*")), *sorted(folder.glob("by-id/*"))]
    return {os.path.realpath(link): str(link) for link in links}
