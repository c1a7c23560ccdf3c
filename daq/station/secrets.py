"""Passwords and tokens, which a station file only points to. No message ever repeats one."""

import os

from daq.errors import InputError
from daq.station.model import Station

_LONGEST = 4096


def read_secret(station: Station, key: str, file: str | None, variable: str | None) -> str | None:
    """`key` is what the settings `KEY_file` and `KEY_env` begin with, such as mqtt.password."""
    secret = key.partition(".")[2]
    if variable:
        if variable not in os.environ:
            raise InputError(
                f"{station.path}: {key}_env: that environment variable is not set; "
                f"give the variable's name, not the {secret}"
            )
        return os.environ[variable]
    if not file:
        return None
    try:
        with station.beside(file).open(encoding="utf-8-sig") as source:
            return source.read(_LONGEST).rstrip("\r\n")
    except (OSError, UnicodeDecodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise InputError(
            f"{station.path}: {key}_file: {cause}; write the {secret} in that file"
        ) from None
