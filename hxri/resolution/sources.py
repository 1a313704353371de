"""The interfaces through which the walk gets descriptors: `Fetcher` and `PublishedZone`.

hxri.caching and hxri.zones implement them, which keeps I/O out of this package.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Protocol

from hxri.descriptors.excerpts import Excerpt
from hxri.descriptors.model import Descriptor, Document
from hxri.resolution.status import SUCCESS, Status
from hxri.selection.rules import Rules

UNKNOWN_NAME_TTL = 30  # how long "no such name" may be cached, in seconds


class Source(StrEnum):
    """Where the answer to a request for a descriptor came from."""

    NETWORK = "network"
    CACHE = "cache"
    REVALIDATED = "revalidated"
    STALE = "stale"
    ZONE = "zone"


@dataclass(frozen=True, slots=True, kw_only=True)
class DocumentRequest:
    """A request for one document. It is the cache key, so it holds all that affects the result."""

    url: str
    accept: str
    https_only: bool = False
    certificates: tuple[str, ...] = ()  # if any, one of them must have signed the descriptor
    authority: str = ""  # the URL that `url` was built on
    is_yadis: bool = False  # `url` may be a web page, which then says where its XRDS is
    # False if its authority gives another URL a better priority. It does not affect the result.
    is_preferred: bool = field(default=True, compare=False)


@dataclass(frozen=True, slots=True)
class RefusedDocument:
    """What may be shown of a descriptor that was refused."""

    excerpt: Excerpt
    text: str  # all of it, with any passwords still to be masked
    # If its signature failed, these are the keys that it names, and those that are trusted.
    claimed_signers: tuple[str, ...] = ()
    expected_signers: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class FetchResult:
    """A document, or the status that says why there is none. Times are Unix seconds."""

    status: Status = SUCCESS
    document: Document | None = None
    http_status: int | None = None
    redirects: tuple[str, ...] = ()
    signer: str | None = None
    refused: RefusedDocument | None = None
    fetched_at: float | None = None
    fresh_until: float = 0
    stale_until: float = 0
    refresh_at: float = 0
    size: int = 0  # in bytes, for the request's budget


class Fetcher(Protocol):
    """Gets descriptor documents, from a cache or the network."""

    def fetch(
        self,
        request: DocumentRequest,
        *,
        deadline: float,
        bypass_cache: bool,
        on_miss: Callable[[], Status | None],
    ) -> tuple[FetchResult, Source]:
        """Return the document or failure for `request`, and where it came from.

        `deadline` is on the monotonic clock. `on_miss` is called before the network is used, and
        may return a status that refuses it.
        """

    def most_promising_first(
        self, requests: Sequence[DocumentRequest]
    ) -> Sequence[DocumentRequest]:
        """Return all of `requests`, reordered so that the likeliest to be answered come first."""

    def count_miss(self, client: str) -> Status | None:
        """Count a cache miss against `client`, and return a refusal if it is over its limit."""


@dataclass(frozen=True, kw_only=True)
class NameDetails:
    """What a zone tells people about a name, such as its title. No descriptor carries it."""

    title: str | None = None
    description: str | None = None
    contact: str | None = None  # a mail address or a URL
    retired: str | None = None  # the reason, if the name is gone for good
    successor: str | None = None  # an XRI or a URL


@dataclass(frozen=True, slots=True, kw_only=True)
class PublishedName:
    """A name as one of this server's zones publishes it. `ttl` is in seconds."""

    descriptor: Descriptor
    ttl: int
    child: PublishedZone | None  # holds the names below, if they are published here too
    details: NameDetails | None = None
    rules: Rules | None = None  # None if the name is closed


class PublishedZone(Protocol):
    """A zone of this server, in which the walk can look up a sub-segment without a fetch."""

    def __contains__(self, subsegment: object) -> bool:
        """Return whether the zone has a name at this canonical sub-segment."""

    def lookup(self, subsegment: str, parent: str, base_url: str) -> PublishedName | None:
        """Return the name at `subsegment`, or None if the zone has none.

        `subsegment` and `parent`, the name that led here, are in canonical form. `base_url` is this
        server's address, for the URLs in the descriptor.
        """
