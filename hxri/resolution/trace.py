"""The record of a walk: steps, the hops that each took, and the branches that left it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import StrEnum

from hxri.descriptors.model import Descriptor, Service
from hxri.resolution.sources import Source
from hxri.resolution.status import SUCCESS, Code, ResolutionError, Status


class Verdict(StrEnum):
    """Whether a CanonicalID or CanonicalEquivID holds."""

    VERIFIED = "verified"
    FAILED = "failed"
    ABSENT = "absent"
    OFF = "off"


class Signature(StrEnum):
    VERIFIED = "verified"
    FAILED = "failed"
    UNSIGNED = "unsigned"
    UNCHECKED = "unchecked"  # signed, but no configured certificate leads here
    LOCAL = "local"  # read from this server's own zone


class Detour(StrEnum):
    REF = "ref"
    REDIRECT = "redirect"
    SEE_ALSO = "see-also"
    EQUIVALENT = "equivalent"  # the look-up that checks a CanonicalEquivID


@dataclass(slots=True)
class Hop:
    """One attempt to get a descriptor. Times are Unix seconds."""

    query: str
    url: str | None
    source: Source
    elapsed_ms: float
    http_status: int | None = None
    expires: float | None = None
    repeatable_until: float = 0  # how long asking again is sure to go the same way
    accept: str = ""
    redirects: tuple[str, ...] = ()
    status: Status = SUCCESS
    signed: Signature | None = None
    signer: str | None = None

    @property
    def signature(self) -> Signature | None:
        refused = self.status.code == Code.UNVERIFIED_SIGNATURE
        return Signature.FAILED if refused else self.signed


@dataclass(frozen=True, slots=True)
class Selection:
    """The services chosen from one descriptor, best first."""

    services: tuple[Service, ...]
    reasons: Mapping[int, str] = field(default_factory=dict)  # by position in the descriptor
    media_type: str | None = None
    warnings: tuple[str, ...] = ()


@dataclass(slots=True)
class Step:
    """The search for one descriptor."""

    query: str
    name: str = ""  # the canonical XRI that the descriptor is for
    hops: list[Hop] = field(default_factory=list)
    descriptor: Descriptor | None = None
    status: Status = SUCCESS
    cid: Verdict = Verdict.ABSENT
    ceid: Verdict = Verdict.ABSENT
    selection: Selection | None = None
    branches: list[Branch] = field(default_factory=list)


@dataclass(slots=True)
class Branch:
    """One Ref, Redirect or linked document that was tried."""

    kind: Detour
    target: str
    steps: list[Step] = field(default_factory=list)
    status: Status = SUCCESS


@contextmanager
def recording_failure(record: Hop | Step | Branch) -> Iterator[None]:
    """Note a failure in `record` as it passes."""
    try:
        yield
    except ResolutionError as error:
        record.status = error.status
        raise


def flatten(
    steps: list[Step], via: tuple[Branch, ...] = ()
) -> Iterator[tuple[Step, tuple[Branch, ...]]]:
    """Every step in the order taken, with the branches that it lies in."""
    for step in steps:
        yield step, via
        for branch in step.branches:
            yield from flatten(branch.steps, (*via, branch))
