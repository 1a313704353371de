"""Fetching an endpoint to see that it works: the local access of XRI 1.0 §3.4 and §3.5."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from requests import Response

from hxri.fetching.http_client import HttpClient, absolute_url
from hxri.identifiers.uris import escape_illegal, web_url
from hxri.resolution.result import Resolution
from hxri.resolution.status import ResolutionError


@dataclass(frozen=True, slots=True, kw_only=True)
class LinkCheck:
    problem: str | None = None
    error_status: int | None = None  # the HTTP status, if that is the problem
    canonical_xri: str | None = None  # the last X-XRI-Canonical on the way (§3.5.5)
    content_location: str | None = None  # of the last response (§3.5.3)


def fetch_headers(client: HttpClient, url: str, deadline: float) -> Response:
    """With GET, since many servers answer HEAD wrongly."""
    return client.get(url.partition("#")[0], {"Accept": "*/*"}, deadline, want_body=False)


def follow_link(
    fetch: Callable[[str], Response],
    url: str,
    *,
    redirects: int,
    resolve: Callable[[str], Resolution],
) -> LinkCheck:
    """`fetch` makes each request, and raises ResolutionError if it gets no answer."""
    check = LinkCheck()
    try:
        for _ in range(redirects + 1):
            response = fetch(url)
            check = LinkCheck(
                canonical_xri=_uri(response.headers.get("x-xri-canonical")) or check.canonical_xri,
                content_location=_uri(response.headers.get("content-location")),
            )
            if response.status_code >= 400:
                problem = f"It answered HTTP {response.status_code}."
                return replace(check, problem=problem, error_status=response.status_code)
            location = response.headers.get("location")
            if response.status_code < 300 or not location:
                return check
            if not location.lower().startswith("xri:"):
                url = absolute_url(url, location)
                continue
            # §3.5.2: an endpoint may redirect to another XRI.
            resolution = resolve(escape_illegal(location, "latin-1"))
            if not resolution.ok:
                problem = f"It redirects to an XRI that fails: {resolution.status.message}"
                return replace(check, problem=problem)
            onward = web_url(resolution.target or "")
            if onward is None:
                return check  # a mail address or the like, which cannot be checked
            url = onward
    except ResolutionError as error:
        return replace(check, problem=error.status.message)
    return replace(check, problem=f"It redirects more than {redirects} times.")


def _uri(header: str | None) -> str | None:
    return escape_illegal(header, "latin-1") if header else None
