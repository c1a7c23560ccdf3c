"""Keeps out requests that a page from another site makes through the operator's browser."""

from http import HTTPStatus
from urllib.parse import unquote

from daq.station import Station
from daq.station.web import Address
from daq.web.http import Refusal, Request


def admit(request: Request, station: Station) -> None:
    host = request.headers.get("host", "")
    name = host.partition("]")[0][1:] if host.startswith("[") else host.partition(":")[0]
    if not Address(name.lower(), 0).loopback:
        raise Refusal(HTTPStatus.FORBIDDEN, "this daemon does not answer to that host name")
    if request.headers.get("origin", f"http://{host}") != f"http://{host}":
        raise Refusal(HTTPStatus.FORBIDDEN, "requests from another site are refused")
    content_type = request.headers.get("content-type", "").partition(";")[0].strip()
    if request.method == "POST" and content_type != "application/json":
        raise Refusal(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "send the body as application/json")
    meant = unquote(request.headers.get("ductflow-station", "")) or station.name
    if meant != station.name:
        raise Refusal(
            HTTPStatus.CONFLICT,
            f"the daemon at {station.web.listen} runs station {station.name}, not {meant}; "
            "give each station its own web.listen",
        )
