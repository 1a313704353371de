"""The HXRI itself: a redirect, or whichever format was asked for."""

from functools import partial
from urllib.parse import urlsplit

from flask import Blueprint, Response, abort, request

from hxri.identifiers.reading import from_target, is_hxri_target
from hxri.identifiers.uris import host_matches
from hxri.output import xrds as documents
from hxri.resolution.request import Query
from hxri.resolution.result import Resolution
from hxri.resolution.status import ResolutionError
from hxri.runtime import Runtime
from hxri.web.front.visit import current_visit
from hxri.web.pages.trace import trace_page
from hxri.web.parameters import Asked, Output, Parameters, chosen_format, output_of, read_asked
from hxri.web.responses import Redirect, finish, json_response, own_link, resolve_and_show


def blueprint(runtime: Runtime) -> Blueprint:
    routes = Blueprint("proxy", __name__)

    @routes.get("/<anything:_path>")
    def hxri(_path: str) -> Response:
        target = current_visit().target
        if not is_hxri_target(target):
            abort(404)
        spelling, parameters = from_target(target), Parameters()
        accept = request.headers.get("Accept", "")
        try:
            asked = read_asked(parameters, accept)
        except ResolutionError as error:
            asked = Asked(output_of(chosen_format(parameters, accept)) or Output.PAGE, Query())
            return _respond(runtime, asked, Resolution(spelling.text, asked.query, error.status))
        return resolve_and_show(runtime, spelling, asked.query, partial(_respond, runtime, asked))

    return routes


def _respond(runtime: Runtime, asked: Asked, resolution: Resolution) -> Response:
    response = _render(runtime, resolution, asked)
    response.headers["Vary"] = "Accept"
    return finish(response, resolution, lasting=asked.output is not Output.JSON)


def _render(runtime: Runtime, resolution: Resolution, asked: Asked) -> Response:
    output, status = asked.output, resolution.status
    match output:
        case Output.REDIRECT if resolution.target and _may_redirect(runtime, resolution):
            return Redirect(own_link(resolution.target))
        case Output.REDIRECT | Output.PAGE:
            return trace_page(runtime, resolution, held_back=output is Output.REDIRECT)
        case Output.JSON:
            return json_response(resolution.to_json(), status.http_status)
        case Output.XRDS | Output.XRD:
            write = documents.as_xrds if output is Output.XRDS else documents.as_xrd
            body = write(resolution, build_uris=asked.build_uris)
        case _ if not status.ok:
            return Response(
                documents.as_plain_failure(status), status.http_status, mimetype="text/plain"
            )
        case Output.URI_LIST:
            body = documents.as_uri_list(resolution)
        case Output.JRD:
            body = documents.as_jrd(resolution)
    return Response(body, content_type=output.value)  # old clients compare the whole header


def _may_redirect(runtime: Runtime, resolution: Resolution) -> bool:
    """Redirecting wherever a visitor says would lend this proxy's good name to any site."""
    host = urlsplit(resolution.target or "").hostname or ""
    return not resolution.visitor_chose_host or host_matches(
        host, runtime.settings.proxy.redirect_hosts
    )
