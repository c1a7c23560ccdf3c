"""A little room on the disk, held back so that the database can be opened when that is full."""

import contextlib
import shutil
from pathlib import Path

_RESERVE = 256 * 1024
_TO_OPEN = 64 * 1024  # SQLite makes a file of half this size even to read


def _free(database: Path) -> int:
    return shutil.disk_usage(database.parent).free


def manage_reserve(database: Path) -> None:
    """Gives it up if the disk is full, and takes it again once there is room."""
    reserve = database.with_name(f"{database.name}.reserve")
    with contextlib.suppress(OSError):
        if (free := _free(database)) < _TO_OPEN:
            reserve.unlink(missing_ok=True)
        elif free > 4 * _RESERVE and not reserve.exists():
            reserve.write_bytes(b"\xff" * _RESERVE)


def cause_of(error: Exception, database: Path) -> str:
    """SQLite reports a disk that is too full to open a database on as an I/O error."""
    with contextlib.suppress(OSError):
        if _free(database) < _TO_OPEN:
            return "the disk is full; make room"
    return str(getattr(error, "orig", error))
