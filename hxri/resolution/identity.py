"""Verifying CanonicalIDs. People are logged in on these verdicts.

A verdict is worked out afresh on every walk, from the parent that was really passed. Nothing that
an authority says of itself, and nothing that is cached, carries one.

A name whose descriptor the walk has found.
"""

from collections.abc import Callable, Container
from dataclasses import dataclass, replace

from hxri.descriptors.model import Descriptor
from hxri.identifiers.tree import Host, Syntax
from hxri.identifiers.xri import identifier_key, xri_or_none
from hxri.memoization import memoize_short_texts
from hxri.resolution.sources import PathMatch, PublishedZone
from hxri.resolution.status import Code, ResolutionError, failed
from hxri.resolution.trace import Step, Verdict, flatten


@dataclass(frozen=True, slots=True)
class Lineage:
    """The verified CanonicalID at a point of the walk, as its prefixed root and sub-segments.

    The prefix keeps the two syntaxes apart: they may have different roots of the same name.
    """

    parts: tuple[str, ...] | None = None
    broken: bool = False

    @property
    def verdict(self) -> Verdict:
        if self.broken:
            return Verdict.FAILED
        return Verdict.VERIFIED if self.parts else Verdict.ABSENT


BROKEN = Lineage(broken=True)


@dataclass(frozen=True, slots=True, kw_only=True)
class ResolvedName:
    canonical: str  # the XRI, up to the sub-segment that the walk has reached
    syntax: Syntax
    step: Step  # its place in the trace
    descriptor: Descriptor
    lineage: Lineage
    # If there are any, one of these must have signed each descriptor that is reached from here.
    certificates: tuple[str, ...] = ()
    # The descriptor was signed, or is from our own zone, so the keys that it names are believed.
    is_authentic: bool = False
    # Where the next sub-segment is looked up, in place of the descriptor's authority service.
    zone: PublishedZone | None = None
    upstream_proxy: str | None = None
    match_path: Callable[[str], PathMatch | None] | None = None  # if its zone gives it `paths`
    discovered_resource: str | None = None  # the account or page, if the name is such a root

    def certificates_for(self, named_in_link: tuple[str, ...]) -> tuple[str, ...]:
        """The certificates to check the descriptor with that one of our links leads to."""
        if named_in_link and self.is_authentic:
            return named_in_link
        return self.certificates


class NoServiceError(ResolutionError):
    """The name exists, but has no service for the request."""

    def __init__(self, name: ResolvedName) -> None:
        message = f"{name.canonical} exists, but has no service for this request."
        super().__init__(failed(Code.SEP_NOT_FOUND, message))
        self.name = name


def below(parent: Lineage, descriptor: Descriptor, taken: Container[str] = ()) -> Lineage:
    """A child's lineage: each claim must be its parent's plus one sub-segment, not `taken`."""
    claims = [_parts(claim) for claim in descriptor.canonical_ids]
    if parent.broken:
        return BROKEN
    for claim in claims:
        if claim is None or claim[:-1] != parent.parts or claim[-1] in taken:
            return BROKEN
    return Lineage(claims[0] if claims else None)


def beside(pointer: Lineage, descriptor: Descriptor) -> tuple[Lineage, Verdict]:
    """Another descriptor of the same resource may repeat its CanonicalID, and claim no other."""
    claims = [_parts(claim) for claim in descriptor.canonical_ids]
    if pointer.broken or any(claim is None or claim != pointer.parts for claim in claims):
        return BROKEN, Verdict.FAILED
    return pointer, Verdict.VERIFIED if claims else Verdict.ABSENT


def new_synonym(pointer: Descriptor, redirected: Descriptor) -> str | None:
    """A synonym that a Redirect's descriptor has and the one that pointed to it lacks."""

    def kinds(descriptor: Descriptor) -> list[tuple[str, ...]]:
        equivalent = (descriptor.canonical_equiv_id,) if descriptor.canonical_equiv_id else ()
        return [descriptor.canonical_ids, equivalent, descriptor.equiv_ids, descriptor.local_ids]

    for known, claimed in zip(kinds(pointer), kinds(redirected), strict=True):
        keys = set(map(identifier_key, known))
        if found := next((text for text in claimed if identifier_key(text) not in keys), None):
            return found
    return None


def has_canonical_id(lineage: Lineage, text: str) -> bool:
    return lineage.parts is not None and _parts(text) == lineage.parts


def points_back(descriptor: Descriptor, to: Lineage) -> bool:
    pointers = (*descriptor.equiv_ids, descriptor.canonical_equiv_id or "")
    return any(has_canonical_id(to, pointer) for pointer in pointers)


def switch_verdicts_off(steps: list[Step]) -> None:
    """For cid=false. A false CanonicalID goes, since nothing would mark it as failed."""
    for step, _ in flatten(steps):
        if step.descriptor and step.cid is Verdict.FAILED:
            step.descriptor = replace(step.descriptor, canonical_ids=())
        step.cid = step.ceid = Verdict.OFF


@memoize_short_texts
def _parts(text: str) -> tuple[str, ...] | None:
    xri = xri_or_none(text)
    if xri is None or xri.path or xri.written.tail_text or isinstance(xri.written.root, Host):
        return None
    reference = xri.normalised
    if not all(part.value for part in reference.subsegments):
        return None
    return (
        f"{reference.prefix}{reference.root}",
        *(part.qualified for part in reference.subsegments),
    )
