"""Reading what people type, and searching the listed names for it.

The home page's box and the directory's both ask `read_typed`. /api/names takes no such reading.
"""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Self
from urllib.parse import quote, urlencode

from flask import url_for

from hxri.budget import Budget, spending
from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.qxri import QXRI
from hxri.identifiers.repairs import has_a_name, lacks_root, without_invisibles
from hxri.identifiers.unparsed import proxy_prefix
from hxri.identifiers.uris import link_target
from hxri.passwords import hide_passwords
from hxri.resolution.status import ResolutionError
from hxri.resolver import Resolver
from hxri.text import visible
from hxri.web.front.exchange import current_exchange
from hxri.web.parameters import Parameters
from hxri.web.responses import Redirect
from hxri.zones.index.directory import DirectoryPage
from hxri.zones.index.search import searched_text, words_of
from hxri.zones.short_links import own_link

_NAMES_PER_PAGE = 100
_MATCHES_PER_PAGE = 25  # showing a name costs far more than finding it
_LONGEST_WAIT_SECONDS = 5
_LONGEST_TYPED = 2048
_HOST_AND_PATH = re.compile(r"[\w\-]+(?:\.[\w\-]+)+(?::[0-9]+)?/")


@contextmanager
def searching(resolver: Resolver, *, patience: float = _LONGEST_WAIT_SECONDS) -> Iterator[None]:
    """Wait for a turn to search, and run the block within a request's budget.

    The block should render the names too, since that is most of the cost. Raises ResolutionError
    if the turn does not come within `patience` seconds, and OverBudgetError.
    """
    with resolver.search_queue.turn(patience), spending(Budget(resolver.policy.budget)):
        yield


@dataclass(frozen=True, slots=True, kw_only=True)
class Search:
    """What is asked of the directory: words or a page's URL, and which part of the result."""

    words: str = ""
    url: str = ""
    page: int = 1
    after: str = ""  # where the last page ended

    @classmethod
    def from_parameters(cls, parameters: Parameters) -> Self:
        """Read the parameters `q`, `url`, `page` and `after`."""
        return cls(
            words=_searchable(parameters.name("q")),
            url=_searchable(parameters.literal("url") or ""),
            page=max(1, parameters.number("page", default=1)),
            after=parameters.literal("after") or "",
        )

    @property
    def is_for_all(self) -> bool:
        return not (self.words or self.url)

    @property
    def _per_page(self) -> int:
        return _NAMES_PER_PAGE if self.is_for_all else _MATCHES_PER_PAGE

    def run(self, resolver: Resolver) -> DirectoryPage:
        """Return the page of names that was asked for. Call it inside `searching`."""
        after, start, count = self.after, (self.page - 1) * self._per_page, self._per_page
        directory, base_url = resolver.catalogue.directory, current_exchange().base_url
        if not self.url:
            return directory.search(self.words, after=after, start=start, count=count)
        found = directory.links_to(self.url, base_url, after=after, start=start, count=count)
        words = words_of(self.words)
        rows = [row for row in found.rows if all(w in searched_text(row.record) for w in words)]
        return replace(found, rows=rows, total=found.total - len(found.rows) + len(rows))

    def finds_something(self, resolver: Resolver) -> bool:
        """Return whether any name matches. It waits for a turn of its own."""
        with searching(resolver):
            return self.run(resolver).total > 0

    def page_count(self, found: DirectoryPage) -> int:
        """Return how many pages the names that were counted would fill."""
        counted = math.ceil(found.total / self._per_page)
        return max(counted, self.page + 1) if found.last else min(counted, self.page)

    def link(self, route: str, page: int = 1, after: str = "") -> str:
        """Return the link to a page of this search, at the URL `route`."""
        parameters = {"q": self.words, "url": self.url, "page": page > 1 and page, "after": after}
        given = {key: value for key, value in parameters.items() if value}
        return f"{route}?{urlencode(given, quote_via=quote)}" if given else route


def read_typed(resolver: Resolver, typed: str) -> QXRI | Search:
    """Return what the text in a box asks for: a name, or a search for a URL or for words.

    Many sites have paths such as /@alice, so another site's URL is taken for a link to a name only
    if its host starts with "xri.".
    """
    text, base_url = _searchable(typed[:_LONGEST_TYPED]), current_exchange().base_url
    is_own_link = own_link(typed, base_url, resolver.short_links) is not None
    # An address bar shows a URL's spaces unescaped, and a mail has brackets around it.
    pasted = text.removeprefix("<").removesuffix(">")
    url = f"https://{pasted}" if _HOST_AND_PATH.match(pasted) else pasted
    url = url if link_target(url.replace(" ", "%20") if "://" in url else url) else ""
    if url and not is_own_link:
        if proxy_prefix(url) and url.partition("://")[2].lower().startswith("xri."):
            typed = url
        elif url == pasted or Search(url=url).finds_something(resolver):
            return Search(url=url)
    try:
        name = resolver.roots.read(resolver.read_any_form(typed, base_url))
    except (XRISyntaxError, ResolutionError):
        return Search(words=text)
    if lacks_root(typed.strip()) and not is_own_link:
        with spending(Budget(resolver.policy.budget)):
            trail = resolver.catalogue.index.trail_to(name.xri)
        if trail and trail.is_missing:
            return Search(words=text)
    return name


def redirect_to_search(resolver: Resolver, typed: str) -> Redirect | None:
    """Return a redirect to /names for the words or URL typed into the box, or None for a name.

    A faulty name is searched for only if that finds something, since otherwise its syntax error
    says more.
    """
    search = read_typed(resolver, typed)
    if isinstance(search, QXRI) or not (search.url or resolver.catalogue.zones):
        return None
    if search.url or not has_a_name(typed) or search.finds_something(resolver):
        return Redirect(search.link(url_for("names.page")))
    return None


def _searchable(text: str) -> str:
    """Return typed text as it is searched for. The index holds passwords masked, so this does."""
    return visible(hide_passwords(without_invisibles(text).strip()))
