"""The responses that the views share: for a resolution, a redirect and JSON."""

import json
import time
from collections.abc import Callable
from typing import Any
from wsgiref.types import WSGIEnvironment

from flask import Response, abort
from werkzeug.datastructures import Headers

from hxri.budget import Budget, OverBudgetError, spending
from hxri.diagnosis import Diagnosis, diagnose
from hxri.output import formats
from hxri.passwords import without_passwords
from hxri.resolution.request import ResolutionRequest
from hxri.resolution.resolve import over_budget
from hxri.resolution.result import Resolution
from hxri.resolution.status import ResolutionError
from hxri.resolver import Resolver
from hxri.web.front.exchange import ResolutionSummary, current_exchange

Renderer = Callable[[Resolution], Response]


def resolve_and_respond(
    resolver: Resolver,
    resolution_request: ResolutionRequest,
    render: Renderer,
    *,
    cacheable: bool = False,
) -> Response:
    """Resolve the request, and return the response that `render` makes of the result.

    Resolving and rendering share one budget. If it runs out, that failure is rendered.
    """
    try:
        with spending(Budget(resolver.policy.budget)):
            return respond(resolver.handle(resolution_request), render, cacheable=cacheable)
    except OverBudgetError as error:
        return respond(over_budget(resolution_request, error), render)


def diagnose_and_respond(
    resolver: Resolver,
    resolution_request: ResolutionRequest,
    render: Callable[[Diagnosis], Response],
) -> Response:
    """Do as `resolve_and_respond` does, with a diagnosis in place of a resolution."""
    budget = Budget(resolver.policy.budget)
    try:
        with spending(budget):
            diagnosis = diagnose(resolver, resolution_request, budget)
            return respond(diagnosis.resolution, lambda _: render(diagnosis))
    except OverBudgetError as error:
        diagnosis = Diagnosis(over_budget(resolution_request, error))
        return respond(diagnosis.resolution, lambda _: render(diagnosis))


def count_refresh(resolver: Resolver) -> None:
    """Count a request that goes past the caches, or refuse it with 403 or 429."""
    if not resolver.settings.proxy.allow_refresh:
        abort(403, "The operator has turned off resolving without the cache.")
    if refusal := resolver.refresh_limit.charge(current_exchange().client):
        raise ResolutionError(refusal)


def respond(resolution: Resolution, render: Renderer, *, cacheable: bool = False) -> Response:
    """Render `resolution`, record it for the log, and add Cache-Control and Retry-After.

    Clients may keep a `cacheable` response for as long as its descriptors are fresh.
    """
    response = render(resolution)
    record_resolution(resolution)
    if resolution.status.retry_after is not None:
        response.status_code = resolution.status.http_status
        response.headers["Retry-After"] = str(resolution.status.retry_after)

    if response.status_code == resolution.redirect_status:
        current_exchange().redirected = resolution
    is_page = response.mimetype == "text/html"
    may_be_kept = cacheable and resolution.ok and not resolution.drawn_at_random and not is_page
    response.headers["Cache-Control"] = cache_control(resolution.expires if may_be_kept else None)
    return response


def record_resolution(resolution: Resolution) -> None:
    """Note the resolution's status code and sources, for the access log and the metrics."""
    summary = ResolutionSummary(
        code=int(resolution.status.code),
        sources=tuple(hop.source.value for hop in resolution.hops),
    )
    current_exchange().resolutions.append(summary)


def cache_control(expires: float | None) -> str:
    """Return a Cache-Control value that lasts until the Unix time `expires`, or "no-store"."""
    seconds = int(expires - time.time()) if expires else 0
    return f"max-age={seconds}" if seconds > 0 else "no-store"


def render_document(resolution: Resolution) -> Response:
    """Render JSON, a descriptor or a URI list, whichever the request asked for."""
    body, status, content_type = formats.write(resolution)
    return Response(body, status, content_type=content_type)


class Redirect(Response):
    """A redirect whose Location goes out as given. Werkzeug re-quotes it and drops an empty "?"."""

    def __init__(self, location: str, status: int = 302) -> None:
        super().__init__(status=status, mimetype="text/plain")
        self._location = location

    def get_wsgi_headers(self, environ: WSGIEnvironment) -> Headers:
        headers = super().get_wsgi_headers(environ)
        headers["Location"] = self._location
        return headers


def json_response(document: dict[str, Any], status: int = 200) -> Response:
    """Return `document` as a JSON response, with the passwords in its URLs hidden."""
    return verbatim_json_response(without_passwords(document), status)


def verbatim_json_response(document: dict[str, Any], status: int = 200) -> Response:
    """Return `document` as a JSON response, unchanged. It must hold no passwords."""
    return Response(json.dumps(document) + "\n", status, mimetype="application/json")


def link_for_visitor(url: str) -> str:
    """Return `url`, made relative if it is this server's and the public host is not known."""
    return current_exchange().link_for_visitor(url)
