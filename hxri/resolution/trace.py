"""The record of a walk, as a tree.

There is a `Step` for each sub-segment. A step holds a `Hop` for each attempt to get its descriptor,
and a `Detour` for each Ref or Redirect that was tried from it. A detour has steps of its own.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import StrEnum

from hxri.descriptors.model import Descriptor
from hxri.identifiers.tree import ParseTree
from hxri.resolution.sources import DocumentRequest, NameDetails, RefusedDocument, Source
from hxri.resolution.status import SUCCESS, Code, ResolutionError, Status
from hxri.selection.destinations import Destination
from hxri.selection.services import Selection


class Verdict(StrEnum):
    """The outcome of verifying a CanonicalID or CanonicalEquivID. OFF means it was not checked."""

    VERIFIED = "verified"
    FAILED = "failed"
    ABSENT = "absent"
    OFF = "off"


class Signature(StrEnum):
    """The outcome of checking a descriptor's XML signature."""

    VERIFIED = "verified"
    FAILED = "failed"
    UNSIGNED = "unsigned"
    UNCHECKED = "unchecked"  # signed, but no configured certificate leads here
    LOCAL = "local"  # read from this server's own zone


class DetourKind(StrEnum):
    """What sent the walk on a detour."""

    REF = "ref"
    REDIRECT = "redirect"
    SEE_ALSO = "see-also"
    EQUIVALENT = "equivalent"  # the look-up that checks a CanonicalEquivID


@dataclass(slots=True, kw_only=True)
class Hop:
    """One attempt to get a descriptor. Times are Unix seconds."""

    query: str
    name: str = ""  # the canonical XRI, if an authority was asked for its last sub-segment
    url: str | None
    source: Source
    elapsed_ms: float
    http_status: int | None = None
    fetched_at: float | None = None  # when its server last gave or confirmed the answer
    expires: float | None = None
    repeatable_until: float = 0  # until then, asking again is sure to give the same answer
    size: int = 0  # the bytes and the parts that it has cost the request's budget
    parts: int = 0
    accept: str = ""
    redirects: tuple[str, ...] = ()
    status: Status = SUCCESS
    signed: Signature | None = None
    signer: str | None = None
    refused: RefusedDocument | None = None

    @property
    def signature(self) -> Signature | None:
        """The outcome of the signature check, or None if the hop did not get that far."""
        refused = self.status.code == Code.UNVERIFIED_SIGNATURE
        return Signature.FAILED if refused else self.signed


@dataclass(slots=True)
class Step:
    """The record of the search for one descriptor: that of the sub-segment or root `query`."""

    query: str
    name: str = ""  # the canonical XRI that the descriptor is for
    written: ParseTree | None = None  # the same XRI with its cross-references as they were written
    # For each sub-segment of `name`, the others that its authority vouches to mean the same.
    spellings: tuple[frozenset[str], ...] = ()
    mirrors: Sequence[DocumentRequest] = ()  # the URLs that its authority offers, best first
    hops: list[Hop] = field(default_factory=list)
    descriptor: Descriptor | None = None
    status: Status = SUCCESS
    cid: Verdict = Verdict.ABSENT  # the verdict on its CanonicalID
    ceid: Verdict = Verdict.ABSENT  # the verdict on its CanonicalEquivID
    selection: Selection | None = None  # of the next authority, or of the destination
    destination: Destination | None = None  # where the link leads, if that was chosen here
    details: NameDetails | None = None  # if the name is in one of this server's zones
    warnings: list[str] = field(default_factory=list)  # about its document
    detours: list[Detour] = field(default_factory=list)


@dataclass(slots=True)
class Detour:
    """One Ref, Redirect or linked document that was tried."""

    kind: DetourKind
    target: str
    steps: list[Step] = field(default_factory=list)
    status: Status = SUCCESS
    drawn_at_random: bool = False  # True if some of its alternatives have equal priorities
    dropped_path: str = ""  # the path in a Ref, which resolution does not use
    takes_path: bool = False  # True if the link's path is part of a Redirect's URL


def flatten(
    steps: list[Step], via: tuple[Detour, ...] = ()
) -> Iterator[tuple[Step, tuple[Detour, ...]]]:
    """Yield every step, depth first, each with the detours that led to it, outermost first."""
    for step in steps:
        yield step, via
        for detour in step.detours:
            yield from flatten(detour.steps, (*via, detour))


@contextmanager
def recording_failure(record: Hop | Step | Detour) -> Iterator[None]:
    """If the block raises ResolutionError, store its status in `record` and re-raise it."""
    try:
        yield
    except ResolutionError as error:
        record.status = error.status
        raise
