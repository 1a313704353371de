"""The home page, and the small files that browsers ask for."""

from dataclasses import replace

from flask import Blueprint, Response, current_app, render_template, request

from hxri.identifiers.errors import XRISyntaxError
from hxri.resolution.request import OutputFormat
from hxri.resolution.status import ResolutionError
from hxri.resolver import Resolver
from hxri.web import examples
from hxri.web.directory import redirect_to_search
from hxri.web.front.exchange import current_exchange
from hxri.web.pages.trace import visitor_page
from hxri.web.parameters import Parameters, request_from_fields
from hxri.web.responses import Redirect, link_for_visitor, record_resolution


def blueprint(resolver: Resolver) -> Blueprint:
    """Return the routes of the home, help and welcome pages, and of the icon and its like."""
    routes = Blueprint("pages", __name__)

    @routes.get("/")
    def home() -> Response | tuple[str, int]:
        """Show the home page, or redirect what was typed to a search, its link or its target."""
        parameters = Parameters()
        typed = parameters.name("xri")
        if not typed.strip():
            return _home_page(resolver), 200
        if search := redirect_to_search(resolver, typed):
            return search
        try:
            name = resolver.roots.read(resolver.read_any_form(typed, current_exchange().base_url))
        except XRISyntaxError as error:
            suggestions = resolver.suggester.for_text(typed)
            return _home_page(resolver, typed=typed, error=error, suggestions=suggestions), 400
        except ResolutionError as error:
            refusal, suggestions = error.status.message, resolver.suggester.for_unknown_page(typed)
            return _home_page(resolver, typed=typed, refusal=refusal, suggestions=suggestions), 400
        link = name.link_at(request.script_root)
        return _go(resolver, parameters, link) if "go" in parameters else Redirect(link)

    @routes.get("/help")
    def help_page() -> str:
        return render_template("help.html")

    @routes.get("/welcome")
    def welcome() -> str:
        return render_template("welcome.html")

    @routes.get("/opensearch.xml")
    def opensearch() -> Response:
        description = render_template("opensearch.xml")
        return Response(description, mimetype="application/opensearchdescription+xml")

    @routes.get("/favicon.ico")
    def favicon() -> Response:
        return current_app.send_static_file("icon.svg")

    return routes


def _go(resolver: Resolver, parameters: Parameters, link: str) -> Response:
    """Answer the Go button with a redirect to the name's target, or the page that says why not.

    The name's `link` is avoided, since the browser may have kept an older redirect for it.
    """
    asked = request_from_fields(resolver, parameters)
    resolution = resolver.handle(replace(asked, output_format=OutputFormat.REDIRECT))
    record_resolution(resolution)
    if not resolution.target:
        response = visitor_page(resolution)
    elif resolution.visitor_chose_host:
        response = Redirect(link)  # the link's own route decides whether that host is allowed
    else:
        response = Redirect(link_for_visitor(resolution.target))
    response.headers["Cache-Control"] = "no-store"
    return response


def _home_page(resolver: Resolver, **context: object) -> str:
    shown = examples.for_home_page(resolver)
    return render_template("home.html", roots=list(resolver.roots), examples=shown, **context)
