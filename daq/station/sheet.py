"""The [sheet] table: what a data sheet cannot always show about itself."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from calc.columns import COLUMNS
from calc.units import AnyUnit, Written
from daq.errors import suggest
from drivers.encoding import check_code_page

_WITH_UNIT = (*(name for name, column in COLUMNS.items() if column.dimension), "standard", "period")


@dataclass(frozen=True, kw_only=True)
class SheetSettings:
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal_mark: Literal[".", ","] | None = None
    repeated_hour: Literal["first", "second"] | None = None
    continue_by_time: bool = False
    units: dict[str, AnyUnit] = field(default_factory=dict)
    encoding: Annotated[str, Written(check_code_page)] | None = None
    worksheet: str | None = None

    def __post_init__(self) -> None:
        for name in self.units:
            if name not in _WITH_UNIT:
                raise ValueError(f"units has no column {name!r}; {suggest(name, _WITH_UNIT)}")
