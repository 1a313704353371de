"""/names: the directory of listed names."""

import math

from flask import Blueprint, abort, render_template

from hxri.resolution.status import ResolutionError
from hxri.resolver import Resolver
from hxri.text import visible
from hxri.web.parameters import Parameters

_NAMES_PER_PAGE = 100
_MATCHES_PER_PAGE = 25  # showing a name costs far more than finding it


def blueprint(resolver: Resolver) -> Blueprint:
    """Return the route /names, which lists and searches the published names a page at a time."""
    routes = Blueprint("names", __name__)

    @routes.app_context_processor
    def whether_to_link_here() -> dict[str, bool]:
        """Tell every template whether there are names to list, and so a reason to link here."""
        return {"has_zones": bool(resolver.catalogue.zones)}

    @routes.get("/names")
    def page() -> str:
        parameters = Parameters()
        wanted = visible(parameters.name("q").strip())
        page_number = max(1, parameters.number("page", default=1))
        per_page = _MATCHES_PER_PAGE if wanted else _NAMES_PER_PAGE
        start = (page_number - 1) * per_page
        try:
            found = resolver.catalogue.directory.search(wanted, start=start, count=per_page)
        except ResolutionError as error:
            abort(error.status.http_status, error.status.message)
        return render_template(
            "names.html",
            wanted=wanted,
            found=found,
            page=page_number,
            page_count=math.ceil(found.total / per_page),
            suggestions=resolver.suggester.for_unknown_page(wanted) if not found.total else (),
        )

    return routes
