"""Finding the links that lead to a page, by reading the zones' rules backwards.

The index has a row for each URL of each name, with the path and types that ask for it. A URL with
placeholders, or one that is appended to, is a pattern, and is found by its text before the first
placeholder. A row only suggests a link: `choose` then proves that the link leads to the page.
"""

import json
import re
import time
from collections.abc import Iterator
from typing import NamedTuple
from urllib.parse import quote, urlencode

from hxri.descriptors.model import Append
from hxri.descriptors.vocabulary import OPENID_2
from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.escaping import uri_form
from hxri.identifiers.forms import link_for
from hxri.identifiers.qxri import qxri_from
from hxri.identifiers.tree import DEFAULT_LIMITS, Syntax
from hxri.identifiers.unparsed import from_native_form, from_target
from hxri.identifiers.uris import escape_illegal, normal_url
from hxri.passwords import hide_passwords
from hxri.selection.criteria import SelectionCriteria
from hxri.selection.destinations import choose
from hxri.selection.patterns import REST, ComparableText, Pattern
from hxri.selection.urls import absolute_url, construct_url, takes_path
from hxri.zones.describing import descriptor_of, published_endpoint
from hxri.zones.index.search import IS_LISTED
from hxri.zones.index.tables import Query
from hxri.zones.model import NameRecord, Role, UrlUse

_MOST_TRIED = 100
_LONGEST_START = 200
# The index does not know this server's address, so its own pages are stored under this one.
_OWN_ADDRESS = "http://own.invalid/"
_WEB_SCHEME = re.compile(r"^https?://")
_TRACKING = re.compile(r"(?:utm_\w+|[fg]b?clid|dclid|msclkid|igshid|mc_[ce]id|_gl|_ga)(?:=|$)")
_COLUMNS = "place, name, url, destinations.path, media_type, service_type"
_LISTED = f"EXISTS (SELECT 1 FROM names WHERE names.id = name AND {IS_LISTED})"


class Row(NamedTuple):
    """A row of the directory: a name and, if a page was looked for, the rest of the link to it."""

    record: NameRecord
    local: str = ""  # what follows the name in the link
    url: str | None = None  # where that link leads
    service_type: str | None = None  # these two are in `local` as well
    media_type: str | None = None


class Route(NamedTuple):
    """A URL of a name, and what a link must ask for to get there."""

    url: str  # in normal form
    path: str = ""  # URI text. It has the same placeholders as the URL, if that has any.
    media_type: str | None = None
    service_type: str | None = None

    @property
    def start(self) -> str:
        """The text under which the index has it. A pattern's is marked with a brace."""
        if "{" not in self.url:
            return loosened(self.url)
        return "{" + Pattern.from_text(_WEB_SCHEME.sub("", self.url)).start[:_LONGEST_START]


class _AnyPath(NamedTuple):
    """A link whose path is a placeholder, from which `construct_url` makes a pattern."""

    authority: str
    path: str
    query: None = None
    uri: str = ""


def loosened(url: str) -> str:
    """Return a normal URL without its scheme, fragment, final slash and tracking parameters.

    >>> loosened("https://example.com/a/?utm_source=mail&b=1#top")
    'example.com/a?b=1'
    """
    path, _, query = _WEB_SCHEME.sub("", url).partition("#")[0].partition("?")
    kept = query and "&".join(pair for pair in query.split("&") if not _TRACKING.match(pair))
    return path.removesuffix("/") + (kept and f"?{kept}")


def routes_of(record: NameRecord) -> Iterator[Route]:
    """Yield a route for each URL of a name that can be read backwards."""
    for use in () if record.is_closed or record.entry.ref else record.urls():
        if use.role is Role.LOGIN:
            found = [(use.url, "")]
        elif use.role is Role.DESTINATION:
            found = _urls_and_paths(record, use)
        else:
            continue
        service = use.service
        media_type = next(iter(service.media_type), None) if service else use.media_type
        service_type = next(iter(service.type), None) if service else None
        for url, path in found:
            if normal := _normal_pattern(absolute_url(url, _OWN_ADDRESS), path):
                yield Route(
                    normal, path, media_type, OPENID_2 if use.role is Role.LOGIN else service_type
                )


def _urls_and_paths(record: NameRecord, use: UrlUse) -> list[tuple[str, str]]:
    """Return the URLs or URL patterns that a destination gives, each with its link's path."""
    if use.rule:
        key = use.rule.pattern
        texts = tuple(map(escape_illegal, key.texts))
        return [(use.url, "/" + Pattern(texts, key.placeholders).to_text())]
    service, syntax = use.service, record.zone.syntax
    paths = [f"=a/{path.removeprefix('/')}" for path in service.path] if service else []
    paths = [from_native_form(each).path for each in paths] or [""]
    append = record.append_for(service)
    if append is Append.NONE and syntax is Syntax.V2:
        return [(use.url, path) for path in paths]
    endpoint = published_endpoint(use.url, append, syntax, _OWN_ADDRESS)
    authority = uri_form(record.name.removeprefix(syntax.prefix))
    paths += [f"/{REST}"] if takes_path(endpoint) else []
    return [(construct_url(endpoint, _AnyPath(authority, path)) or "", path) for path in paths]


def _normal_pattern(url: str, path: str) -> str | None:
    """Return `url` in normal form, with the placeholders of `path`, or None if it lacks one."""
    normal = normal_url(url)
    for placeholder in Pattern.from_text(path).placeholders if "{" in path else ():
        escaped = escape_illegal(f"{{{placeholder.name}}}")
        if normal is None or escaped not in normal:
            return None
        normal = normal.replace(escaped, str(placeholder))
    return normal and hide_passwords(normal)


class Candidate(NamedTuple):
    """A link that may lead to a page."""

    place: str  # in the directory's order
    row: int  # the name's `names.id`
    local: str  # the link's path and query
    route: Route


def equal_routes(query: Query, url: str, after: str, start: int, count: int) -> list[Candidate]:
    """Return, in order, `count` of the listed routes whose URL is the normal `url`."""
    rows = query(
        f"SELECT {_COLUMNS} FROM destinations WHERE {_LISTED} AND start = ? AND url = ? "
        "AND place > ? ORDER BY place LIMIT ? OFFSET ?",
        *(time.time(), loosened(url), url, after, count, start),
    )
    return [Candidate(place, row, route[1], Route(*route)) for place, row, *route in rows]


def other_routes(query: Query, url: str) -> Iterator[Candidate]:
    """Yield links that may lead to the normal `url`, or near it, by a pattern or a like URL."""
    text, loose = _WEB_SCHEME.sub("", url), loosened(url)
    without_query, question_mark, tail = text.partition("#")[0].partition("?")
    comparable = ComparableText(text).text[:_LONGEST_START]
    like = list(dict.fromkeys([loose, without_query.removesuffix("/")]))
    prefixes = [f"{{{comparable[:end]}" for end in range(len(comparable), 0, -1)]
    # Each way of reading the URL, with the query that the link then passes on.
    readings = dict.fromkeys(
        [(loose, ""), (f"{loose}/", ""), (text, ""), (without_query, question_mark + tail)]
    )
    for starts in (like, prefixes):
        rows = query(
            f"SELECT {_COLUMNS} FROM json_each(?2) AS wanted CROSS JOIN destinations "
            f"ON start = wanted.value WHERE {_LISTED} AND url != ?3 LIMIT {_MOST_TRIED}",
            *(time.time(), json.dumps(starts), url),
        )
        for place, row, *columns in rows:
            route = Route(*columns)
            pattern, key = map(Pattern.from_text, (_WEB_SCHEME.sub("", route.url), route.path))
            for reading, passed_on in readings:
                values = pattern.match(ComparableText(reading)) if pattern.placeholders else {}
                if values is not None and not re.search("[?#]", path := key.to_text(values)):
                    yield Candidate(place, row, path + passed_on, route)


def as_stored(url: str, base_url: str) -> list[str]:
    """Return the URLs under which the index may have a normal `url`."""
    if not url.startswith(base_url):
        return [url]
    return [_OWN_ADDRESS + url.removeprefix(base_url), url]


def proofs(record: NameRecord, candidate: Candidate, base_url: str) -> Iterator[Row]:
    """Resolve a candidate with and without its types, and yield each link with where it leads."""
    local, route, zone = candidate.local, candidate.route, record.zone
    try:
        target = link_for(record.name, "").removeprefix("/") + local
        link = qxri_from(from_target(target), zone.syntax, DEFAULT_LIMITS)
    except XRISyntaxError:
        return
    descriptor = descriptor_of(
        record, subsegment=record.subsegments[0], parent=zone.name, base_url=base_url
    )
    for service_type in dict.fromkeys((None, route.service_type)):
        for media_type in dict.fromkeys((None, route.media_type)):
            criteria = SelectionCriteria(service_type=service_type, media_type=media_type)
            destination = choose(descriptor, record.rules(base_url), link, criteria)
            if destination.urls and not destination.selection.drawn_at_random:
                asked = {"_xrd_t": service_type, "_xrd_m": media_type}
                given = {key: value for key, value in asked.items() if value}
                query = urlencode(given, safe="/:+", quote_via=quote)
                separator = query and ("&" if "?" in local else "?")
                url = hide_passwords(destination.urls[0])
                yield Row(record, local + separator + query, url, service_type, media_type)
