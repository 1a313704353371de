"""Following a link as a browser would, to see whether it works (XRI 1.0 §3.4 and §3.5)."""

import io
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from email.message import Message
from http import HTTPStatus
from http.cookiejar import CookieJar, DefaultCookiePolicy
from itertools import takewhile
from typing import Any
from urllib.parse import urlsplit
from urllib.request import Request
from urllib.response import addinfourl

from requests import Response

from hxri.fetching.http_client import HttpClient, absolute_url
from hxri.identifiers.uris import escape_illegal, link_target, web_url
from hxri.resolution.result import Resolution
from hxri.resolution.status import Code, ResolutionError, Status, failed, failure
from hxri.selection.criteria import BROWSER_ACCEPT

_FRONT_PAGE = re.compile(r"/?(?:(?:index|default)\.\w+)?", re.IGNORECASE)
_MOST_COOKIES = 50
_PERMANENT_REDIRECTS = (HTTPStatus.MOVED_PERMANENTLY, HTTPStatus.PERMANENT_REDIRECT)
# Repeated headers arrive joined by commas. The comma in an Expires date has no name= after it.
_BETWEEN_COOKIES = re.compile(r", (?=[^\s;,=]+=)")

# Makes one GET with these headers, and raises ResolutionError if no answer comes.
Fetch = Callable[[str, Mapping[str, str]], Response]


@dataclass(frozen=True, slots=True, kw_only=True)
class LinkHop:
    """One HTTP request on the way to a destination, and what came of it."""

    url: str
    http_status: int | None = None  # None if no answer came
    error: Status | None = None  # why the link fails here
    redirects_to: str | None = None
    canonical_xri: str | None = None  # the X-XRI-Canonical header (§3.5.5)
    content_location: str | None = None  # the Content-Location header (§3.5.3)


@dataclass(frozen=True, slots=True)
class LinkCheck:
    """The requests that following a link took, in order. Only the last can have an error."""

    hops: tuple[LinkHop, ...] = ()

    @property
    def problem(self) -> str | None:
        """Why the link fails, or None if it works."""
        error = self.hops[-1].error if self.hops else None
        return error.message if error else None

    @property
    def error_status(self) -> int | None:
        """The HTTP status of the last answer, if it is 400 or above."""
        status = self.hops[-1].http_status if self.hops else None
        return status if status and status >= HTTPStatus.BAD_REQUEST else None

    @property
    def moved_to(self) -> str | None:
        """The URL that the link has moved to for good, or None if it has not.

        A permanent redirect that follows a temporary one says nothing about the link itself.
        """
        moves = list(takewhile(lambda hop: hop.http_status in _PERMANENT_REDIRECTS, self.hops))
        return moves[-1].redirects_to if moves and moves[-1].redirects_to != moves[0].url else None

    @property
    def ends_at_a_front_page(self) -> bool:
        """Whether a page redirects to a site's front page, as many do that are gone."""
        first, last = (_FRONT_PAGE.fullmatch(urlsplit(self.hops[at].url).path) for at in (0, -1))
        had_a_query = "?" in self.hops[0].url and "?" not in self.hops[-1].url
        return bool(last) and (had_a_query or not first)

    @property
    def canonical_xri(self) -> str | None:
        """The last X-XRI-Canonical header on the way."""
        return next((hop.canonical_xri for hop in reversed(self.hops) if hop.canonical_xri), None)

    @property
    def content_location(self) -> str | None:
        """The Content-Location header of the last answer."""
        return self.hops[-1].content_location if self.hops else None


def fetch_headers(
    client: HttpClient, url: str, headers: Mapping[str, str], deadline: float
) -> Response:
    """Return the answer to a GET without its body. Many servers answer HEAD wrongly."""
    return client.get(url.partition("#")[0], headers, deadline, want_body=False)


def follow_link(
    fetch: Fetch, url: str, *, redirects: int, resolve: Callable[[str], Resolution]
) -> LinkCheck:
    """Request `url`, follow at most `redirects` redirects, and return every hop.

    Cookies are kept until this returns. A redirect to an XRI goes through `resolve`. One to a mail
    address or the like ends the check, and is no failure.
    """
    cookies = _Cookies()
    hops: list[LinkHop] = []
    for _ in range(redirects + 1):
        hops.append(_visit(url, fetch, cookies, resolve))
        onward = web_url(hops[-1].redirects_to or "")
        if onward is None:
            return LinkCheck(tuple(hops))
        url = onward
    too_many = failed(Code.LIMIT_EXCEEDED, f"It redirects more than {redirects} times.")
    return LinkCheck((*hops[:-1], replace(hops[-1], error=too_many)))


class _Cookies:
    """The standard library's cookie jar, for requests that urllib does not make."""

    def __init__(self) -> None:
        # As in a browser, a cookie with no Domain does not go to subdomains.
        strictness = DefaultCookiePolicy.DomainStrictNonDomain
        self._jar = CookieJar(DefaultCookiePolicy(strict_ns_domain=strictness))

    def headers_for(self, url: str) -> dict[str, str]:
        """Return the Cookie header to send to `url`, if there is one."""
        request = Request(url)
        self._jar.add_cookie_header(request)
        return dict(request.header_items())

    def keep(self, url: str, response: Response) -> None:
        """Store the cookies that the answer from `url` sets, as long as there is room."""
        headers, room = Message(), _MOST_COOKIES - len(self._jar)
        for cookie in _BETWEEN_COOKIES.split(response.headers.get("set-cookie", ""))[:room]:
            headers["Set-Cookie"] = cookie
        answer: Any = addinfourl(io.BytesIO(), headers, url)
        with answer:
            self._jar.extract_cookies(answer, Request(url))


def _visit(
    url: str, fetch: Fetch, cookies: _Cookies, resolve: Callable[[str], Resolution]
) -> LinkHop:
    """Make one request, and return what came of it."""
    hop = LinkHop(url=url)
    try:
        response = fetch(url, {"Accept": BROWSER_ACCEPT, **cookies.headers_for(url)})
        cookies.keep(url, response)
        hop = LinkHop(
            url=url,
            http_status=response.status_code,
            canonical_xri=_uri_header(response, "x-xri-canonical"),
            content_location=_uri_header(response, "content-location"),
        )
        if response.status_code >= HTTPStatus.BAD_REQUEST:
            raise failure(Code.UNEXPECTED_RESPONSE, f"It answered HTTP {response.status_code}.")
        return replace(hop, redirects_to=_redirect_target(url, response, resolve))
    except ResolutionError as error:
        return replace(hop, error=error.status)


def _redirect_target(
    url: str, response: Response, resolve: Callable[[str], Resolution]
) -> str | None:
    """Return where the answer redirects to. Raise ResolutionError if that cannot be followed."""
    location = _uri_header(response, "location")
    if response.status_code < HTTPStatus.MULTIPLE_CHOICES or not location:
        return None
    if location.lower().startswith("xri:"):  # §3.5.2
        resolution = resolve(location)
        if not resolution.ok:
            message = f"It redirects to an XRI that fails: {resolution.status.message}"
            raise failure(resolution.status.code, message)
        return resolution.target
    if link_target(location) and not web_url(location):
        return location
    _, number_sign, fragment = location.partition("#")
    return absolute_url(url, response.headers["location"]) + number_sign + fragment


def _uri_header(response: Response, name: str) -> str | None:
    """Return a header that holds a URI, with any raw bytes in it escaped."""
    return escape_illegal(response.headers.get(name, ""), "latin-1") or None
