"""Run files from the station's database."""

from pathlib import Path

from daq.errors import InputError, suggest
from daq.runfile.folder import folder_name, write_run_file
from daq.station import Station
from daq.store import history
from daq.store.database import reading


def export_run(
    station: Station, name: str, out: Path, now: float, measurement: str | None = None
) -> list[Path]:
    """One folder for each measurement that has a run of that name."""
    with reading(station.database) as connection:
        runs = history.runs_named(connection, name, now)
        found = [measured for measured in runs if measurement in (None, measured.measurement)]
        if not found:
            names = history.run_names(connection, [measurement] if measurement else None)
            where = f" in measurement {measurement}" if measurement else ""
            raise InputError(f"there is no run {name!r}{where}; {suggest(name, names[-50:])}")
    return [
        write_run_file(
            measured,
            station.zone,
            out / folder_name(name if len(found) == 1 else f"{name}-{measured.measurement}"),
        )
        for measured in found
    ]
