"""The calculator's records as journal entries, and back."""

import sys
from collections.abc import Sequence
from dataclasses import MISSING, fields
from functools import lru_cache
from pathlib import Path
from typing import Any

from calc.records import Exclusion, Reading, Record, Setup, Step, StepChange
from daq.station import parse_station
from daq.store.schema import Kind

# An entry has one time, and its sequence number is the row.
_READING_DEFAULTS = {f.name: f.default for f in fields(Reading) if f.name not in ("time", "row")}


def encode_step(change: StepChange) -> dict[str, Any]:
    labels = {"run": change.run, "standard": change.standard, "position": change.position}
    return {"step": change.step.value, **{k: v for k, v in labels.items() if v is not None}}


def encode_readings(readings: list[Reading]) -> dict[str, Any]:
    return {"readings": [_without_defaults(reading) for reading in readings]}


def _without_defaults(reading: Reading) -> dict[str, Any]:
    return {
        name: getattr(reading, name)
        for name, default in _READING_DEFAULTS.items()
        if default is MISSING or getattr(reading, name) != default
    }


def _reading(time: float, row: int, column: str, flags: Sequence[str] = (), **kept: Any) -> Reading:
    return Reading(time, sys.intern(column), row=row, flags=tuple(flags), **kept)


def decode(kind: str, subject: str, seq: int, time: float, body: dict[str, Any]) -> list[Record]:
    match kind:
        case Kind.READINGS:
            return [_reading(time, seq, **kept) for kept in body["readings"]]
        case Kind.STEP:
            labels = (body.get("run"), body.get("standard"), body.get("position"))
            return [StepChange(time, Step(body["step"]), *labels)]
        case Kind.EXCLUSION:
            return [Exclusion(time, body["column"], body["reason"])]
        case _:
            return [decode_setup(subject, body["toml"])]


@lru_cache(maxsize=16)
def decode_setup(measurement: str, toml: str) -> Setup:
    return parse_station(toml, Path("the stored settings"), devices=False).setup(measurement)
