"""/api/diagnose: a resolution that asks every server and follows the destination."""

from flask import Blueprint, Response

from hxri.diagnosis import Diagnosis
from hxri.resolution.request import ResolutionRequest
from hxri.resolver import Resolver
from hxri.selection.criteria import SelectionCriteria
from hxri.web.front.exchange import current_exchange
from hxri.web.parameters import OPTIONAL_MEMBERS, posted_json
from hxri.web.responses import count_refresh, diagnose_and_respond, verbatim_json_response

_MEMBERS = {"xri": str, **OPTIONAL_MEMBERS}
_EXAMPLE = '{"xri": "=example", "type": null, "media_type": null, "https": false}'


def blueprint(resolver: Resolver) -> Blueprint:
    """Return the route POST /api/diagnose."""
    routes = Blueprint("diagnosis", __name__)

    @routes.post("/api/diagnose")
    def diagnose() -> Response:
        body = posted_json(_MEMBERS, _EXAMPLE, resolver.settings.limits.request_parts)
        count_refresh(resolver)
        exchange = current_exchange()
        request = ResolutionRequest(
            xri=resolver.read_any_form(body["xri"], exchange.base_url),
            criteria=SelectionCriteria.from_fields(body),
            https_only=bool(body.get("https")),
            base_url=exchange.base_url,
        )
        return diagnose_and_respond(resolver, request, _render)

    return routes


def _render(diagnosis: Diagnosis) -> Response:
    resolution = diagnosis.resolution
    document = resolution.to_json() | diagnosis.findings_json()
    return verbatim_json_response(document, resolution.status.http_status)
