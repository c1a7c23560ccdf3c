"""Simulated GCs: each writes its vendor's result for a time and a set of areas."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path


def append_peaksimple(path: Path, time: datetime, areas: Mapping[str, float]) -> None:
    """Adds one run to a PeakSimple results log. `time` is the GC's wall time."""
    fields = [f"FID{time:%H%M%S}.CHR", f"{time.month}/{time.day}/{time.year}", f"{time:%H:%M:%S}"]
    for index, (name, area) in enumerate(areas.items()):
        retention = 1.25 + 0.5 * index if area else 0.0
        fields += [f'"{name}"', f"{retention:.3f}", f"{area:.4f}", "0.0000", '""', "0.0000"]
    with path.open("a", encoding="utf-8-sig", newline="") as log:
        log.write("\t".join(fields) + "\r\r\n")
