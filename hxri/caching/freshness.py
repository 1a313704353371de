"""How long a response may be used, as a shared cache reckons it (RFC 9111 §4.2, RFC 5861 §4).

This replaces the expiry that requests-cache's CacheActions works out, which is a private cache's:
it knows no s-maxage, private or proxy-revalidate, and has no ceiling.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from http import HTTPStatus
from urllib.request import parse_http_list

from hxri.memoization import memoize_short_texts
from hxri.resolution.sources import UNKNOWN_NAME_TTL

# RFC 9110 §15.1, without the errors that are never kept here.
_CACHEABLE_BY_DEFAULT = {200, 203, 301, 308, 404, 410}
# RFC 9111 §4.2.4. They outrank stale-if-error, the server's and the operator's alike.
_NEVER_STALE = {"must-revalidate", "proxy-revalidate", "no-cache", "s-maxage"}


@dataclass(frozen=True, slots=True)
class Lifetimes:
    """The operator's settings for how long responses are cached, in seconds."""

    default: int = 60
    unknown_name: int = UNKNOWN_NAME_TTL
    longest: int = 86_400
    stale_if_error: int = 0


@dataclass(frozen=True, slots=True)
class Freshness:
    """How long a response may be used, in Unix seconds.

    It may be used freely until `fresh_until`, and in place of a failing server until `stale_until`.
    One that is not `storable` must not be cached at all.
    """

    fresh_until: float
    stale_until: float
    storable: bool = True

    def earliest_with(self, other: "Freshness") -> "Freshness":
        """Return the earlier of each time of the two, as for a chain of responses."""
        return Freshness(
            fresh_until=min(self.fresh_until, other.fresh_until),
            stale_until=min(self.stale_until, other.stale_until),
        )

    def no_later_than(self, moment: float) -> "Freshness":
        """Return a copy in which neither time is later than `moment`."""
        return Freshness(
            fresh_until=min(self.fresh_until, moment),
            stale_until=min(self.stale_until, moment),
            storable=self.storable,
        )


def freshness_of(
    status: int, headers: Mapping[str, str], requested_at: float, lifetimes: Lifetimes
) -> Freshness:
    """Return how long a response with this HTTP status and these headers may be used.

    Lifetimes count from `requested_at`, which adds the time in transit to the age (§4.2.3).
    """
    directives = _parse_directives(headers.get("cache-control", ""))
    if not _is_storable(status, headers, directives):
        return Freshness(fresh_until=requested_at, stale_until=requested_at, storable=False)

    seconds_left = _seconds_left(headers, directives, requested_at, lifetimes.default)
    expiry = requested_at + min(seconds_left, lifetimes.longest)
    grace = 0
    if not _NEVER_STALE & directives.keys():
        grace = max(lifetimes.stale_if_error, _parse_seconds(directives.get("stale-if-error")))
    return Freshness(
        fresh_until=max(requested_at, expiry), stale_until=expiry + min(grace, lifetimes.longest)
    )


def _is_storable(status: int, headers: Mapping[str, str], directives: dict[str, str]) -> bool:
    """Return whether a shared cache may keep the response (RFC 9111 §3 and §4.1)."""
    if "no-store" in directives or "private" in directives or "*" in headers.get("vary", ""):
        return False
    if status == HTTPStatus.PARTIAL_CONTENT:
        return False
    has_lifetime = "s-maxage" in directives or "max-age" in directives or "expires" in headers
    return has_lifetime or status in _CACHEABLE_BY_DEFAULT


def _seconds_left(
    headers: Mapping[str, str], directives: dict[str, str], now: float, default: int
) -> float:
    """Return the freshness lifetime less the age (RFC 9111 §4.2), which may be negative."""
    if "no-cache" in directives:
        return 0
    date = _parse_date(headers.get("date", "")) or now
    stated_age = _parse_seconds(headers.get("age", "").partition(",")[0])
    age = max(stated_age, int(now) - date)
    for name in ("s-maxage", "max-age"):
        if name in directives:
            return _parse_seconds(directives[name]) - age
    if "expires" in headers:
        return (_parse_date(headers["expires"]) or 0) - date - age
    # Date is left out here, or a plain file server whose clock is slow would never be cached.
    return default - stated_age


def _parse_directives(header: str) -> dict[str, str]:
    """Return a Cache-Control header's directives by name. Of repeated ones, the first counts.

    requests-cache's CacheDirectives drops those for shared caches, and splits quoted lists.
    """
    pairs = (item.partition("=") for item in reversed(parse_http_list(header)))
    return {name.strip().lower(): value.strip(' "') for name, _, value in pairs}


def _parse_seconds(text: str | None) -> int:
    """Return the number in `text`, or 0 if it is not one (RFC 9111 §4.2.1 and §5.1)."""
    digits = (text or "").strip().lstrip("0")
    if not (digits.isascii() and digits.isdigit()):
        return 0
    return int(digits[:12])  # twelve digits are already more than any ceiling


@memoize_short_texts
def _parse_date(text: str) -> float | None:
    """Return an HTTP date as Unix seconds, or None if it is malformed."""
    try:
        parsed = parsedate_tz(text)
        return mktime_tz(parsed) if parsed else None
    except (ValueError, OverflowError, IndexError):
        return None
