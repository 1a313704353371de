"""/names: the directory of listed names."""

from dataclasses import replace

from flask import Blueprint, render_template

from hxri.identifiers.qxri import QXRI
from hxri.identifiers.repairs import lacks_root
from hxri.identifiers.unparsed import from_target
from hxri.resolution.request import ResolutionRequest
from hxri.resolver import Resolver
from hxri.web.directory import Search, read_typed, searching
from hxri.web.front.exchange import current_exchange
from hxri.web.parameters import Parameters
from hxri.zones.index.destinations import Row
from hxri.zones.index.directory import DirectoryPage
from hxri.zones.short_links import own_link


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
        search, name = Search.from_parameters(parameters), None
        typed = search.words or search.url
        if search.words and not search.url:
            reading = read_typed(resolver, parameters.name("q"))
            if isinstance(reading, Search):
                search = replace(reading, page=search.page)
            # A word alone is searched for, which finds the name of that spelling among others.
            elif "/" in typed or not lacks_root(typed):
                name = reading
        with searching(resolver):
            found = _just_that_name(resolver, name) or search.run(resolver)
            link = own_link(typed, current_exchange().base_url, resolver.short_links)
            meant = from_target(link).text if link else typed
            return render_template(
                "names.html",
                typed=typed,
                search=search,
                found=found,
                suggestions=() if found.total else resolver.suggester.for_text(meant),
            )

    return routes


def _just_that_name(resolver: Resolver, name: QXRI | None) -> DirectoryPage | None:
    """Return a page with the listed name that answers to `name`, and its path if that works.

    A name that only stands above others is better served by a search, which shows those too.
    """
    trail = resolver.catalogue.index.trail_to(name.xri) if name else None
    record = trail.record if trail else None
    if (
        name is None
        or record is None
        or not record.is_listed
        or (record.child_key and not any(record.links))
    ):
        return None
    base_url = current_exchange().base_url
    request = ResolutionRequest(xri=from_target(name.link), base_url=base_url)
    answer = resolver.cached_answer(request) if name.local else None
    row = Row(record, name.local, answer.target) if answer and answer.ok else Row(record)
    return DirectoryPage(rows=[row], total=1)
