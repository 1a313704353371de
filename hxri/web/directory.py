"""Searching the listed names for a request. The box, /names and /api/names all do it here."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Self
from urllib.parse import quote, urlencode

from flask import url_for

from hxri.budget import Budget, spending
from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.repairs import has_a_name
from hxri.identifiers.uris import web_url
from hxri.passwords import hide_passwords
from hxri.resolution.status import ResolutionError
from hxri.resolver import Resolver
from hxri.text import visible
from hxri.web.front.exchange import current_exchange
from hxri.web.parameters import Parameters
from hxri.web.responses import Redirect
from hxri.zones.index.directory import DirectoryPage

_NAMES_PER_PAGE = 100
_MATCHES_PER_PAGE = 25  # showing a name costs far more than finding it
_LONGEST_WAIT_SECONDS = 5
_LONGEST_TYPED = 2048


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
    """What is asked of the directory: words, an exact destination, and which page of the result."""

    words: str = ""
    url: str = ""
    page: int = 1

    @classmethod
    def from_parameters(cls, parameters: Parameters) -> Self:
        """Read the parameters `q`, `url` and `page`."""
        return cls(
            words=_searchable(parameters.name("q")),
            url=_searchable(parameters.literal("url") or ""),
            page=max(1, parameters.number("page", default=1)),
        )

    @property
    def is_for_all(self) -> bool:
        return not (self.words or self.url)

    @property
    def _per_page(self) -> int:
        return _NAMES_PER_PAGE if self.is_for_all else _MATCHES_PER_PAGE

    def run(self, resolver: Resolver) -> DirectoryPage:
        """Return the page of names that was asked for. Call it inside `searching`."""
        start = (self.page - 1) * self._per_page
        directory = resolver.catalogue.directory
        return directory.search(self.words, url=self.url, start=start, count=self._per_page)

    def finds_something(self, resolver: Resolver) -> bool:
        """Return whether any name matches. It waits for a turn of its own."""
        with searching(resolver):
            return resolver.catalogue.directory.search(self.words, url=self.url, count=0).total > 0

    def page_count(self, found: DirectoryPage) -> int:
        """Return how many pages the names that were counted would fill."""
        return math.ceil(found.total / self._per_page)

    def link(self, route: str, page: int = 1) -> str:
        """Return the link to a page of this search, at the URL `route`."""
        parameters = {"q": self.words, "url": self.url, "page": page if page > 1 else ""}
        given = {key: value for key, value in parameters.items() if value}
        return f"{route}?{urlencode(given, quote_via=quote)}" if given else route


def redirect_to_search(resolver: Resolver, typed: str) -> Redirect | None:
    """Return a redirect to /names for the words or URL typed into the box, or None for a name.

    A faulty name is searched for only if that finds something, since otherwise its syntax error
    says more. So is a URL that reads as a link to a name, such as https://example.com/@alice.
    """
    if not resolver.catalogue.zones:
        return None
    text, route = _searchable(typed[:_LONGEST_TYPED]), url_for("names.page")
    base_url = current_exchange().base_url
    if web_url(text) and not text.startswith(base_url):
        by_url = Search(url=text)
        if by_url.finds_something(resolver):
            return Redirect(by_url.link(route))
    try:
        resolver.roots.read(resolver.read_any_form(typed, base_url))
    except (XRISyntaxError, ResolutionError):
        by_words = Search(words=text)
        if not has_a_name(typed) or by_words.finds_something(resolver):
            return Redirect(by_words.link(route))
    return None


def _searchable(text: str) -> str:
    """Return typed text as it is searched for. The index holds passwords masked, so this does."""
    return visible(hide_passwords(text.strip()))
