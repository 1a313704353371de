"""/api/names: the directory of listed names, as JSON."""

from flask import Blueprint, Response

from hxri.identifiers.forms import link_for
from hxri.identifiers.qxri import short_name
from hxri.resolver import Resolver
from hxri.selection.urls import absolute_url
from hxri.web.directory import Search, searching
from hxri.web.front.exchange import current_exchange
from hxri.web.parameters import Parameters
from hxri.web.responses import json_response
from hxri.zones.describing import details_of
from hxri.zones.index.destinations import Row


def blueprint(resolver: Resolver) -> Blueprint:
    """Return the route /api/names, which answers with what /names shows."""
    routes = Blueprint("api_names", __name__)

    @routes.get("/api/names")
    def page() -> Response:
        search, exchange = Search.from_parameters(Parameters()), current_exchange()
        route = exchange.link_for_visitor(f"{exchange.base_url}api/names")
        with searching(resolver):
            found = search.run(resolver)
            rows = list(map(_as_json, found.rows))
            return json_response(
                {
                    "names": [] if found.is_near else rows,
                    "near": rows if found.is_near else [],
                    "next": search.link(route, after=found.last) if found.last else None,
                }
            )

    return routes


def _as_json(row: Row) -> dict[str, object]:
    """Return what the directory tells of a name. One that has ended has no `url`."""
    record, base_url = row.record, current_exchange().base_url
    entry, details = record.entry, details_of(record, base_url)
    url = row.url or (record.url if record.is_live else None)
    return {
        "name": short_name(record.name),
        "link": link_for(record.name, base_url) + row.local,
        "url": url and absolute_url(url, base_url),
        "title": details.title,
        "description": details.description,
        "state": record.state,
        "ref": next(iter(entry.ref), None) if record.is_live else None,
        "canonical_id": record.canonical_id,
        "retired": details.retired,
        "successor": details.successor,
    }
