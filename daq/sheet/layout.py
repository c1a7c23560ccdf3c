"""What the headings of a sheet say about its columns."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from calc.columns import COLUMNS, NOTE
from calc.units import Dimension, Unit, UnitError, find_unit
from daq.errors import suggest

LABELS = ("time", "measurement", "step", "run", "position", "excluded", NOTE)
DETAILS = ("count", "expected", "flags")  # of a logged value, in columns such as area_flags
ROOT = "dp_root"  # of a logged dp: the mean of its samples' roots, always in √Pa
_ALIASES = {"cycle": "position"}
_SCALES = {"standard": Dimension.FRACTION, "period": Dimension.TIME}
_HEADING = re.compile(r"([^\[]*?)\s*(?:\[(.*)\])?", re.DOTALL)
_KNOWN = {*LABELS, *_SCALES, *COLUMNS, ROOT, *(f"{c}_{d}" for c in COLUMNS for d in DETAILS)}


@dataclass
class Layout:
    """Where each known column stands, and its unit. ValueError names a heading that is wrong."""

    index: dict[str, int] = field(default_factory=dict)
    units: dict[str, Unit] = field(default_factory=dict)  # as written, and not yet fitted
    headed: set[int] = field(default_factory=set)

    @classmethod
    def read(cls, headings: list[str], warn: Callable[[str], None]) -> "Layout":
        layout = cls(headed={index for index, heading in enumerate(headings) if heading.strip()})
        for position, heading in enumerate(headings):
            match = _HEADING.fullmatch(heading.strip())
            name, unit = match.groups() if match else (heading, None)
            name = _ALIASES.get(name, name)
            if name in layout.index:
                raise ValueError(f"there are two {name} columns; keep one")
            if name in _KNOWN:
                layout.index[name] = position
                layout._take_unit(name, unit)
            elif name:
                warn(f"column {heading!r} is unknown and is not used; {suggest(name, COLUMNS)}")
        if "time" not in layout.index:
            raise ValueError("there is no time column; the first row must hold the headings")
        return layout

    def _take_unit(self, name: str, text: str | None) -> None:
        dimension = COLUMNS[name].dimension if name in COLUMNS else _SCALES.get(name)
        if dimension is None:
            return
        if not text:
            example = COLUMNS[name].unit if name in COLUMNS else "s" if name == "period" else "ppm"
            raise ValueError(f"column {name} has no unit; head it like {name} [{example}]")
        try:
            self.units[name] = _unit(text, dimension, strict=name not in COLUMNS)
        except ValueError as error:
            raise ValueError(f"column {name}: {error}") from None


def _unit(text: str, dimension: Dimension, *, strict: bool) -> Unit:
    """A method may take a column in another dimension, as a meter takes its volume in counts."""
    try:
        return find_unit(text, dimension if strict else None)
    except UnitError:
        return find_unit(text, dimension)  # for its better message
