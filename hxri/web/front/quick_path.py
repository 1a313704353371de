"""The quick path: redirecting a link to a name that was resolved before, without Flask or a walk.

A plain link has a head, which is the name, and then a path and a query with no `_xrd_` parameters.
After Flask has redirected one, the gateway calls `learn`, which keeps the name's last descriptor as
a `KnownName`. For the next link with that head, whatever its path and query, `redirect` only
chooses the destination, with the same function as the walk.

The answer must always be the one that the walk would give. So a name is forgotten when any
descriptor on the way to it is due to be fetched again, and all names are forgotten after a zone
edit or a purge. In every doubtful case `redirect` returns None, and the link is resolved in full.
"""

from collections.abc import Hashable
from http import HTTPStatus

from hxri.budget import Budget, OverBudgetError, spending
from hxri.identifiers.qxri import PlainLink, split_plain_link
from hxri.identifiers.unparsed import from_target
from hxri.resolution.known_name import KnownName
from hxri.resolution.request import OutputFormat
from hxri.resolution.result import Resolution
from hxri.resolution.status import Code, ResolutionError
from hxri.resolver import Resolver
from hxri.selection.destinations import Destination
from hxri.web.front.exchange import (
    HTTPExchange,
    ResolutionSummary,
)
from hxri.web.responses import cache_control

Headers = list[tuple[str, str]]

_STATUS_LINES = {each.value: f"{each.value} {each.phrase.upper()}" for each in HTTPStatus}
_REDIRECT_HEADERS = (
    ("Content-Type", "text/plain; charset=utf-8"),
    ("Content-Length", "0"),
    ("Vary", "Accept"),
    ("Access-Control-Allow-Origin", "*"),
)


class QuickPath:
    """Remembers resolved names, and redirects later links to them from memory."""

    def __init__(self, resolver: Resolver) -> None:
        self._resolver = resolver
        self._names = resolver.known_names

    def redirect(self, exchange: HTTPExchange, accept: str) -> tuple[str, Headers] | None:
        """Return a redirect's status line and headers, or None if the link needs a walk."""
        parts = split_plain_link(exchange.target)
        if parts is None or len(exchange.target) > self._resolver.policy.sizes.length:
            return None
        head, path, query = parts
        name = self._names.get(_cache_key(exchange, accept, head, path), self._resolver.generation)
        if not isinstance(name, KnownName):
            return None
        link = PlainLink(exchange.target, name.authority, path, query, self._resolver.roots.read)
        try:
            destination = self._destination_of(name, link)
        except (ResolutionError, OverBudgetError):  # the walk will report it
            return None
        if destination is None:
            return None
        was_drawn = destination.selection.drawn_at_random
        exchange.route = "proxy.hxri"
        exchange.resolutions.append(ResolutionSummary(int(Code.SUCCESS), name.sources))
        return _STATUS_LINES[destination.status], [
            *_REDIRECT_HEADERS,
            ("Cache-Control", cache_control(None if was_drawn else name.expires)),
            ("Location", exchange.link_for_visitor(destination.urls[0])),
        ]

    def _destination_of(self, name: KnownName, link: PlainLink) -> Destination | None:
        """Ask `name` where `link` leads, within a budget unless there is nothing to select."""
        if name.selection and not (name.rules and name.rules.paths):
            return name.destination_of(link)
        with spending(Budget(self._resolver.policy.budget)):
            return name.destination_of(link)

    def learn(
        self, exchange: HTTPExchange, accept: str, resolution: Resolution, generation: int
    ) -> None:
        """Remember the name of a link that was resolved in full, if later links can reuse it.

        `generation` is what the resolver's was before that resolution began.
        """
        qxri, parts = resolution.qxri, split_plain_link(exchange.target)
        is_redirect = resolution.request.output_format is OutputFormat.REDIRECT
        if qxri is None or parts is None or not is_redirect or resolution.visitor_chose_host:
            return
        head, path, query = parts
        name = KnownName.from_resolution(resolution)
        has_same_parts = (qxri.path, qxri.query, qxri.fragment) == (path, query, None)
        if name and has_same_parts and _is_a_whole_authority(head):
            self._names.put(_cache_key(exchange, accept, head, path), name, generation)


def _is_a_whole_authority(head: str) -> bool:
    """Return whether `head` is a complete name and nothing more.

    An escaped head may hide a path or a query, and "*" stands for a longer name.
    """
    unparsed = from_target(head)
    return not unparsed.local and not unparsed.prefix_split.is_user_relative


def _cache_key(exchange: HTTPExchange, accept: str, head: str, path: str) -> Hashable:
    """Return everything about a link that can change which descriptor its walk ends at.

    That includes whether it has a path, since only then may the walk begin at a delegated zone.
    """
    return head, bool(path.strip("/")), accept, exchange.base_url
