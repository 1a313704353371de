"""The pages that show a resolution: /inspect with the whole trace, and a brief one for visitors."""

from dataclasses import replace
from urllib.parse import quote, urlencode

from flask import Blueprint, Response, abort, render_template, request, url_for

from hxri.diagnosis import Diagnosis, beside_live
from hxri.identifiers.repairs import has_a_name
from hxri.passwords import hide_passwords
from hxri.resolution.explanation import decisions, publisher_of
from hxri.resolution.request import OutputFormat, ResolutionRequest
from hxri.resolution.result import Resolution
from hxri.resolution.trace import Hop, Verdict, flatten
from hxri.resolver import Resolver
from hxri.text import clip
from hxri.web.directory import redirect_to_search
from hxri.web.front.exchange import current_exchange
from hxri.web.pages import verdict
from hxri.web.pages.advice import advice_for, advice_for_operator
from hxri.web.pages.markup import curl_command, file_format
from hxri.web.parameters import Parameters, request_from_fields
from hxri.web.responses import (
    Redirect,
    count_refresh,
    diagnose_and_respond,
    resolve_and_respond,
)

_MOST_PATHS = 8
_NO_INDEX = {"X-Robots-Tag": "noindex"}
_FORMATS = {
    "JSON": OutputFormat.JSON,
    "XRDS": OutputFormat.XRDS,
    "XRD": OutputFormat.XRD,
    "JRD": OutputFormat.JRD,
    "URI list": OutputFormat.URI_LIST,
}


def blueprint(resolver: Resolver) -> Blueprint:
    """Return the route /inspect. A POST to it resolves the name afresh, or diagnoses it."""
    routes = Blueprint("inspector", __name__)

    @routes.route("/inspect", methods=("GET", "POST"))
    def inspect() -> Response:
        """Show the trace of the name in `xri`, or do what `download` or `diagnose` asks."""
        parameters = Parameters()
        typed = parameters.name("xri")
        if not typed.strip():
            return Redirect(url_for("pages.home"))
        if not has_a_name(typed) and (search := redirect_to_search(resolver, typed)):
            return search
        resolution_request = request_from_fields(resolver, parameters)
        if request.method == "POST":
            count_refresh(resolver)
            look = _diagnose if "diagnose" in parameters else _refresh
            response = look(resolver, resolution_request)
            # Going back to the answer to a POST fails unless the browser may store it.
            response.headers["Cache-Control"] = "private, no-cache"
            return response

        def render(resolution: Resolution) -> Response:
            if "download" in parameters:
                return _download(resolution, parameters.number("download", 0))
            return trace_page(resolver, resolution)

        return resolve_and_respond(resolver, resolution_request, render)

    return routes


def _diagnose(resolver: Resolver, resolution_request: ResolutionRequest) -> Response:
    def render(diagnosis: Diagnosis) -> Response:
        return trace_page(resolver, diagnosis.resolution, diagnosis=diagnosis)

    return diagnose_and_respond(resolver, resolution_request, render)


def _refresh(resolver: Resolver, resolution_request: ResolutionRequest) -> Response:
    """Resolve without the cache, and return the page that says whether the answer has changed."""
    before = resolver.cached_answer(resolution_request)

    def render(resolution: Resolution) -> Response:
        resolution = beside_live(resolver, resolution)
        return trace_page(resolver, resolution, change=verdict.change(before, resolution))

    return resolve_and_respond(resolver, replace(resolution_request, bypass_cache=True), render)


def visitor_page(resolution: Resolution) -> Response:
    """Return the page for someone who followed a link and could not be redirected."""
    # The page links to this name's row in the directory, which leads on to the names below it.
    is_published = resolution.found and resolution.final and resolution.final.details
    listed_as = resolution.qxri.authority if resolution.qxri and is_published else None
    found = resolution.found
    services = found.descriptor.services if found and found.rules and found.rules.is_listed else ()
    paths = (path.value for each in services if not each.types for path in each.paths)
    page = render_template(
        "visitor.html",
        **_shared_context(resolution),
        listed_as=listed_as,
        service_paths=[path.removeprefix("/") for path in paths if path][:_MOST_PATHS],
    )
    return Response(page, resolution.status.http_status, _NO_INDEX)


def trace_page(
    resolver: Resolver,
    resolution: Resolution,
    *,
    diagnosis: Diagnosis | None = None,
    change: verdict.Remark | None = None,
) -> Response:
    """Return the page that explains a resolution to an operator, and shows its every step.

    `change` is what a refresh has changed, and `diagnosis` what the resolution is part of.
    """
    qxri, resolution_request = resolution.qxri, resolution.request
    criteria = resolution_request.criteria
    hxri = current_exchange().base_url + qxri.link if qxri else ""
    publisher = publisher_of(resolution.final) if resolution.target else None
    at_publisher = _inspect_parameters(resolution.target or "", resolution_request)
    page = render_template(
        "inspect.html",
        publishers_trace=publisher and f"{publisher}inspect?{at_publisher}",
        **_shared_context(resolution),
        diagnosis=diagnosis,
        change=change,
        provenance=verdict.checked(diagnosis) if diagnosis else verdict.freshness(resolution),
        decisions=list(decisions(criteria, resolution.steps)) if resolution.ok else [],
        remedy=advice_for_operator(resolution),
        culprit=_hop_at_fault(resolution),
        types=verdict.service_types(*resolution.steps[-1:], resolution.final),
        hxri=hxri,
        formats={
            label: _link_to_format(hxri, resolution_request, output)
            for label, output in _FORMATS.items()
        },
        curl=curl_command(
            hide_passwords(_link_to_format(hxri, resolution_request, OutputFormat.JSON))
        ),
        may_refresh=resolver.settings.proxy.allow_refresh,
    )
    return Response(page, resolution.status.http_status, _NO_INDEX)


def _hop_at_fault(resolution: Resolution) -> Hop | None:
    """Return the last hop of a failed resolution, if it has a refused descriptor to show."""
    hops = resolution.hops
    return hops[-1] if hops and hops[-1].refused and not resolution.ok else None


def _shared_context(resolution: Resolution) -> dict[str, object]:
    """Return the template values that the visitor's page and the trace page both use."""
    steps = [step for step, _ in flatten(resolution.steps)]
    qxri, resolution_request = resolution.qxri, resolution.request
    name = (
        current_exchange().base_url + qxri.link if qxri else clip(resolution_request.xri.text, 2048)
    )
    parameters = _inspect_parameters(name, resolution_request)
    rules = resolution.found.rules if resolution.found else None
    return {
        "path_count": len(rules.paths) if rules else 0,
        "nearest_paths": rules.nearest(qxri.path, _MOST_PATHS) if rules and qxri else [],
        "result": resolution,
        "details": resolution.details,
        "advice": advice_for(resolution),
        "identity_failed": any(Verdict.FAILED in (step.cid, step.ceid) for step in steps),
        "described": [step for step in steps if step.descriptor],
        "inspect_url": f"{url_for('inspector.inspect')}?{parameters}",
    }


def _link_to_format(hxri: str, resolution_request: ResolutionRequest, output: OutputFormat) -> str:
    """Return the link that repeats the request with another output format."""
    parameters = {
        "_xrd_r": output + (";https=true" if resolution_request.https_only else ""),
        "_xrd_t": resolution_request.criteria.service_type,
        "_xrd_m": resolution_request.criteria.media_type,
    }
    separator = "&" if "?" in hxri else "?"
    return f"{hxri}{separator}{_encode(parameters)}"


def _inspect_parameters(hxri: str, resolution_request: ResolutionRequest) -> str:
    """Return the query string with which /inspect repeats the request."""
    https = "true" if resolution_request.https_only else None
    return _encode({"xri": hxri, **resolution_request.criteria.to_fields(), "https": https})


def _encode(parameters: dict[str, str | None]) -> str:
    given = {key: hide_passwords(value) for key, value in parameters.items() if value}
    return urlencode(given, safe="/", quote_via=quote, errors="replace")


def _download(resolution: Resolution, number: int) -> Response:
    """Return the resolution's descriptor at position `number` as a file, or abort with 404."""
    descriptors = [step.descriptor for step, _ in flatten(resolution.steps) if step.descriptor]
    if number >= len(descriptors):
        abort(404, f"This resolution has {len(descriptors)} descriptors, counted from 0.")
    descriptor = descriptors[number]
    kind = file_format(descriptor)
    response = Response(hide_passwords(descriptor.document), mimetype=kind.media_type)
    response.headers["Content-Disposition"] = f"attachment; filename=descriptor-{number}.{kind}"
    return response
