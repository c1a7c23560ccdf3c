"""What the headings of a sheet say about its columns."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from calc.columns import COLUMNS, NOTE, fit_unit
from calc.units import Basis, Dimension, Unit, find_unit
from daq.errors import suggest

LABELS = ("time", "measurement", "step", "run", "position", "excluded", NOTE)
DETAILS = ("count", "expected", "flags")  # of a logged value, in columns such as area_flags
_SCALES = {"standard": Dimension.FRACTION, "period": Dimension.TIME}
_HEADING = re.compile(r"([^\[]*?)\s*(?:\[(.*)\])?", re.DOTALL)
_KNOWN = {*LABELS, *_SCALES, *COLUMNS, *(f"{c}_{d}" for c in COLUMNS for d in DETAILS)}


@dataclass
class Layout:
    """Where each known column stands, and its unit. ValueError names a heading that is wrong."""

    index: dict[str, int] = field(default_factory=dict)
    units: dict[str, Unit] = field(default_factory=dict)

    @classmethod
    def read(cls, headings: list[str], warn: Callable[[str], None]) -> "Layout":
        layout = cls()
        for position, heading in enumerate(headings):
            match = _HEADING.fullmatch(heading.strip())
            name, unit = match.groups() if match else (heading, None)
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
            unit = find_unit(text, dimension)
            if name in COLUMNS:
                fit_unit(name, unit, None)
            elif unit.basis is Basis.BY_MASS:
                raise ValueError(f"{unit.symbol} is by mass; give it by volume")
        except ValueError as error:
            raise ValueError(f"column {name}: {error}") from None
        self.units[name] = unit
