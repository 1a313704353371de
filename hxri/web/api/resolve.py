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
from hxri.web.parameters import OPTIONAL_MEMBERS, Parameters, posted_json, request_from_fields
from hxri.web.responses import (
    json_response,
    record_resolution,
    render_document,
    resolve_and_respond,
    verbatim_json_response,
)

_MOST_THREADS = 8
_LONGEST_INPUT = 2048
_BATCH_MEMBERS = {"xris": list, **OPTIONAL_MEMBERS}
_BATCH_EXAMPLE = '{"xris": ["=example"], "type": null, "media_type": null, "https": false}'


def blueprint(resolver: Resolver) -> Blueprint:
    """Return the routes /api/resolve (GET and POST) and /openapi.json."""
    routes = Blueprint("api", __name__)

    @routes.get("/api/resolve")
    def resolve() -> Response:
        resolution_request = request_from_fields(resolver, Parameters())
        return resolve_and_respond(resolver, resolution_request, render_document)

    @routes.post("/api/resolve")
    def resolve_many() -> Response:
        body = _read_batch(resolver.settings.limits)
        criteria = SelectionCriteria.from_fields(body)
        results = _resolve_batch(
            resolver, body["xris"], criteria, https_only=bool(body.get("https"))
        )
        return verbatim_json_response({"results": results})

    @routes.get("/openapi.json")
    def description() -> Response:
        names = examples.names_that_resolve(resolver)
        return json_response(openapi.document(server=request.script_root or "/", names=names))

    return routes


def _read_batch(limits: LimitSettings) -> dict[str, Any]:
    """Return the posted JSON object, or abort with 400 or 413."""
    body = posted_json(_BATCH_MEMBERS, _BATCH_EXAMPLE, limits.request_parts)
    most = limits.batch_names
    if not all(isinstance(name, str) for name in body["xris"]):
        abort(400, "Each item of 'xris' should be a name, as a string.")
    if len(body["xris"]) > most:
        abort(413, f"A request may have at most {most} names; send the rest in another.")
    return body


def _resolve_batch(
    resolver: Resolver, names: list[str], criteria: SelectionCriteria, *, https_only: bool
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
            https_only=https_only,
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
