"""The trace page, and the downloads that it offers."""

from dataclasses import replace
from urllib.parse import quote, urlencode

from flask import Blueprint, Response, abort, render_template, request, url_for

from hxri.descriptors.model import Format
from hxri.identifiers.forms import suggestion_for
from hxri.passwords import hide_passwords
from hxri.resolution.request import OutputFormat, ResolutionRequest
from hxri.resolution.result import Resolution
from hxri.resolution.trace import Verdict, flatten
from hxri.resolver import Resolver
from hxri.web.front.visit import current_visit
from hxri.web.pages import picture
from hxri.web.pages.advice import advice_for
from hxri.web.pages.curl import curl_command
from hxri.web.parameters import Parameters
from hxri.web.responses import Redirect, finish, request_from_fields, resolve_and_show

_FORMATS = {
    "JSON": OutputFormat.JSON,
    "XRDS": OutputFormat.XRDS,
    "XRD": OutputFormat.XRD,
    "JRD": OutputFormat.JRD,
    "URI list": OutputFormat.URI_LIST,
}


def blueprint(resolver: Resolver) -> Blueprint:
    routes = Blueprint("inspector", __name__)

    @routes.route("/inspect", methods=("GET", "POST"))
    def inspect() -> Response:
        parameters = Parameters()
        if not parameters.name("xri").strip():
            return Redirect(url_for("pages.home"))
        asked = request_from_fields(resolver, parameters)
        refusal = None
        if request.method == "POST":
            if not resolver.settings.proxy.allow_refresh:
                abort(403, "The operator has turned off resolving without the cache.")
            refusal = resolver.refreshes.charge(current_visit().client)
            asked = replace(asked, bypass_cache=True)

        def show(resolution: Resolution) -> Response:
            if "download" in parameters:
                return _download(resolution, parameters.number("download", 0))
            return finish(trace_page(resolver, resolution), resolution)

        if refusal:
            return show(Resolution(request=asked, status=refusal))
        return resolve_and_show(resolver, asked, show)

    return routes


def trace_page(resolver: Resolver, resolution: Resolution, *, held_back: bool = False) -> Response:
    """`held_back` says that a redirect was asked for, and the visitor must choose to go on."""
    steps = list(flatten(resolution.steps))
    qxri, asked = resolution.qxri, resolution.request
    hxri = current_visit().base_url + qxri.link if qxri else ""
    page = render_template(
        "inspect.html",
        result=resolution,
        held_back=held_back and resolution.ok,
        advice=advice_for(resolution.status),
        suggestion=suggestion_for(asked.xri.text) if resolution.syntax_error else None,
        identity_failed=any(Verdict.FAILED in (step.cid, step.ceid) for step, _ in steps),
        steps=steps,
        nodes=picture.draw(resolution),
        picture=picture,
        hxri=hxri,
        formats={label: _with_output(hxri, asked, output) for label, output in _FORMATS.items()},
        curl=curl_command(hide_passwords(_with_output(hxri, asked, OutputFormat.JSON))),
        again=f"{url_for('inspector.inspect')}?{_inspect_parameters(hxri, asked)}",
        may_refresh=resolver.settings.proxy.allow_refresh,
    )
    return Response(page, resolution.status.http_status)


def _with_output(hxri: str, asked: ResolutionRequest, output: OutputFormat) -> str:
    parameters = {
        "_xrd_r": output + (";https=true" if asked.https_only else ""),
        "_xrd_t": asked.criteria.service_type,
        "_xrd_m": asked.criteria.media_type,
    }
    return f"{hxri}{'&' if '?' in hxri else '?'}{_encode(parameters)}"


def _inspect_parameters(hxri: str, asked: ResolutionRequest) -> str:
    https = "true" if asked.https_only else None
    return _encode(
        {
            "xri": hxri,
            "type": asked.criteria.service_type,
            "media_type": asked.criteria.media_type,
            "https": https,
        }
    )


def _encode(parameters: dict[str, str | None]) -> str:
    given = {key: hide_passwords(value) for key, value in parameters.items() if value}
    return urlencode(given, safe="/", quote_via=quote, errors="replace")


def _download(resolution: Resolution, number: int) -> Response:
    descriptors = [step.descriptor for step, _ in flatten(resolution.steps) if step.descriptor]
    if number >= len(descriptors):
        abort(404, f"This resolution has {len(descriptors)} descriptors, counted from 0.")
    descriptor = descriptors[number]
    kind = Format.XRD if descriptor.format is Format.XRDS else descriptor.format
    response = Response(hide_passwords(descriptor.document), mimetype=kind.media_type)
    response.headers["Content-Disposition"] = f"attachment; filename=descriptor-{number}.{kind}"
    return finish(response, resolution)
