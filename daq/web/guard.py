"""Keeps out strangers, and requests that another site makes through the operator's browser."""

import hmac
import socket
from http import HTTPStatus
from urllib.parse import unquote

from daq.station import Station
from daq.station.web import is_loopback
from daq.web.http import Refusal, Request
from daq.web.token import read_token

# What multicast DNS and routers add to a computer's name. Nobody can register one of these.
_LOCAL_DOMAINS = ("", ".local", ".lan", ".home", ".home.arpa", ".internal", ".localdomain")


class Guard:
    def __init__(self, station: Station) -> None:
        self._station, self._token = station, read_token(station)

    def _answers_to(self, name: str, reached: str) -> bool:
        if is_loopback(name):
            return True
        if self._token is None:
            return False
        web, own = self._station.web, socket.gethostname().lower()
        local = (own.partition(".")[0] + domain for domain in _LOCAL_DOMAINS)
        return name in {reached, own, *local, web.listen.host.lower(), *web.hosts}

    def require_own_site(self, request: Request) -> None:
        """For every request, the page's own files too."""
        host = request.headers.get("host", "")
        name = host.partition("]")[0][1:] if host.startswith("[") else host.partition(":")[0]
        if not self._answers_to(name.lower().rstrip("."), request.reached):
            raise Refusal(
                HTTPStatus.FORBIDDEN,
                "this daemon does not answer to that host name; "
                "use its IP address, or add the name to web.hosts",
            )
        origins = (None, f"http://{host}", f"https://{host}")
        site = request.headers.get("sec-fetch-site", "none")
        if request.headers.get("origin") not in origins or site not in ("none", "same-origin"):
            raise Refusal(
                HTTPStatus.FORBIDDEN,
                "requests from another site are refused; type the address in a new tab",
            )

    def admit(self, request: Request) -> None:
        """For the API."""
        station = self._station
        # Before the token, since the other station's would be the wrong one too.
        meant = unquote(request.headers.get("ductflow-station", "")) or station.name
        if meant != station.name:
            raise Refusal(
                HTTPStatus.CONFLICT,
                f"the daemon at {station.web.listen} runs station {station.name}, not {meant}; "
                "give each station its own web.listen",
            )
        if self._token is not None:
            scheme, _, given = request.headers.get("authorization", "").partition(" ")
            right = hmac.compare_digest(given.strip().encode(), self._token.encode())
            if not right or scheme.lower() != "bearer":
                raise Refusal(
                    HTTPStatus.UNAUTHORIZED,
                    "the token is missing or wrong; give the one that the daemon started with",
                    {"WWW-Authenticate": "Bearer"},
                )
        content_type = request.headers.get("content-type", "").partition(";")[0].strip()
        if request.method == "POST" and content_type != "application/json":
            raise Refusal(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "send the body as application/json")
