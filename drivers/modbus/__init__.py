"""Modbus TCP and RTU: any device by its registers, or a known model by its profile."""

from pathlib import Path

_FILES = {path.stem: path for path in Path(__file__).with_name("profiles").glob("*.toml")}
PROFILES = {
    **_FILES,
    **dict.fromkeys(("adam-4017-modbus", "adam-4019-modbus"), _FILES["adam-4018-modbus"]),
}
