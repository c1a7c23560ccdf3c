"""The page's own files."""

from functools import cache
from http import HTTPStatus
from pathlib import Path

from daq.web.http import Response

_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


@cache
def _files() -> dict[str, Response]:
    """Read once, so that the page and its shut-off button load even when the disk has failed."""
    return {
        f"/{file.name}": Response(HTTPStatus.OK, file.read_bytes(), f"{kind}; charset=utf-8")
        for file in Path(__file__).with_name("page").iterdir()
        if (kind := _TYPES.get(file.suffix))
    }


def page_file(path: str) -> Response | None:
    return (
        None if path.startswith("/api/") else _files().get("/index.html" if path == "/" else path)
    )
