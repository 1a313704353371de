"""Verifying CanonicalIDs, on which sites log people in.

A name such as =kim may change hands, and its CanonicalID, such as =!1, may not. Any authority can
claim any CanonicalID, so the walk carries a `Lineage`, the CanonicalID verified so far, and checks
each claim against it:

1. A root's lineage is the root itself. A DNS or IP authority has none, so nothing below it
   verifies.
2. One sub-segment down, a claim must be the parent's CanonicalID plus exactly one sub-segment
   (`child_lineage`). So an authority can only hand out identifiers under its own.
3. A Redirect or a linked document describes the same name again. It may repeat the CanonicalID and
   claim no other (`same_name_lineage`). A Redirect may add no synonym either (`new_synonym`).
4. A Ref is resolved from its own root, and the name takes on the identity of its target.
5. A false claim breaks the lineage, and everything reached from there fails, even through a Ref.
6. A CanonicalEquivID holds if it resolves to a descriptor that has it as its verified CanonicalID
   and `points_back`. That takes a second walk, which `resolve` makes.

Verdicts are worked out afresh on every walk, from the parent that the walk really passed. None is
cached, or taken from an authority. A failed verdict does not stop the walk; `disclosure` keeps a
careless client from being misled by the claim.
"""

from collections.abc import Container
from dataclasses import dataclass, replace

from hxri.budget import check_time
from hxri.descriptors.model import Descriptor
from hxri.identifiers.tree import Host, Syntax
from hxri.identifiers.xri import identifier_key, xri_or_none
from hxri.memoization import memoize_short_texts
from hxri.resolution.sources import PublishedZone
from hxri.resolution.status import Code, ResolutionError, Status, failed
from hxri.resolution.trace import Step, Verdict, flatten
from hxri.selection.rules import Rules


@dataclass(frozen=True, slots=True)
class Lineage:
    """The CanonicalID that has been verified at some point of the walk, or that there is none.

    `parts` is its root and sub-segments, or None if there is none. The root has its prefix, since
    the two syntaxes may have different roots of the same name. `broken` says that a false claim was
    made here or earlier.
    """

    parts: tuple[str, ...] | None = None
    broken: bool = False

    @property
    def verdict(self) -> Verdict:
        """FAILED if the lineage is broken, VERIFIED if it has a CanonicalID, and else ABSENT."""
        if self.broken:
            return Verdict.FAILED
        return Verdict.VERIFIED if self.parts else Verdict.ABSENT


BROKEN = Lineage(broken=True)


@dataclass(frozen=True, slots=True, kw_only=True)
class ResolvedName:
    """A name that the walk has reached: its descriptor, its identity, and how to go on from it."""

    canonical: str  # the XRI, up to the sub-segment that the walk has reached
    syntax: Syntax
    step: Step  # its place in the trace
    descriptor: Descriptor
    lineage: Lineage
    # If there are any, one of these must have signed each descriptor that is reached from here.
    certificates: tuple[str, ...] = ()
    # True if the descriptor was signed or is from our own zone. Only then are its keys believed.
    is_authentic: bool = False
    # The next sub-segment is looked up in these, if set, and not at an authority service.
    zone: PublishedZone | None = None
    upstream_proxy: str | None = None
    rules: Rules | None = None  # set if it is in one of this server's zones
    discovered_resource: str | None = None  # the account or page, if the name is such a root

    def certificates_for(self, named_in_link: tuple[str, ...]) -> tuple[str, ...]:
        """Return the certificates that may sign the descriptor at one of this name's links.

        Those that the link names are believed only if this descriptor is authentic.
        """
        if named_in_link and self.is_authentic:
            return named_in_link
        return self.certificates


class NoServiceError(ResolutionError):
    """Raised when `name` exists but leads nowhere for the request. A `status` says more of why."""

    def __init__(self, name: ResolvedName, status: Status | None = None) -> None:
        message = f"{name.canonical} exists, but has no service for this request."
        super().__init__(status or failed(Code.SEP_NOT_FOUND, message))
        self.name = name


def child_lineage(parent: Lineage, descriptor: Descriptor, taken: Container[str] = ()) -> Lineage:
    """Return the lineage of a child of `parent`, given the child's descriptor.

    It is broken unless each CanonicalID is the parent's plus one sub-segment that is not `taken`.
    """
    claims = [_split_canonical_id(claim) for claim in descriptor.canonical_ids]
    if parent.broken:
        return BROKEN
    for claim in claims:
        if claim is None or claim[:-1] != parent.parts or claim[-1] in taken:
            return BROKEN
    return Lineage(claims[0] if claims else None)


def same_name_lineage(pointer: Lineage, descriptor: Descriptor) -> tuple[Lineage, Verdict]:
    """Return the lineage and the verdict for a second descriptor of the same name.

    `pointer` is the first one's lineage. The second may repeat its CanonicalID, and claim no other.
    """
    claims = [_split_canonical_id(claim) for claim in descriptor.canonical_ids]
    if pointer.broken or any(claim is None or claim != pointer.parts for claim in claims):
        return BROKEN, Verdict.FAILED
    return pointer, Verdict.VERIFIED if claims else Verdict.ABSENT


def vouched_subsegments(name: ResolvedName) -> frozenset[str]:
    """Return the canonical sub-segments that the authority of `name` vouches to stand for it.

    They are its LocalIDs and the end of its verified CanonicalID, which are that authority's to
    give out. An EquivID is not among them, since it may name anything.
    """
    if not name.is_authentic:
        return frozenset()
    vouched = set(name.lineage.parts[-1:] if name.lineage.parts else ())
    for local_id in name.descriptor.local_ids:
        check_time()
        # A sub-segment cannot be read on its own, so it is read below a placeholder name.
        parts = _split_canonical_id(f"{name.syntax.prefix}=a{local_id}")
        if parts and len(parts) == 3 and parts[1][1:] == "a":
            vouched.add(parts[2])
    return frozenset(vouched)


def new_synonym(pointer: Descriptor, redirected: Descriptor) -> str | None:
    """Return a synonym that `redirected` claims and `pointer` does not, or None."""

    def kinds(descriptor: Descriptor) -> list[tuple[str, ...]]:
        equivalent = (descriptor.canonical_equiv_id,) if descriptor.canonical_equiv_id else ()
        return [descriptor.canonical_ids, equivalent, descriptor.equiv_ids, descriptor.local_ids]

    for known, claimed in zip(kinds(pointer), kinds(redirected), strict=True):
        keys = set(map(identifier_key, known))
        if found := next((text for text in claimed if identifier_key(text) not in keys), None):
            return found
    return None


def has_canonical_id(lineage: Lineage, text: str) -> bool:
    """Return whether `text` is the verified CanonicalID of `lineage`, in any spelling."""
    return lineage.parts is not None and _split_canonical_id(text) == lineage.parts


def points_back(descriptor: Descriptor, to: Lineage) -> bool:
    """Return whether an EquivID or CanonicalEquivID of `descriptor` is the CanonicalID of `to`."""
    pointers = (*descriptor.equiv_ids, descriptor.canonical_equiv_id or "")
    return any(has_canonical_id(to, pointer) for pointer in pointers)


def switch_verdicts_off(steps: list[Step]) -> None:
    """Set every step's verdicts to OFF, for a request with cid=false.

    A false CanonicalID is removed from its descriptor, since nothing would mark it as failed.
    """
    for step, _ in flatten(steps):
        if step.descriptor and step.cid is Verdict.FAILED:
            step.descriptor = replace(step.descriptor, canonical_ids=())
        step.cid = step.ceid = Verdict.OFF


@memoize_short_texts
def _split_canonical_id(text: str) -> tuple[str, ...] | None:
    """Split a CanonicalID as `Lineage.parts` is, or return None if `text` cannot be one."""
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
