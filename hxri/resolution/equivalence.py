"""Verifying a CanonicalEquivID, which takes a second resolution."""

from hxri.resolution import identity
from hxri.resolution.detours import LookingFor
from hxri.resolution.request import ResolutionRequest
from hxri.resolution.resolved_name import ResolvedName
from hxri.resolution.status import Code, ResolutionError, failed
from hxri.resolution.trace import Detour, DetourKind, Step, Verdict, flatten
from hxri.resolution.walk import Walk
from hxri.text import clip


def verify_canonical_equiv_id(
    walk: Walk, steps: list[Step], found: ResolvedName | None, request: ResolutionRequest
) -> None:
    """Give each step its `ceid`. Only the claim of the name that was found is checked."""
    for step, _ in flatten(steps):
        if step.descriptor and step.descriptor.canonical_equiv_id:
            step.ceid = Verdict.OFF
    if not (request.verify_canonical_id and request.output_format.shows_identity):
        return
    if found and (claimed := found.descriptor.canonical_equiv_id):
        found.step.ceid = Verdict.FAILED  # this stands if the request's budget runs out
        if _holds(walk, found, claimed):
            found.step.ceid = Verdict.VERIFIED


def _holds(walk: Walk, name: ResolvedName, claimed: str) -> bool:
    """The other resource must have it as its verified CanonicalID, and point back."""
    if name.step.cid is not Verdict.VERIFIED:
        return False
    if identity.has_canonical_id(name.lineage, claimed):
        return True
    detour = Detour(DetourKind.EQUIVALENT, claimed)
    name.step.detours.append(detour)
    try:
        other = walk.take_ref(LookingFor.DESCRIPTOR, detour)
    except ResolutionError as error:
        detour.status = error.status
        return False
    if other.step.cid is not Verdict.VERIFIED or not identity.has_canonical_id(
        other.lineage, claimed
    ):
        fault = "does not have that verified CanonicalID"
    elif not identity.points_back(other.descriptor, name.lineage):
        fault = "does not point back"
    else:
        return True
    detour.status = failed(Code.PERM_FAIL, f"{clip(claimed)} {fault}.")
    return False
