"""The longest run that gets a run file. Writing one takes about 1.5 kB of memory a reading."""

from calc.calculator import Run
from calc.stage import by_stage, within

MAX_READINGS = 500_000


def too_long(run: Run) -> str | None:
    """Why it can have no run file, if it cannot."""
    count = sum(
        len(within(readings, slices))
        for stage, slices in by_stage(run.sources).items()
        for part in stage.parts
        for readings in part.columns.values()
    )
    if count <= MAX_READINGS:
        return None
    return (
        f"run {run.stage.run} rests on {count:,} readings, and a run file holds at most "
        f"{MAX_READINGS:,}; split it into shorter runs"
    )
