"""Resolution for scripts, and the description of all the JSON routes."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from flask import Blueprint, Response, abort, request

from hxri.budget import Budget, OverBudgetError, check_time, spending
from hxri.identifiers.reading import UnparsedXRI
from hxri.output.json_report import as_brief_json
from hxri.resolution.request import ResolutionRequest
from hxri.resolution.resolving import over_budget
from hxri.resolution.result import Resolution
from hxri.resolver import Resolver
from hxri.selection.criteria import SelectionCriteria
from hxri.settings.schema import LimitSettings
from hxri.web.api import openapi
from hxri.web.front.visit import current_visit
from hxri.web.parameters import Parameters
from hxri.web.responses import (
    finish,
    formatted,
    json_response,
    note,
    request_from_fields,
    resolve_and_show,
)

_BATCH_THREADS = 8
_LONGEST_INPUT = 2048
_BATCH_SHAPE = 'Send JSON like {"xris": ["=example"], "type": null, "media_type": null}.'


def blueprint(resolver: Resolver) -> Blueprint:
    routes = Blueprint("api", __name__)

    @routes.get("/api/resolve")
    def resolve() -> Response:
        return resolve_and_show(resolver, request_from_fields(resolver, Parameters()), _show)

    @routes.post("/api/resolve")
    def resolve_many() -> Response:
        body, visit = _batch(resolver.settings.limits), current_visit()
        criteria = SelectionCriteria(
            service_type=body.get("type"), media_type=body.get("media_type")
        )
        deadline = time.monotonic() + 2 * resolver.policy.timeout
        budget = Budget(resolver.policy.budget)

        def resolve_one(text: str) -> tuple[Resolution, dict[str, Any]]:
            unread = ResolutionRequest(
                xri=UnparsedXRI(text[:_LONGEST_INPUT], local="", path="", query=None),
                criteria=criteria,
                client=visit.client,
                base_url=visit.base_url,
                deadline=deadline,
            )
            try:
                with spending(budget):
                    check_time()  # reading the text is work too
                    xri = resolver.read_any_form(text, visit.base_url)
                    resolution = resolver.handle(replace(unread, xri=xri))
                    return resolution, as_brief_json(resolution, text)
            except OverBudgetError as error:
                resolution = over_budget(unread, error)
                return resolution, as_brief_json(resolution, unread.xri.text)

        results = []
        with ThreadPoolExecutor(min(_BATCH_THREADS, resolver.bulkhead.for_one)) as threads:
            for resolution, brief in threads.map(resolve_one, body["xris"]):
                note(resolution)
                results.append(brief)
        return json_response({"results": results})

    @routes.get("/openapi.json")
    def description() -> Response:
        return json_response(openapi.document(request.script_root or "/"))

    return routes


def _show(resolution: Resolution) -> Response:
    return finish(formatted(resolution), resolution)


def _batch(limits: LimitSettings) -> dict[str, Any]:
    most = limits.batch_names
    # A parsed list or object takes some twenty times the room of its shortest spelling.
    if sum(map(request.get_data().count, b"[{")) > limits.request_parts:
        abort(400, _BATCH_SHAPE)
    try:
        body = request.get_json(force=True, silent=True)
    except RecursionError:
        body = None
    if (
        not isinstance(body, dict)
        or not body.keys() <= {"xris", "type", "media_type"}
        or not isinstance(body.get("xris"), list)
        or not all(isinstance(name, str) for name in body["xris"])
        or not all(isinstance(body.get(key), str | None) for key in ("type", "media_type"))
    ):
        abort(400, _BATCH_SHAPE)
    if len(body["xris"]) > most:
        abort(413, f"A request may have at most {most} names; send the rest in another.")
    return body
