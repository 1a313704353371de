"""The routes that read names without resolving them: /forms, and its JSON counterparts."""

from collections.abc import Callable
from dataclasses import asdict
from html import escape
from typing import Any
from urllib.parse import urlsplit

from flask import Blueprint, Response, render_template

from hxri.identifiers.comparison import compare
from hxri.identifiers.conversion import to_syntax
from hxri.identifiers.errors import ConversionError, XRISyntaxError
from hxri.identifiers.forms import convert, forms_of, suggestion_for
from hxri.identifiers.iname import check_iname
from hxri.identifiers.parsing import split_prefix
from hxri.identifiers.reading import read
from hxri.identifiers.relative import join
from hxri.identifiers.spoofing import escape_suspects
from hxri.identifiers.tree import Syntax
from hxri.identifiers.xri import XRI
from hxri.passwords import hide_passwords
from hxri.resolver import Resolver
from hxri.web.front.visit import current_visit
from hxri.web.parameters import Parameters
from hxri.web.responses import answer


class _Form:
    """The name parameters of one request."""

    def __init__(self, resolver: Resolver) -> None:
        self.parameters = Parameters()
        self.limits = resolver.policy.sizes
        self.proxy = current_visit().base_url

    def text(self, key: str) -> str:
        return hide_passwords(self.parameters.name(key))

    def xri(self, key: str) -> XRI:
        syntax = self.parameters.syntax("syntax")
        return read(self.text(key), syntax, self.limits, urlsplit(self.proxy).hostname)


def blueprint(resolver: Resolver) -> Blueprint:
    routes = Blueprint("identifiers", __name__)

    def json_route(path: str, view: Callable[[_Form], dict[str, Any]]) -> None:
        def respond() -> Response:
            try:
                return answer(view(_Form(resolver)))
            except XRISyntaxError as error:
                fault = {"message": error.message, "position": error.position, "text": error.text}
                suggestion = suggestion_for(error.text)
            except ConversionError as error:
                fault, suggestion = {"message": str(error), "position": None, "text": None}, None
            return answer({"valid": False, "error": fault, "suggestion": suggestion}, 400)

        routes.add_url_rule(f"/api/{path}", f"api_{path}", respond)

    json_route("forms", _forms)
    json_route("compare", _compare)
    json_route("convert", _convert)
    json_route("iname", lambda form: asdict(check_iname(form.text("name"))))
    routes.add_url_rule("/forms", "forms", lambda: _forms_page(_Form(resolver)))
    return routes


def _forms(form: _Form) -> dict[str, Any]:
    if not form.text("base"):
        return {"valid": True} | asdict(forms_of(form.xri("xri"), form.proxy))
    base = form.xri("base")
    resolved = join(base, form.text("xri").strip(), form.limits)
    if not split_prefix(resolved)[0]:
        warning = "The reference has a scheme of its own, so it is no XRI (XRI 1.0 §2.3.3)."
        return {"valid": True, "resolved": resolved, "warnings": [warning]}
    target = XRI.from_text(resolved, base.syntax, form.limits)
    return {"valid": True, "resolved": resolved} | asdict(forms_of(target, form.proxy))


def _compare(form: _Form) -> dict[str, Any]:
    first, second = form.xri("a"), form.xri("b")
    return asdict(compare(first, second)) | {"a": first.canonical, "b": second.canonical}


def _convert(form: _Form) -> dict[str, Any]:
    converted = convert(form.text("xri"), form.parameters.syntax("to"), form.limits)
    return {"valid": True, "converted": str(converted), "syntax": str(converted.syntax)}


def _forms_page(form: _Form) -> tuple[str, int]:
    shown: dict[str, Any] = {
        "typed": form.text("xri"),
        "typed_other": form.text("other"),
        "syntax": form.parameters.syntax("syntax"),
    }
    try:
        if shown["typed"].strip():
            xri = form.xri("xri")
            shown |= _about(xri, form.proxy)
            if shown["typed_other"].strip():
                shown["comparison"] = compare(xri, form.xri("other"))
    except XRISyntaxError as error:
        suggestion = suggestion_for(error.text)
        return render_template("forms.html", error=error, suggestion=suggestion, **shown), 400
    return render_template("forms.html", **shown), 200


def _about(xri: XRI, proxy: str) -> dict[str, Any]:
    forms = forms_of(xri, proxy)
    other_syntax = Syntax.V1 if xri.syntax is Syntax.V2 else Syntax.V2
    try:
        converted, refusal = str(to_syntax(xri, other_syntax)), None
    except ConversionError as error:
        converted, refusal = None, str(error)
    could_be_iname = xri.syntax is Syntax.V2 and xri.root in tuple("=@+!")
    return {
        "xri": xri,
        "forms": forms,
        "html_link": f'<a href="{escape(forms.hxri)}">{escape(escape_suspects(forms.normal))}</a>',
        "other_syntax": other_syntax,
        "converted": converted,
        "refusal": refusal,
        "iname": check_iname(xri.written.authority_text) if could_be_iname else None,
    }
