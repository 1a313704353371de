"""The two things that the walk is handed: a fetcher, and zones."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol

from hxri.descriptors.model import Descriptor, Document
from hxri.resolution.status import SUCCESS, Status

UNKNOWN_NAME_TTL = 30  # seconds


class Source(StrEnum):
    NETWORK = "network"
    CACHE = "cache"
    REVALIDATED = "revalidated"
    STALE = "stale"
    ZONE = "zone"


@dataclass(frozen=True, slots=True)
class Fetch:
    """One document to get. Everything that changes the verdict is here, for it is the cache key."""

    url: str
    accept: str
    https_only: bool = False
    certificates: tuple[str, ...] = ()  # if any, one of them must have signed the descriptor
    authority: str = ""  # the URL that `url` was built on


@dataclass(frozen=True, slots=True)
class Answer:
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


@dataclass(frozen=True, slots=True)
class Allowance:
    """What one fetch may spend. `admit` gives a refusal if it may not use the network."""

    deadline: float  # on the monotonic clock
    admit: Callable[[], Status | None] = lambda: None
    bypass_cache: bool = False


class Fetcher(Protocol):
    def fetch(self, request: Fetch, allowance: Allowance) -> tuple[Answer, Source]: ...

    def most_promising_first(self, requests: Sequence[Fetch]) -> Sequence[Fetch]:
        """Reorder alternatives by what is known of them; drop none."""

    def charge(self, client: str) -> Status | None:
        """Count a resolution that needs the network, and refuse it past the client's limit."""


@dataclass(frozen=True, slots=True)
class Published:
    """A zone's answer. `child` holds the names below, if they are published here too."""

    descriptor: Descriptor
    ttl: int
    child: Zone | None


class Zone(Protocol):
    def __contains__(self, subsegment: object) -> bool: ...

    def lookup(self, subsegment: str, parent: str, base_url: str) -> Published | None:
        """`subsegment` and `parent`, the name that led here, are in canonical form."""
