"""The two things that the walk is handed: a fetcher, and zones."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol

from hxri.descriptors.model import Descriptor, Document, Endpoint
from hxri.resolution.status import SUCCESS, Status

UNKNOWN_NAME_TTL = 30  # seconds


class Source(StrEnum):
    NETWORK = "network"
    CACHE = "cache"
    REVALIDATED = "revalidated"
    STALE = "stale"
    ZONE = "zone"


@dataclass(frozen=True, slots=True, kw_only=True)
class DocumentRequest:
    """One document to get. Everything that changes the verdict is here, for it is the cache key."""

    url: str
    accept: str
    https_only: bool = False
    certificates: tuple[str, ...] = ()  # if any, one of them must have signed the descriptor
    authority: str = ""  # the URL that `url` was built on
    is_yadis: bool = False  # `url` may be a web page, which then says where its XRDS is


@dataclass(frozen=True, slots=True)
class FetchResult:
    """A document, or the status that says why there is none. Times are Unix seconds."""

    status: Status = SUCCESS
    document: Document | None = None
    http_status: int | None = None
    redirects: tuple[str, ...] = ()
    signer: str | None = None
    fresh_until: float = 0
    stale_until: float = 0
    refresh_at: float = 0
    size: int = 0  # in bytes, for the request's budget


class Fetcher(Protocol):
    def fetch(
        self,
        request: DocumentRequest,
        *,
        deadline: float,
        bypass_cache: bool,
        on_miss: Callable[[], Status | None],
    ) -> tuple[FetchResult, Source]:
        """`deadline` is on the monotonic clock. `on_miss` can refuse the use of the network."""

    def most_promising_first(
        self, requests: Sequence[DocumentRequest]
    ) -> Sequence[DocumentRequest]:
        """Reorder alternatives by what is known of them; drop none."""

    def count_miss(self, client: str) -> Status | None:
        """Count a resolution that needs the network, and refuse it past the client's limit."""


@dataclass(frozen=True, slots=True, kw_only=True)
class NameDetails:
    """What a zone tells people about a name. No descriptor carries it."""

    title: str | None = None
    description: str | None = None
    contact: str | None = None  # a mail address or a URL
    retired: str | None = None  # the reason, if the name is gone for good
    successor: str | None = None  # an XRI or a URL


@dataclass(frozen=True, slots=True, kw_only=True)
class PathMatch:
    key: str  # of the entry in `paths`
    endpoint: Endpoint


@dataclass(frozen=True, slots=True, kw_only=True)
class PublishedName:
    """A zone's answer."""

    descriptor: Descriptor
    ttl: int
    child: PublishedZone | None  # holds the names below, if they are published here too
    details: NameDetails | None = None
    match_path: Callable[[str], PathMatch | None] | None = None  # if the name has `paths`


class PublishedZone(Protocol):
    def __contains__(self, subsegment: object) -> bool: ...

    def lookup(self, subsegment: str, parent: str, base_url: str) -> PublishedName | None:
        """`subsegment` and `parent`, the name that led here, are in canonical form."""
