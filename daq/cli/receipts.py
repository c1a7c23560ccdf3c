"""Says where an entry or an exclusion went."""

from daq.cli.text import clock_time
from daq.views import Json


def receipt_text(done: str, stored: Json) -> str:
    where = f"run {stored['run']}" if stored["run"] else f"step {stored['step']}"
    return f"{stored['measurement']}: {done} at {clock_time(stored['time'])}, in {where}"
