"""The route for links to names (HXRIs): a redirect, or whichever format was asked for."""

from functools import partial
from urllib.parse import urlsplit

from flask import Flask, Response, abort, request
from werkzeug.exceptions import MethodNotAllowed
from werkzeug.routing import PathConverter

from hxri.identifiers.unparsed import from_target, is_hxri_target
from hxri.identifiers.uris import host_matches
from hxri.resolution.request import OutputFormat, ResolutionRequest
from hxri.resolution.result import Resolution
from hxri.resolution.status import ResolutionError
from hxri.resolver import Resolver
from hxri.selection.rules import STATUS_KEEPING_THE_METHOD
from hxri.web.front.exchange import current_exchange
from hxri.web.pages.trace import trace_page, visitor_page
from hxri.web.parameters import Parameters, chosen_format, format_for_refusal, request_from_hxri
from hxri.web.responses import (
    Redirect,
    link_for_visitor,
    render_document,
    resolve_and_respond,
    respond,
)

_READING_METHODS = ("GET", "HEAD")


class _HXRIConverter(PathConverter):
    """Matches only a path that starts like an XRI, so other paths keep their own 404 and 405."""

    regex = r"(?:[=@+$!*(]|[xX][rR][iI]:)[\s\S]*"
    part_isolating = False


def add_route(app: Flask, resolver: Resolver) -> None:
    """Add the route that resolves links to `app`. A blueprint's could not take every method."""
    render = partial(_render, resolver)

    def hxri(_path: str) -> Response:
        """Resolve the name in the request's target, and answer in the format that it asks for."""
        if request.method == "OPTIONS":
            return Response(headers={"Allow": "GET, HEAD, OPTIONS, POST, PUT, PATCH, DELETE"})
        exchange = current_exchange()
        if not is_hxri_target(exchange.target):
            abort(404)
        xri = from_target(exchange.target)
        parameters = Parameters()
        accept = request.headers.get("Accept", "")
        chosen = chosen_format(parameters, accept, resolver.formats_by_accept)
        try:
            resolution_request = request_from_hxri(xri, parameters, accept, chosen)
        except ResolutionError as error:
            refused = ResolutionRequest(xri=xri, output_format=format_for_refusal(chosen))
            response = respond(Resolution(request=refused, status=error.status), render)
        else:
            # JSON says how long each hop took and where it came from, which soon goes out of date.
            cacheable = resolution_request.output_format is not OutputFormat.JSON
            response = resolve_and_respond(
                resolver, resolution_request, render, cacheable=cacheable
            )
        response.headers["Vary"] = "Accept"
        return response

    app.url_map.converters["hxri"] = _HXRIConverter
    app.url_map.add(app.url_rule_class("/<hxri:_path>", endpoint="proxy.hxri"))
    app.view_functions["proxy.hxri"] = hxri


def _render(resolver: Resolver, resolution: Resolution) -> Response:
    """Return the redirect, page or document that the resolution's request asked for."""
    output_format = resolution.request.output_format
    is_reading = request.method in _READING_METHODS
    status = resolution.redirect_status
    if output_format is OutputFormat.REDIRECT and status and _may_redirect(resolver, resolution):
        # A client must repeat its method and body (XRI 1.0 §3.4.2).
        status = status if is_reading else STATUS_KEEPING_THE_METHOD[status]
        return Redirect(link_for_visitor(resolution.targets[0]), status)
    if not is_reading and (resolution.ok or output_format.is_descriptor):
        raise MethodNotAllowed(_READING_METHODS)  # a 200 would say that the PUT had been done
    if output_format is OutputFormat.REDIRECT:
        return visitor_page(resolution)
    if output_format is OutputFormat.PAGE:
        return trace_page(resolver, resolution)
    return render_document(resolution)


def _may_redirect(resolver: Resolver, resolution: Resolution) -> bool:
    """Return False if the link itself names the target's host, and that host is not allowed.

    Redirecting wherever a visitor says would lend this proxy's good name to any site.
    """
    if not resolution.visitor_chose_host:
        return True
    host = urlsplit(resolution.target or "").hostname or ""
    return host_matches(host, resolver.settings.proxy.redirect_hosts)
