"""Small pieces that the views share."""

import json
from collections.abc import Callable
from dataclasses import replace
from typing import Any
from wsgiref.types import WSGIEnvironment

from flask import Response, request
from werkzeug.datastructures import Headers

from hxri.budget import Budget, OverBudgetError, spending
from hxri.identifiers.reading import UnparsedXRI, from_any_form
from hxri.identifiers.tree import DEFAULT_LIMITS
from hxri.output import formats
from hxri.passwords import without_passwords
from hxri.resolution.request import ResolutionRequest
from hxri.resolution.resolving import over_budget
from hxri.resolution.result import Resolution
from hxri.resolver import Resolver
from hxri.selection.criteria import SelectionCriteria
from hxri.web.front.replay import cache_control
from hxri.web.front.visit import Outcome, current_visit
from hxri.web.parameters import Parameters


class Redirect(Response):
    """A 302 whose Location goes out as given; Werkzeug would re-quote it and drop an empty "?"."""

    def __init__(self, location: str) -> None:
        super().__init__(status=302, mimetype="text/plain")
        self._location = location

    def get_wsgi_headers(self, environ: WSGIEnvironment) -> Headers:
        headers = super().get_wsgi_headers(environ)
        headers["Location"] = self._location
        return headers


def json_response(document: dict[str, Any], status: int = 200) -> Response:
    """For a document that has already lost its passwords."""
    return Response(json.dumps(document) + "\n", status, mimetype="application/json")


def answer(document: dict[str, Any], status: int = 200) -> Response:
    return json_response(without_passwords(document), status)


def own_link(url: str) -> str:
    """A link to this server stays on the visitor's host where that host is not known for sure."""
    visit = current_visit()
    if visit.knows_host or not url.startswith(visit.base_url):
        return url
    return f"{request.script_root}/{url.removeprefix(visit.base_url).lstrip('/')}"


def note(resolution: Resolution) -> None:
    """Tell the log and the metrics."""
    sources = tuple(hop.source.value for hop in resolution.hops)
    current_visit().outcomes.append(Outcome(int(resolution.status.code), sources))


def finish(response: Response, resolution: Resolution, *, lasting: bool = False) -> Response:
    """Set the caching headers. A `lasting` response holds for as long as its descriptors do."""
    note(resolution)
    visit = current_visit()
    if resolution.status.retry_after is not None:
        response.status_code = resolution.status.http_status
        response.headers["Retry-After"] = str(resolution.status.retry_after)
    if resolution.ok and not resolution.drawn_at_random and response.mimetype != "text/html":
        visit.expires = resolution.expires if lasting else None
        visit.repeatable_until = min((hop.repeatable_until for hop in resolution.hops), default=0)
    response.headers["Cache-Control"] = cache_control(visit.expires)
    return response


def formatted(resolution: Resolution) -> Response:
    body, status, content_type = formats.write(resolution)
    return Response(body, status, content_type=content_type)


def resolve_and_show(
    resolver: Resolver, asked: ResolutionRequest, show: Callable[[Resolution], Response]
) -> Response:
    """Resolving and showing share one budget. Past it, the refusal is shown instead."""
    try:
        with spending(Budget(resolver.policy.budget)):
            return show(resolver.handle(asked))
    except OverBudgetError as error:
        return show(over_budget(asked, error))


def request_from_fields(resolver: Resolver, parameters: Parameters) -> ResolutionRequest:
    """What /inspect and /api/resolve are asked."""
    visit = current_visit()
    xri = resolver.read_any_form(parameters.name("xri"), visit.base_url)
    return ResolutionRequest(
        xri=with_path(xri, parameters.name("path")),
        criteria=SelectionCriteria(
            service_type=parameters.literal("type"), media_type=parameters.literal("media_type")
        ),
        https_only=parameters.flag("https"),
        client=visit.client,
        base_url=visit.base_url,
    )


def with_path(unparsed: UnparsedXRI, path: str) -> UnparsedXRI:
    """`path`, if there is one, takes the place of all that follows the authority."""
    path = path.strip()[: DEFAULT_LIMITS.longest_form]
    if not path:
        return unparsed
    local = from_any_form(f"=x{path if path[0] in '/?' else f'/{path}'}")
    return replace(local, authority=unparsed.authority)
