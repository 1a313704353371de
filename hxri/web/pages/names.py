"""/names: the directory of listed names."""

from flask import Blueprint, render_template

from hxri.resolver import Resolver
from hxri.web.directory import Search, searching
from hxri.web.parameters import Parameters


def blueprint(resolver: Resolver) -> Blueprint:
    """Return the route /names, which lists and searches the published names a page at a time."""
    routes = Blueprint("names", __name__)
    suggester = resolver.suggester

    @routes.app_context_processor
    def whether_to_link_here() -> dict[str, bool]:
        """Tell every template whether there are names to list, and so a reason to link here."""
        return {"has_zones": bool(resolver.catalogue.zones)}

    @routes.get("/names")
    def page() -> str:
        search = Search.from_parameters(Parameters())
        with searching(resolver):
            found = search.run(resolver)
            return render_template(
                "names.html",
                search=search,
                found=found,
                suggestions=() if found.total else suggester.for_words(search.words),
            )

    return routes
