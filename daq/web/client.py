"""How commands reach a running daemon."""

import getpass
import json
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException
from urllib.parse import quote

from daq.errors import Failure, InputError
from daq.station import Station
from daq.views import Json
from daq.web.token import read_token

_PATIENCE = 45.0


class NoDaemon(Failure):
    """Nothing is listening at the station's address."""


def get(station: Station, route: str) -> Json:
    return _call(station, "GET", route, None)


def post(station: Station, route: str, **body: object) -> Json:
    return _call(station, "POST", route, json.dumps({"by": _user(), **body}))


def _user() -> str | None:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return None


def _call(station: Station, method: str, route: str, body: str | None) -> Json:
    address = station.web.listen.from_here
    headers = {"Content-Type": "application/json", "Ductflow-Station": quote(station.name)}
    if token := read_token(station):
        headers["Authorization"] = f"Bearer {token}"
    connection = HTTPConnection(address.host, address.port, timeout=_PATIENCE)
    try:
        connection.request(method, f"/api/{route}", body, headers)
        response = connection.getresponse()
        answer: Json = json.loads(response.read())
        if response.status == HTTPStatus.OK:
            return answer
        cause = answer["error"]
    except ConnectionRefusedError:
        raise NoDaemon(
            f"no daemon is running at {address}; start it with `ductflow run {station.path}`"
        ) from None
    except (OSError, HTTPException, ValueError, KeyError) as error:
        raise Failure(f"no ductflow daemon answered at {address}: {error}") from None
    finally:
        connection.close()
    bad_input = (HTTPStatus.BAD_REQUEST, HTTPStatus.REQUEST_ENTITY_TOO_LARGE)
    raise InputError(cause) if response.status in bad_input else Failure(cause)
