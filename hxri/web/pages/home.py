"""The home page, and the small files that browsers ask for."""

from flask import Blueprint, Response, current_app, render_template, request

from hxri.identifiers.errors import XRISyntaxError
from hxri.resolution.status import ResolutionError
from hxri.resolver import Resolver
from hxri.web import examples
from hxri.web.parameters import Parameters
from hxri.web.responses import Redirect


def blueprint(resolver: Resolver) -> Blueprint:
    """Return the routes of the home, help and welcome pages, and of robots.txt and its like."""
    routes = Blueprint("pages", __name__)

    @routes.get("/")
    def home() -> Response | tuple[str, int]:
        """Show the home page, or redirect to the link of the name that was typed into it."""
        typed = Parameters().name("xri")
        context: dict[str, object] = {"typed": typed, "examples": examples.for_home_page(resolver)}
        if not typed.strip():
            return render_template("home.html", roots=list(resolver.roots), **context), 200
        try:
            name = resolver.roots.read(resolver.read_any_form(typed))
        except XRISyntaxError as error:
            context |= {"error": error, "suggestions": resolver.suggester.for_invalid_text(typed)}
        except ResolutionError as error:
            suggestions = resolver.suggester.for_unknown_page(typed)
            context |= {"refusal": error.status.message, "suggestions": suggestions}
        else:
            return Redirect(name.link_at(request.script_root))
        return render_template("home.html", roots=list(resolver.roots), **context), 400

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

    @routes.get("/robots.txt")
    def robots() -> Response:
        return Response(render_template("robots.txt"), mimetype="text/plain")

    @routes.get("/favicon.ico")
    def favicon() -> Response:
        return current_app.send_static_file("icon.svg")

    return routes
