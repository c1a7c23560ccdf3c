"""A run file for the browser. It is made in a process of its own, as `ductflow export` makes it."""

import contextlib
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import AsyncIterator, Callable
from http import HTTPStatus
from pathlib import Path
from typing import IO
from urllib.parse import quote

from daq.errors import Failure, InputError
from daq.runfile.automatic import _finish
from daq.station import Station
from daq.station.model import check_name
from daq.web.http import Refusal, Response

Pack = Callable[[Path], Response]  # takes a run file's folder, which is removed afterwards


@contextlib.asynccontextmanager
async def exported(station: Station, measurement: str, run: str) -> AsyncIterator[Path]:
    try:
        check_name(measurement)
    except ValueError as error:
        raise InputError(f"measurement: {error}") from None
    command = [sys.executable, "-P", "-m", "daq", "export", str(station.path)]
    command += [f"--run={run}", f"--measurement={measurement}"]
    try:
        with (
            tempfile.TemporaryDirectory(prefix="ductflow-", ignore_cleanup_errors=True) as out,
            tempfile.TemporaryFile() as output,
        ):
            child = subprocess.Popen([*command, f"--out={out}"], stdout=output, stderr=output)
            if await _finish(child):
                output.seek(0)
                said = output.read().decode(errors="replace").strip().splitlines()
                kind = InputError if child.returncode == InputError.exit_status else Failure
                raise kind(f"run {run} could not be exported: {said[-1] if said else 'it crashed'}")
            yield next(Path(out).iterdir())
    except OSError as error:
        cause = error.strerror or "it took too long"
        raise Failure(f"run {run} could not be exported: {cause}") from None


def as_zip(folder: Path) -> Response:
    import zipfile

    file = tempfile.TemporaryFile()  # noqa: SIM115, closed once it is sent
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for path in sorted(folder.rglob("*")):
            archive.write(path, path.relative_to(folder.parent))
    return _attachment(file, "application/zip", f"{folder.name}.zip")


def report(folder: Path) -> Response:
    if not (path := folder / "report.html").is_file():
        raise Refusal(HTTPStatus.NOT_FOUND, "this run file has no report; download all of it")
    file = tempfile.TemporaryFile()  # noqa: SIM115, closed once it is sent
    with path.open("rb") as source:
        shutil.copyfileobj(source, file)
    return _attachment(file, "text/html; charset=utf-8", f"{folder.name}-report.html")


def _attachment(file: IO[bytes], content_type: str, name: str) -> Response:
    plain = re.sub(r"[^A-Za-z0-9.-]", "_", name)
    disposition = f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name, safe='')}"
    return Response(HTTPStatus.OK, file, content_type, {"Content-Disposition": disposition})
