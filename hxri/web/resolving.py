"""From a resolution request to an HTTP response: what the proxy, /inspect and the API share."""

from collections.abc import Callable

from flask import Response

from hxri.budget import Budget, OverBudgetError, spending
from hxri.output import formats
from hxri.resolution.request import ResolutionRequest
from hxri.resolution.resolving import over_budget
from hxri.resolution.result import Resolution
from hxri.resolver import Resolver
from hxri.web.front.exchange import ResolutionSummary, current_exchange
from hxri.web.front.headers import cache_control

Renderer = Callable[[Resolution], Response]


def resolve_and_respond(
    resolver: Resolver,
    resolution_request: ResolutionRequest,
    render: Renderer,
    *,
    cacheable: bool = False,
) -> Response:
    """Resolving and rendering share one budget. If it runs out, that failure is rendered."""
    try:
        with spending(Budget(resolver.policy.budget)):
            return respond(resolver.handle(resolution_request), render, cacheable=cacheable)
    except OverBudgetError as error:
        return respond(over_budget(resolution_request, error), render)


def respond(resolution: Resolution, render: Renderer, *, cacheable: bool = False) -> Response:
    """Clients may keep a `cacheable` response for as long as its descriptors are fresh."""
    response = render(resolution)
    record_resolution(resolution)
    if resolution.status.retry_after is not None:
        response.status_code = resolution.status.http_status
        response.headers["Retry-After"] = str(resolution.status.retry_after)

    if response.status_code == 302:
        current_exchange().redirected = resolution
    is_page = response.mimetype == "text/html"
    may_be_kept = cacheable and resolution.ok and not resolution.drawn_at_random and not is_page
    response.headers["Cache-Control"] = cache_control(resolution.expires if may_be_kept else None)
    return response


def record_resolution(resolution: Resolution) -> None:
    """Leave a summary for the access log and the metrics."""
    summary = ResolutionSummary(
        code=int(resolution.status.code),
        sources=tuple(hop.source.value for hop in resolution.hops),
    )
    current_exchange().resolutions.append(summary)


def render_document(resolution: Resolution) -> Response:
    """Render JSON, a descriptor or a URI list, whichever the request asked for."""
    body, status, content_type = formats.write(resolution)
    return Response(body, status, content_type=content_type)
