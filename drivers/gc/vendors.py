"""The drivers for GCs that write files, and their own station-file keys."""

from dataclasses import dataclass
from functools import partial

from calc.units import Interval
from drivers.contract import Context, GcDriver
from drivers.gc.formats import peaksimple
from drivers.gc.interpret import Interpreter
from drivers.gc.settings import GcSettings
from drivers.gc.tail import LogTail
from drivers.gc.watcher import FileWatcher


@dataclass(frozen=True, kw_only=True)
class PeakSimpleSettings(GcSettings):
    """SRI PeakSimple's results log."""

    path: str
    timeout: Interval = 5.0
    columns: tuple[str, ...] = ()
    skip_fields: int = 0

    def create(self, context: Context) -> GcDriver:
        path = context.folder / self.path
        layout = peaksimple.Layout(self.columns, self.skip_fields)
        parse = partial(peaksimple.parse_log_line, layout=layout)
        source = LogTail(path, peaksimple.split_runs, parse)
        return FileWatcher(path, source, Interpreter(self, context), self.timeout)
