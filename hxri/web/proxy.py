"""The HXRI itself: a redirect, or whichever format was asked for."""

from urllib.parse import urlsplit

from flask import Blueprint, Response, abort, request

from hxri.identifiers.reading import from_target, is_hxri_target
from hxri.identifiers.uris import host_matches
from hxri.resolution.request import OutputFormat, ResolutionRequest
from hxri.resolution.result import Resolution
from hxri.resolution.status import ResolutionError
from hxri.resolver import Resolver
from hxri.web.front.visit import current_visit
from hxri.web.pages.trace import trace_page
from hxri.web.parameters import Parameters
from hxri.web.proxy_parameters import format_for_refusal, read_request
from hxri.web.responses import Redirect, finish, formatted, own_link, resolve_and_show


def blueprint(resolver: Resolver) -> Blueprint:
    routes = Blueprint("proxy", __name__)

    @routes.get("/<anything:_path>")
    def hxri(_path: str) -> Response:
        visit = current_visit()
        if not is_hxri_target(visit.target):
            abort(404)
        xri, parameters = from_target(visit.target), Parameters()
        accept = request.headers.get("Accept", "")
        try:
            resolution_request = read_request(xri, parameters, accept, visit)
        except ResolutionError as error:
            refused = ResolutionRequest(
                xri=xri, output_format=format_for_refusal(parameters, accept)
            )
            return respond(Resolution(request=refused, status=error.status))
        return resolve_and_show(resolver, resolution_request, respond)

    def respond(resolution: Resolution) -> Response:
        response = _render(resolver, resolution)
        response.headers["Vary"] = "Accept"
        # JSON says how long each hop took and where it came from, which soon goes out of date.
        cacheable = resolution.request.output_format is not OutputFormat.JSON
        return finish(response, resolution, lasting=cacheable)

    return routes


def _render(resolver: Resolver, resolution: Resolution) -> Response:
    output_format = resolution.request.output_format
    if output_format is OutputFormat.REDIRECT:
        if resolution.target and _may_redirect(resolver, resolution):
            return Redirect(own_link(resolution.target))
        return trace_page(resolver, resolution, held_back=True)
    if output_format is OutputFormat.PAGE:
        return trace_page(resolver, resolution)
    return formatted(resolution)


def _may_redirect(resolver: Resolver, resolution: Resolution) -> bool:
    """Redirecting wherever a visitor says would lend this proxy's good name to any site."""
    host = urlsplit(resolution.target or "").hostname or ""
    return not resolution.visitor_chose_host or host_matches(
        host, resolver.settings.proxy.redirect_hosts
    )
