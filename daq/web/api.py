"""The routes of the HTTP API."""

import json
from http import HTTPStatus
from typing import TYPE_CHECKING, TypeVar

from calc.records import Step
from daq.errors import Failure, InputError
from daq.operator import entries, steps
from daq.operator.requests import EnterRequest, ExcludeRequest, StepRequest
from daq.station.validation import KeyProblem, validate
from daq.status import status_view
from daq.store import history
from daq.store.journal import StoreFailure
from daq.views import SCHEMA, Json, results_view
from daq.web.guard import admit
from daq.web.http import Handler, Refusal, Request, Response

if TYPE_CHECKING:
    from daq.daemon import Daemon

Body = TypeVar("Body")


def parse_body(kind: type[Body], request: Request) -> Body:
    try:
        given = {key: value for key, value in json.loads(request.body).items() if value is not None}
    except (ValueError, AttributeError, RecursionError):
        raise InputError("the body must be a JSON object") from None
    try:
        return validate(kind, given, "")
    except KeyProblem as problem:
        raise InputError(str(problem).removeprefix(".")) from None


class Api:
    def __init__(self, daemon: "Daemon") -> None:
        self._daemon, self._station = daemon, daemon.station
        self._routes: dict[str, tuple[str, Handler]] = {
            "/api/status": ("GET", self._status),
            "/api/results": ("GET", self._results),
            "/api/step": ("POST", self._step),
            "/api/enter": ("POST", self._enter),
            "/api/exclude": ("POST", self._exclude),
        }

    async def __call__(self, request: Request) -> Response:
        admit(request, self._station)
        if request.path not in self._routes:
            raise Refusal(HTTPStatus.NOT_FOUND, f"the routes are {', '.join(self._routes)}")
        method, handler = self._routes[request.path]
        if request.method != method:
            raise Refusal(HTTPStatus.METHOD_NOT_ALLOWED, f"use {method}")
        self._daemon.acquisition.catch_up()
        try:
            return await handler(request)
        except InputError as error:
            raise Refusal(HTTPStatus.BAD_REQUEST, str(error)) from None
        except Failure as failure:
            raise Refusal(HTTPStatus.SERVICE_UNAVAILABLE, str(failure)) from None

    async def _status(self, request: Request) -> Response:
        return Response.json(status_view(self._daemon))

    async def _results(self, request: Request) -> Response:
        zone, now = self._station.zone, self._daemon.clock.now()
        runs = await self._daemon.journal.read(lambda db: history.run_views(db, zone, now))
        return Response.json(results_view(runs))

    async def _step(self, request: Request) -> Response:
        body = parse_body(StepRequest, request)
        chosen = body.chosen(self._daemon.measurements)
        used = (
            await steps.names_in_use(self._daemon.journal, chosen)
            if body.step is Step.RUN
            else set()
        )
        return await self._once_stored(steps.change_step(body, chosen, self._station, used))

    async def _enter(self, request: Request) -> Response:
        body = parse_body(EnterRequest, request)
        chosen = body.chosen(self._daemon.measurements)
        return await self._once_stored(entries.enter(body, chosen, self._station))

    async def _exclude(self, request: Request) -> Response:
        body = parse_body(ExcludeRequest, request)
        chosen = body.chosen(self._daemon.measurements)
        return await self._once_stored(entries.exclude(body, chosen, self._station))

    async def _once_stored(self, receipts: list[Json]) -> Response:
        try:
            await self._daemon.journal.stored()
        except StoreFailure as failure:
            raise Failure(
                f"it is in force but not yet stored ({failure}); do not repeat it, "
                "and do not stop the daemon until the disk is mended"
            ) from None
        return Response.json({"schema": SCHEMA, "stored": receipts})
