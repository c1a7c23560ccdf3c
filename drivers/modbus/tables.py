"""Builds a profile's dataclasses from TOML, with errors that name the key."""

import difflib
from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

_KINDS = {int: "a whole number", float: "a number", str: "text", bool: "true or false"}


def build(kind: Any, value: Any, key: str, defaults: Mapping[str, Any]) -> Any:
    """`value` as a `kind`. Any table that has a key of `defaults` and omits it gets that value."""
    origin, arguments = get_origin(kind), get_args(kind)
    if isinstance(kind, type) and is_dataclass(kind):
        return _build_table(kind, _expect(dict, "a table", value, key), key, defaults)
    if origin is Annotated:
        return _at(key, arguments[1].parse, value)
    if origin in (Union, type(int | None)):
        return build(arguments[0], value, key, defaults)
    if origin is Mapping:
        table = _expect(dict, "a table", value, key)
        return {k: build(arguments[1], v, f"{key}.{k}", defaults) for k, v in table.items()}
    if origin is tuple:
        items = _expect(list, "a list", value, key)
        if arguments[-1] is not ... and len(items) != len(arguments):
            raise ValueError(f"{key} must have {len(arguments)} items")
        return tuple(build(arguments[0], item, key, defaults) for item in items)
    if origin is Literal:
        if value not in arguments:
            raise ValueError(f"{key} must be one of {', '.join(map(repr, arguments))}")
        return value
    if kind is float and type(value) is int:
        return value
    return _expect(kind, _KINDS[kind], value, key)


@cache
def _hints(kind: type) -> dict[str, Any]:
    return get_type_hints(kind, include_extras=True)


def _build_table(kind: Any, table: dict[str, Any], key: str, defaults: Mapping[str, Any]) -> Any:
    hints = _hints(kind)
    prefix = f"{key}." if key else ""
    for name in table:
        if name not in hints:
            near = difflib.get_close_matches(name, hints, n=1)
            remedy = f"did you mean {near[0]}?" if near else f"the keys are {', '.join(hints)}"
            raise ValueError(f"unknown key {prefix}{name}; {remedy}")
    for field in fields(kind):
        if field.name not in table and field.default is field.default_factory is MISSING:
            raise ValueError(f"{prefix}{field.name} is missing")
    table = {name: value for name, value in defaults.items() if name in hints} | table
    values = {name: build(hints[name], v, prefix + name, defaults) for name, v in table.items()}
    return _at(key, kind, **values)


def _expect(kind: type, description: str, value: Any, key: str) -> Any:
    if type(value) is not kind:
        raise ValueError(f"{key} must be {description}")
    return value


def _at(key: str, make: Any, /, *arguments: Any, **keywords: Any) -> Any:
    try:
        return make(*arguments, **keywords)
    except ValueError as error:
        raise ValueError(f"{key}: {error}" if key else str(error)) from None
