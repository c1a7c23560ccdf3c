"""The secret that lets another computer use the API. No message ever repeats it."""

from daq.errors import InputError
from daq.station import Station
from daq.station.secrets import read_secret

_SHORTEST, _LONGEST = 12, 200


def read_token(station: Station) -> str | None:
    web = station.web
    if (text := read_secret(station, "web.token", web.token_file, web.token_env)) is None:
        return None
    where = f"{station.path}: web.token_{'env' if web.token_env else 'file'}"
    token = text.strip()
    if not (_SHORTEST <= len(token) <= _LONGEST and token.isascii() and token.isprintable()):
        raise InputError(
            f"{where}: a token is one line of {_SHORTEST} to {_LONGEST} ASCII characters; "
            "four random words will do"
        )
    return token
