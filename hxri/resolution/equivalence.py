"""Verifying a CanonicalEquivID, which takes a second resolution."""

from collections.abc import Callable

from hxri.resolution import identity
from hxri.resolution.resolved_name import Place
from hxri.resolution.status import Code, ResolutionError, failed
from hxri.resolution.trace import Branch, Detour, Verdict
from hxri.text import clip


def verify_equivalent(place: Place, claimed: str, resolve: Callable[[Branch], Place]) -> Verdict:
    """The claim holds if the other resource has it as its verified CanonicalID, and points back."""
    if place.step.cid is not Verdict.VERIFIED:
        return Verdict.FAILED
    if identity.is_identifier(place.lineage, claimed):
        return Verdict.VERIFIED
    branch = Branch(Detour.EQUIVALENT, claimed)
    place.step.branches.append(branch)
    try:
        other = resolve(branch)
    except ResolutionError as error:
        branch.status = error.status
        return Verdict.FAILED
    owns_it = other.step.cid is Verdict.VERIFIED and identity.is_identifier(other.lineage, claimed)
    if owns_it and identity.points_back(other.descriptor, place.lineage):
        return Verdict.VERIFIED
    fault = "does not point back" if owns_it else "does not have that verified CanonicalID"
    branch.status = failed(Code.PERM_FAIL, f"{clip(claimed)} {fault}.")
    return Verdict.FAILED
