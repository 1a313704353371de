"""/names: the names that this server lists, with a search box."""

from flask import Blueprint, abort, render_template

from hxri.resolution.status import ResolutionError
from hxri.resolver import Resolver
from hxri.text import visible
from hxri.web.parameters import Parameters

_NAMES_PER_PAGE = 100


def blueprint(resolver: Resolver) -> Blueprint:
    routes = Blueprint("names", __name__)

    @routes.get("/names")
    def page() -> str:
        parameters = Parameters()
        wanted = visible(parameters.name("q").strip())
        page_number = max(1, parameters.number("page", default=1))
        try:
            records = resolver.catalogue.search(
                ".".join(wanted.split()),  # an i-name has dots for spaces
                start=(page_number - 1) * _NAMES_PER_PAGE,
                count=_NAMES_PER_PAGE + 1,  # the extra one tells whether there is a next page
            )
        except ResolutionError as error:
            abort(error.status.http_status, error.status.message)
        return render_template(
            "names.html",
            wanted=wanted,
            records=records[:_NAMES_PER_PAGE],
            page=page_number,
            has_more=len(records) > _NAMES_PER_PAGE,
        )

    return routes
