"""How long a response may be used, as a shared cache reckons it (RFC 9111 §4.2, RFC 5861 §4).

This replaces the expiry that requests-cache's CacheActions works out, which is a private cache's:
it knows no s-maxage, private or proxy-revalidate, and has no ceiling.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from urllib.request import parse_http_list

from hxri.resolution.sources import UNKNOWN_NAME_TTL

_NEVER_STALE = {"must-revalidate", "proxy-revalidate", "no-cache", "s-maxage"}


@dataclass(frozen=True, slots=True)
class Lifetimes:
    """The operator's settings, in seconds."""

    default: int = 60
    unknown_name: int = UNKNOWN_NAME_TTL
    longest: int = 86_400
    stale_if_error: int = 0


@dataclass(frozen=True, slots=True)
class Freshness:
    """Times are Unix seconds."""

    fresh_until: float
    stale_until: float
    storable: bool = True

    def shortened_to(self, other: "Freshness") -> "Freshness":
        return Freshness(
            fresh_until=min(self.fresh_until, other.fresh_until),
            stale_until=min(self.stale_until, other.stale_until),
        )

    def no_later_than(self, moment: float) -> "Freshness":
        return Freshness(
            fresh_until=min(self.fresh_until, moment),
            stale_until=min(self.stale_until, moment),
            storable=self.storable,
        )


def freshness_of(headers: Mapping[str, str], now: float, lifetimes: Lifetimes) -> Freshness:
    directives = _directives(headers.get("cache-control", ""))
    if {"no-store", "private"} & directives.keys() or "*" in headers.get("vary", ""):
        return Freshness(now, now, storable=False)

    date = _time(headers.get("date")) or now
    age = max(_seconds(headers.get("age")), int(now) - date)
    if "no-cache" in directives:
        left = 0.0
    elif "s-maxage" in directives or "max-age" in directives:
        left = _seconds(directives.get("s-maxage", directives.get("max-age"))) - age
    elif "expires" in headers:
        left = (_time(headers["expires"]) or 0) - date - age
    else:
        left = lifetimes.default

    grace = 0 if _NEVER_STALE & directives.keys() else lifetimes.stale_if_error
    if "must-revalidate" not in directives:
        grace = max(grace, _seconds(directives.get("stale-if-error")))
    fresh_until = now + min(left, lifetimes.longest)
    return Freshness(max(now, fresh_until), fresh_until + min(grace, lifetimes.longest))


def _directives(header: str) -> dict[str, str]:
    """Replaces CacheDirectives, which drops those for shared caches and splits quoted lists."""
    pairs = (item.partition("=") for item in reversed(parse_http_list(header)))
    return {name.strip().lower(): value.strip(' "') for name, _, value in pairs}


def _seconds(text: str | None) -> int:
    """Anything but a number means that the response is already stale (RFC 9111 §4.2.1)."""
    text = (text or "").strip()
    return int(text[:12]) if text.isascii() and text.isdigit() else 0


def _time(text: str | None) -> float | None:
    try:
        parsed = parsedate_tz(text or "")
        return mktime_tz(parsed) if parsed else None
    except (ValueError, OverflowError, IndexError):
        return None
