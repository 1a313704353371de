"""The home page, and the small files that browsers ask for."""

from flask import Blueprint, Response, current_app, render_template, request

from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.forms import suggestion_for
from hxri.resolution.status import ResolutionError
from hxri.resolver import Resolver
from hxri.settings.loading import DEMO_SETTINGS
from hxri.web.parameters import Parameters
from hxri.web.responses import Redirect

_DEMO_EXAMPLES = (
    ("=example", "A personal name"),
    ("@example*support/(+contact)", "A delegated name, whose path picks a service"),
    ("=!1001", "An i-number: the persistent identifier of =example"),
    ("=café", "Any script works"),
    ("@example*(+docs)", "A cross-reference as a sub-segment"),
    ("=moved", "A Ref to another name, which ends at example.com"),
    ("xri:=example.home.base/foo.bar", "The worked example of XRI 1.0, which ends at example.com"),
)
_EXAMPLES_SHOWN = 6
_NAMES_SEARCHED_FOR_EXAMPLES = 100


def blueprint(resolver: Resolver) -> Blueprint:
    routes = Blueprint("pages", __name__)

    @routes.get("/")
    def home() -> Response | tuple[str, int]:
        typed = Parameters().name("xri")
        context: dict[str, object] = {"typed": typed, "examples": _examples(resolver)}
        if not typed.strip():
            return render_template("home.html", roots=list(resolver.roots), **context), 200
        try:
            name = resolver.roots.read(resolver.read_any_form(typed))
        except XRISyntaxError as error:
            context |= {"error": error, "suggestion": suggestion_for(typed)}
        except ResolutionError as error:
            context["refusal"] = error.status.message
        else:
            fragment = "" if name.fragment is None else f"#{name.fragment}"
            return Redirect(f"{request.script_root}/{name.link}{fragment}")
        return render_template("home.html", roots=list(resolver.roots), **context), 400

    @routes.get("/welcome")
    def welcome() -> str:
        return render_template("welcome.html")

    @routes.get("/opensearch.xml")
    def opensearch() -> Response:
        description = render_template("opensearch.xml")
        return Response(description, mimetype="application/opensearchdescription+xml")

    @routes.get("/robots.txt")
    def robots() -> Response:
        return Response(render_template("robots.txt"), mimetype="text/plain")

    @routes.get("/favicon.ico")
    def favicon() -> Response:
        return current_app.send_static_file("icon.svg")

    return routes


def _examples(resolver: Resolver) -> list[tuple[str, str]]:
    files = [zone.unread_zone.file for zone in resolver.catalogue.zones]
    if files and all(file.parent == DEMO_SETTINGS.parent for file in files):
        return list(_DEMO_EXAMPLES)
    try:
        records = resolver.catalogue.search("", count=_NAMES_SEARCHED_FOR_EXAMPLES)
    except ResolutionError:
        return []
    examples = [
        (record.name.removeprefix("xri://"), record.entry.url[0])
        for record in records
        if record.entry.url
    ]
    return examples[:_EXAMPLES_SHOWN]
