"""Writes a run file's folder, whole or not at all."""

import hashlib
import json
import os
import re
import shutil
import tempfile
from pathlib import Path
from zoneinfo import ZoneInfo

from calc.excerpt import excerpt
from daq.errors import Failure
from daq.sheet.calculation import Measured
from daq.sheet.writer import sheet_text
from daq.views import results_view, run_view

_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def folder_name(name: str) -> str:
    """A run's name as one folder on any system. A name that had to change gets a unique mark."""
    safe = re.sub(r"[^\w .()+-]", "_", name).strip(" .")
    if safe == name and not _WINDOWS_DEVICES.fullmatch(name):
        return name
    return f"{safe.replace('.', '_')}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def write_run_file(measured: Measured, zone: ZoneInfo, folder: Path) -> Path:
    """Returns where it went: an earlier export that differs is kept beside it under a number."""
    run = measured.run
    results = results_view([run_view(measured.measurement, run, zone)])
    files = {
        "station.toml": run.stage.setup.source,
        "sheet.csv": sheet_text(excerpt(run.stage, run.sources, measured.now), zone),
        "results.json": json.dumps(results, indent=2, ensure_ascii=False) + "\n",
    }
    try:
        return _put_in_place({name: text.encode() for name, text in files.items()}, folder)
    except OSError as error:
        raise Failure(f"cannot write {folder}: {error.strerror}") from None


def _put_in_place(files: dict[str, bytes], folder: Path) -> Path:
    earlier = folder / "results.json"
    if earlier.is_file() and earlier.read_bytes() == files["results.json"]:
        return folder
    folder.parent.mkdir(parents=True, exist_ok=True)
    scratch = Path(tempfile.mkdtemp(prefix=".partial-", dir=folder.parent))
    try:
        (draft := scratch / "run").mkdir()
        for name, data in files.items():
            with (draft / name).open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        if folder.exists():
            names = (folder.with_name(f"{folder.name}.replaced-{n}") for n in range(1, 10_000))
            folder.rename(next(name for name in names if not name.exists()))
        return draft.rename(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
