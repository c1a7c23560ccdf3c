"""The secret that lets another computer use the API. No message ever repeats it."""

import os

from daq.errors import InputError
from daq.station import Station

_SHORTEST, _LONGEST = 12, 200


def read_token(station: Station) -> str | None:
    web = station.web
    if web.token_env:
        where, text = f"{station.path}: web.token_env", os.environ.get(web.token_env)
        if text is None:
            raise InputError(
                f"{where}: that environment variable is not set; "
                "give the variable's name, not the token"
            )
    elif web.token_file:
        where = f"{station.path}: web.token_file"
        try:
            with station.beside(web.token_file).open(
                encoding="utf-8-sig", errors="replace"
            ) as file:
                text = file.read(10 * _LONGEST)
        except OSError as error:
            raise InputError(f"{where}: {error.strerror}; write the token in that file") from None
    else:
        return None
    token = text.strip()
    if not (_SHORTEST <= len(token) <= _LONGEST and token.isascii() and token.isprintable()):
        raise InputError(
            f"{where}: a token is one line of {_SHORTEST} to {_LONGEST} ASCII characters; "
            "four random words will do"
        )
    return token
