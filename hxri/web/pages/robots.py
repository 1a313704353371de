"""/robots.txt, which lets previews, search engines and archives follow this server's own names."""

from collections.abc import Iterator

from flask import Blueprint, Response, render_template

from hxri.identifiers.escaping import percent_encode, uri_form
from hxri.identifiers.qxri import QXRI
from hxri.identifiers.unparsed import from_native_form
from hxri.resolver import Resolver
from hxri.web.short_links import default_parent

# In a rule, "$" marks the end of the address, so the first of these is the home page alone.
_PAGES = ("$", "api", "check", "forms", "help", "names", "openapi.json", "static/", "welcome")
# Where short links are allowed, any word may start a link, so everything else is listed instead.
_ALL_BUT_SHORT_LINKS = (
    *("inspect?", "?xri=", "authority/", "metrics$", "xri:", "xri%3A", "XRI:"),
    *"=@+!(",
    *map(percent_encode, "=@+!($*"),
)


def blueprint(resolver: Resolver) -> Blueprint:
    """Return the route /robots.txt."""
    routes = Blueprint("robots", __name__)
    zones = [
        resolver.roots.read(from_native_form(zone.unread_zone.name))
        for zone in resolver.catalogue.zones
    ]
    own_links = dict.fromkeys(start for zone in zones for start in _starts_of_links(zone))
    parent = default_parent(resolver.settings, resolver.roots)
    has_own_short_links = parent and parent.link.startswith(tuple(zone.link for zone in zones))

    @routes.get("/robots.txt")
    def rules() -> Response:
        barred = _ALL_BUT_SHORT_LINKS if has_own_short_links else ("",)
        text = render_template("robots.txt", allowed=(*_PAGES, *own_links), barred=barred)
        return Response(text, mimetype="text/plain")

    return routes


def _starts_of_links(name: QXRI) -> Iterator[str]:
    """Yield each way in which a link to `name`, or to a name below it, may start."""
    authority = uri_form(name.xri.normalised.authority_text).replace("$", "%24")
    yield name.xri.syntax.prefix + authority
    if not name.needs_prefix:
        yield authority
        if not authority.startswith("%"):
            yield percent_encode(authority[0]) + authority[1:]
