"""/robots.txt, which lets previews, search engines and archives follow this server's own names."""

from collections.abc import Iterator
from urllib.parse import quote

from flask import Blueprint, Response, render_template

from hxri.identifiers.escaping import percent_encode, uri_form
from hxri.identifiers.tree import Syntax
from hxri.resolver import Resolver
from hxri.zones.short_links import default_parent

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
    own_links = tuple(dict.fromkeys(_starts_of_own_links(resolver)))
    parent = default_parent(resolver.settings, resolver.roots)
    barred = [""]
    if parent and parent.link.startswith(own_links):
        barred = [start for start in _ALL_BUT_SHORT_LINKS if start not in own_links]

    @routes.get("/robots.txt")
    def rules() -> Response:
        # A rule would read "$" as the end of the address, and "*" as a wildcard (RFC 9309 §2.2.3).
        escaped = (start.replace("$", "%24").replace("*", "%2A") for start in own_links)
        allowed = dict.fromkeys((*_PAGES, *escaped))
        text = render_template("robots.txt", allowed=allowed, barred=barred)
        return Response(text, mimetype="text/plain")

    return routes


def _starts_of_own_links(resolver: Resolver) -> Iterator[str]:
    """Yield each way in which a link to a name in one of this server's zones may start."""
    roots_in_v2 = {root.name for root in resolver.roots if root.syntax is Syntax.V2}
    for zone in resolver.catalogue.zones:
        syntax = zone.unread_zone.syntax
        authority = uri_form(zone.unread_zone.name.removeprefix(syntax.prefix))
        escaped = percent_encode(authority[0]) + authority[1:]
        yield syntax.prefix + authority
        # Front ends merge a prefix's slashes, and programs escape its colon and slashes.
        yield syntax.prefix.replace("//", "/") + authority
        yield quote(syntax.prefix, safe="") + escaped
        if syntax is Syntax.V2 or zone.root not in roots_in_v2:
            yield from (authority, escaped)
