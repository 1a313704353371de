"""/api/resolve, for one name or a batch of them, and /openapi.json."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from flask import Blueprint, Response, abort, request

from hxri.budget import Budget, OverBudgetError, check_time, spending
from hxri.identifiers.unparsed import UnparsedXRI
from hxri.resolution.request import ResolutionRequest
from hxri.resolution.resolve import over_budget
from hxri.resolution.result import Resolution, as_brief_json
from hxri.resolver import Resolver
from hxri.selection.criteria import SelectionCriteria
from hxri.settings.schema import LimitSettings
from hxri.web import examples
from hxri.web.api import openapi
from hxri.web.front.exchange import current_exchange
from hxri.web.parameters import Parameters, request_from_fields
from hxri.web.responses import (
    json_response,
    record_resolution,
    render_document,
    resolve_and_respond,
    verbatim_json_response,
)

_MOST_THREADS = 8
_LONGEST_INPUT = 2048
_EXPECTED_SHAPE = 'Send JSON like {"xris": ["=example"], "type": null, "media_type": null}.'


def blueprint(resolver: Resolver) -> Blueprint:
    """Return the routes /api/resolve (GET and POST) and /openapi.json."""
    routes = Blueprint("api", __name__)

    @routes.get("/api/resolve")
    def resolve() -> Response:
        resolution_request = request_from_fields(resolver, Parameters())
        return resolve_and_respond(resolver, resolution_request, render_document)

    @routes.post("/api/resolve")
    def resolve_many() -> Response:
        names, criteria = _read_batch(resolver.settings.limits)
        return verbatim_json_response({"results": _resolve_batch(resolver, names, criteria)})

    @routes.get("/openapi.json")
    def description() -> Response:
        names = examples.names_that_resolve(resolver)
        return json_response(openapi.document(server=request.script_root or "/", names=names))

    return routes


def _read_batch(limits: LimitSettings) -> tuple[list[str], SelectionCriteria]:
    """Return the posted names and the service asked of each, or abort with 400 or 413."""
    # Brackets are counted before parsing, as a parsed list takes twenty times the room of "[]".
    data = request.get_data()
    if data.count(b"[") + data.count(b"{") > limits.request_parts:
        abort(400, _EXPECTED_SHAPE)
    try:
        body = request.get_json(force=True, silent=True)
    except RecursionError:
        abort(400, _EXPECTED_SHAPE)
    if not isinstance(body, dict) or not _has_expected_members(body):
        abort(400, _EXPECTED_SHAPE)
    most = limits.batch_names
    if len(body["xris"]) > most:
        abort(413, f"A request may have at most {most} names; send the rest in another.")
    criteria = SelectionCriteria(service_type=body.get("type"), media_type=body.get("media_type"))
    return body["xris"], criteria


def _has_expected_members(body: dict[str, Any]) -> bool:
    return (
        body.keys() <= {"xris", "type", "media_type"}
        and isinstance(body.get("xris"), list)
        and all(isinstance(name, str) for name in body["xris"])
        and isinstance(body.get("type"), str | None)
        and isinstance(body.get("media_type"), str | None)
    )


def _resolve_batch(
    resolver: Resolver, names: list[str], criteria: SelectionCriteria
) -> list[dict[str, Any]]:
    """Resolve `names` side by side under one budget, and return their brief results in order."""
    exchange = current_exchange()
    deadline = time.monotonic() + 2 * resolver.policy.timeout
    budget = Budget(resolver.policy.budget)

    def resolve_one(text: str) -> tuple[Resolution, dict[str, Any]]:
        """Return the resolution of one name, and its brief JSON."""
        # Reading the text is work too, so it waits until the budget has been checked.
        unread = ResolutionRequest(
            xri=UnparsedXRI(text[:_LONGEST_INPUT], local="", path="", query=None),
            criteria=criteria,
            client=exchange.client,
            base_url=exchange.base_url,
            deadline=deadline,
        )
        try:
            with spending(budget):
                check_time()
                xri = resolver.read_any_form(text, exchange.base_url)
                resolution = resolver.handle(replace(unread, xri=xri))
                return resolution, as_brief_json(resolution, text)
        except OverBudgetError as error:
            resolution = over_budget(unread, error)
            return resolution, as_brief_json(resolution, unread.xri.text)

    results = []
    thread_count = min(_MOST_THREADS, resolver.fetcher.thread_limit.per_server)
    with ThreadPoolExecutor(thread_count) as threads:
        for resolution, result in threads.map(resolve_one, names):
            record_resolution(resolution)
            results.append(result)
    return results
