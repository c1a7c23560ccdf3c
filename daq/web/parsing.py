"""A request's body or query, checked as a dataclass."""

import json
from typing import TypeVar

from daq.errors import InputError
from daq.station.validation import KeyProblem, validate
from daq.web.http import Request

Kind = TypeVar("Kind")


def parse_body(kind: type[Kind], request: Request) -> Kind:
    try:
        given = {key: value for key, value in json.loads(request.body).items() if value is not None}
    except (ValueError, AttributeError, RecursionError):
        raise InputError("the body must be a JSON object") from None
    return _checked(kind, given)


def parse_query(kind: type[Kind], request: Request) -> Kind:
    return _checked(kind, request.query)


def _checked(kind: type[Kind], given: object) -> Kind:
    try:
        return validate(kind, given, "")
    except KeyProblem as problem:
        raise InputError(str(problem).removeprefix(".")) from None
