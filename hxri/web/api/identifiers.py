"""The JSON routes that read names without resolving them."""

from dataclasses import asdict
from functools import partial
from typing import Any

from flask import Blueprint, Response

from hxri.identifiers.errors import ConversionError, XRISyntaxError
from hxri.identifiers.forms import conversion_warnings, convert, forms_of, relative_forms_of
from hxri.identifiers.grammar import split_prefix
from hxri.identifiers.iname import check_iname
from hxri.identifiers.xri import XRI, compare, join
from hxri.resolver import Resolver
from hxri.web.errors import ErrorCode, json_error
from hxri.web.front.exchange import current_exchange
from hxri.web.parameters import NameParameters
from hxri.web.responses import json_response


def blueprint(resolver: Resolver) -> Blueprint:
    """Return the routes /api/forms, /api/compare, /api/convert and /api/iname."""
    routes = Blueprint("identifiers", __name__)
    routes.register_error_handler(XRISyntaxError, partial(_explain_syntax_error, resolver))
    routes.register_error_handler(ConversionError, _explain_conversion_error)
    limits = resolver.policy.sizes

    @routes.get("/api/forms")
    def api_forms() -> Response:
        parameters = NameParameters(limits)
        if parameters.text("base"):
            return json_response(_forms_of_reference(parameters))
        if parameters.flag("relative"):
            text, syntax = parameters.text("xri").strip(), parameters.syntax("syntax")
            relative = relative_forms_of(text, syntax, limits)
            return json_response({"valid": True, **asdict(relative), "warnings": []})
        forms = parameters.forms("xri", resolver.roots)
        return json_response({"valid": True, **asdict(forms)})

    @routes.get("/api/compare")
    def api_compare() -> Response:
        parameters = NameParameters(limits)
        first, second = parameters.xri("a"), parameters.xri("b")
        comparison = compare(first, second)
        return json_response({**asdict(comparison), "a": first.canonical, "b": second.canonical})

    @routes.get("/api/convert")
    def api_convert() -> Response:
        parameters = NameParameters(limits)
        text = parameters.text("xri")
        converted = convert(text, parameters.syntax("to"), limits)
        return json_response(
            {
                "valid": True,
                "converted": str(converted),
                "syntax": str(converted.syntax),
                "warnings": conversion_warnings(text, converted),
            }
        )

    @routes.get("/api/iname")
    def api_iname() -> Response:
        name = NameParameters(limits).text("name")
        return json_response(asdict(check_iname(name)))

    return routes


def _forms_of_reference(parameters: NameParameters) -> dict[str, Any]:
    """Merge the relative reference in `xri` with `base`, and return the forms of the result."""
    base = parameters.xri("base")
    resolved = join(base, parameters.text("xri").strip(), parameters.limits)
    has_xri_prefix = bool(split_prefix(resolved)[0])
    if not has_xri_prefix:
        warning = "The reference has a scheme of its own, so it is no XRI (XRI 1.0 §2.3.3)."
        return {"valid": True, "resolved": resolved, "warnings": [warning]}
    target = XRI.from_text(resolved, base.syntax, parameters.limits)
    forms = forms_of(target, current_exchange().base_url)
    return {"valid": True, "resolved": resolved, **asdict(forms)}


def _explain_syntax_error(resolver: Resolver, error: XRISyntaxError) -> Response:
    details = json_error(
        ErrorCode.INVALID_XRI, error.message, position=error.position, text=error.text
    )
    suggestion = next(iter(resolver.suggester.valid_spellings(error.text)), None)
    return json_response({"valid": False, "error": details, "suggestion": suggestion}, status=400)


def _explain_conversion_error(error: ConversionError) -> Response:
    details = json_error(ErrorCode.NOT_CONVERTIBLE, str(error), position=None, text=None)
    return json_response({"valid": False, "error": details, "suggestion": None}, status=400)
