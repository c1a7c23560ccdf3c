"""The parameters of the routes that change nothing."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from daq.operator.requests import Label
from daq.status import RECENT_RUNS

_Skip = Annotated[int, Field(ge=0, le=10**9)]


@dataclass(frozen=True, kw_only=True)
class StatusQuery:
    runs: Annotated[int, Field(ge=0, le=RECENT_RUNS)] = RECENT_RUNS


@dataclass(frozen=True, kw_only=True)
class MeasurementQuery:
    measurement: str | None = None  # may be left out where there is only one


@dataclass(frozen=True, kw_only=True)
class ReadingsQuery(MeasurementQuery):
    column: str | None = None
    unit: str | None = None
    run: str | None = None
    skip: _Skip = 0
    limit: Annotated[int, Field(ge=1, le=200)] = 20


@dataclass(frozen=True, kw_only=True)
class PlotsQuery(MeasurementQuery):
    hours: Annotated[float, Field(ge=0.01, le=48)] = 4


@dataclass(frozen=True, kw_only=True)
class RunsQuery:
    skip: _Skip = 0
    limit: Annotated[int, Field(ge=1, le=50)] = 10


@dataclass(frozen=True, kw_only=True)
class DownloadQuery(MeasurementQuery):
    run: Label
