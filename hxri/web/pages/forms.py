"""/forms: a name's parts, its forms, and whether it is equivalent to another."""

from html import escape
from typing import Any

from flask import Blueprint, render_template

from hxri.budget import Budget, spending
from hxri.identifiers.conversion import to_syntax
from hxri.identifiers.errors import ConversionError, XRISyntaxError
from hxri.identifiers.forms import Forms
from hxri.identifiers.iname import check_iname
from hxri.identifiers.spoofing import escape_suspects
from hxri.identifiers.tree import Syntax
from hxri.identifiers.xri import XRI, compare
from hxri.resolver import Resolver
from hxri.web.parameters import NameParameters

_INAME_ROOTS = ("=", "@", "+", "!")


def blueprint(resolver: Resolver) -> Blueprint:
    """Return the route /forms."""
    routes = Blueprint("forms", __name__)

    @routes.get("/forms")
    def page() -> tuple[str, int]:
        # Normalising can make a name 18 times as long, and the page shows it in ten forms.
        with spending(Budget(resolver.policy.budget)):
            return _render(resolver)

    return routes


def _render(resolver: Resolver) -> tuple[str, int]:
    parameters = NameParameters(resolver.policy.sizes)
    typed, typed_other = parameters.text("xri"), parameters.text("other")
    context: dict[str, Any] = {
        "typed": typed,
        "typed_other": typed_other,
        "whole_iname": check_iname(typed).suggestion,
        "syntax": parameters.syntax("syntax"),
    }
    try:
        if typed.strip():
            xri = parameters.xri("xri")
            context |= _describe(xri, parameters.forms("xri", resolver.roots))
            if typed_other.strip():
                context["comparison"] = compare(xri, parameters.xri("other"))
    except XRISyntaxError as error:
        context["suggestions"] = resolver.suggester.valid_spellings(error.text)
        return render_template("forms.html", error=error, **context), 400
    return render_template("forms.html", **context), 200


def _describe(xri: XRI, forms: Forms) -> dict[str, Any]:
    """Return the template's values for a valid name: its forms, conversion and i-name check."""
    other_syntax = xri.syntax.other
    try:
        converted, refusal = str(to_syntax(xri, other_syntax)), None
    except ConversionError as error:
        converted, refusal = None, str(error)
    could_be_iname = xri.syntax is Syntax.V2 and xri.root in _INAME_ROOTS
    return {
        "xri": xri,
        "forms": forms,
        "html_link": f'<a href="{escape(forms.link)}">{escape(escape_suspects(forms.normal))}</a>',
        "other_syntax": other_syntax,
        "converted": converted,
        "refusal": refusal,
        "iname": check_iname(xri.written.authority_text) if could_be_iname else None,
    }
