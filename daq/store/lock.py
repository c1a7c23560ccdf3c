"""Keeps a second daemon away from a station's database."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from daq.errors import Failure


@contextmanager
def sole_writer(database: Path) -> Iterator[None]:
    """The system lets go of the lock when the process dies, so none is ever left behind."""
    try:
        database.parent.mkdir(parents=True, exist_ok=True)
        file = database.with_name(f"{database.name}.lock").open("ab")
    except OSError as error:
        raise Failure(f"cannot write in {database.parent}: {error.strerror}") from None
    with file:
        try:
            _lock(file)
        except OSError:
            raise Failure(f"a ductflow daemon is already running on {database}") from None
        yield


def _lock(file: BinaryIO) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
