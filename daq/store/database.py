"""Opens the database: durable settings, the right version, migrated if need be."""

import json
import sqlite3
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from sqlalchemy import URL, Connection, Engine, create_engine, event
from sqlalchemy.exc import DBAPIError

from daq.errors import Failure, InputError
from daq.store.room import cause_of
from daq.store.schema import REVISION

compact_json = partial(json.dumps, separators=(",", ":"), allow_nan=False)


def connect(path: Path) -> Engine:
    engine = create_engine(URL.create("sqlite", database=str(path)), json_serializer=compact_json)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _record: object) -> None:
        # The driver's own transactions leave out reads and table changes, so we begin them.
        connection.isolation_level = None
        # Each commit rewrites about ten pages, so small pages spare a memory card.
        pragmas = ("busy_timeout=5000", "page_size=2048", "journal_mode=WAL", "synchronous=FULL")
        # Little is read twice, so a large cache would only fill memory over the first days.
        for pragma in (*pragmas, "cache_size=-256"):
            connection.execute(f"PRAGMA {pragma}")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        connection.exec_driver_sql("BEGIN")

    return engine


def open_database(path: Path) -> Engine:
    """Creates the database if there is none."""
    # SQLite would deny the group writing whatever the umask, in the files beside it too. Those that
    # one user's command left there would then stop another user's daemon from storing.
    with suppress(OSError):
        path.touch(exist_ok=False)
    engine = connect(path)
    try:
        if _revision(engine, path) != REVISION:
            _migrate(path)
    except BaseException:
        engine.dispose()
        raise
    return engine


@contextmanager
def reading(path: Path) -> Iterator[Connection]:
    """One consistent view of a database, whether or not its daemon is running."""
    if not path.is_file():
        raise Failure(f"{path}: there is no database yet; `ductflow run` starts one")
    try:
        engine = open_database(path)
        try:
            with engine.connect() as connection:
                yield connection
        finally:
            engine.dispose()
    except DBAPIError as error:
        raise Failure(f"{path}: cannot be read: {cause_of(error, path)}") from None


def _revision(engine: Engine, path: Path) -> str | None:
    with engine.connect() as connection:
        tables = set(connection.exec_driver_sql("SELECT name FROM sqlite_master").scalars())
        if not tables:
            return None
        if not {"alembic_version", "journal"} <= tables:
            raise InputError(f"{path} is another program's database; change station.database")
        revision: str = connection.exec_driver_sql("SELECT * FROM alembic_version").scalar_one()
    if revision > REVISION:
        raise Failure(f"{path} was written by a newer ductflow; upgrade ductflow to use it")
    return revision


def _migrate(path: Path) -> None:
    # In a process of its own, so that the daemon never carries alembic's memory.
    command = [sys.executable, "-P", "-m", "daq.store.migrations", str(path)]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        causes = [line for line in done.stderr.splitlines() if "Error" in line] or ["unknown cause"]
        raise Failure(f"{path} could not be brought up to date and is unchanged: {causes[-1]}")
