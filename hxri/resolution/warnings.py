"""What a reader should know about a resolution, although it did not stop it."""

from collections.abc import Iterator

from hxri.identifiers.qxri import QXRI
from hxri.identifiers.spoofing import warnings_about
from hxri.resolution.trace import Step, Verdict, flatten
from hxri.text import clip, visible


def collect_warnings(qxri: QXRI, steps: list[Step]) -> tuple[str, ...]:
    """The gravest come first, and none comes twice."""
    every_step = [step for step, _ in flatten(steps)]
    warnings = [warning for step in every_step for warning in _about_identity(step)]
    warnings += [*qxri.warnings, *warnings_about(qxri.xri)]
    warnings += [warning for step in every_step for warning in _about_descriptor(step)]
    return tuple(dict.fromkeys(map(visible, warnings)))


def _about_identity(step: Step) -> Iterator[str]:
    if step.cid is Verdict.FAILED and step.descriptor and step.descriptor.canonical_ids:
        claims = clip(", ".join(step.descriptor.canonical_ids))
        yield f"Identity not verified: {step.query} has no right to CanonicalID {claims}."
    if step.ceid is Verdict.FAILED:
        yield f"Identity not verified: the CanonicalEquivID of {step.query} does not hold."


def _about_descriptor(step: Step) -> list[str]:
    warnings = [*step.warnings, *(step.selection.warnings if step.selection else ())]
    if not warnings:
        return []
    query = clip(step.query)
    return [f"{query}: {warning}" for warning in warnings]
