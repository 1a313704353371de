"""`Resolution`: the one value that feeds the redirect, the page, every format and the commands."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from hxri.descriptors.model import Descriptor
from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.qxri import QXRI
from hxri.identifiers.spoofing import warnings_about
from hxri.resolution.identity import ResolvedName
from hxri.resolution.request import ResolutionRequest
from hxri.resolution.sources import NameDetails
from hxri.resolution.status import Status
from hxri.resolution.trace import Hop, Step, Verdict, flatten
from hxri.text import clip, visible


@dataclass(frozen=True, kw_only=True)
class Resolution:
    """The result of resolving a name: its status, its URLs, its identity and the trace."""

    request: ResolutionRequest
    status: Status
    qxri: QXRI | None = None  # None if the request's XRI could not be read
    steps: list[Step] = field(default_factory=list)
    found: ResolvedName | None = None  # where the walk ended, if the name exists
    targets: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    suggestions: tuple[str, ...] = ()  # XRIs to offer for a name that failed, the likeliest first
    syntax_error: XRISyntaxError | None = None
    visitor_chose_host: bool = False  # True if its root is not configured, so it may lead anywhere

    @property
    def ok(self) -> bool:
        """Whether the resolution succeeded. If not, `status` says why."""
        return self.status.ok

    @property
    def target(self) -> str | None:
        """The URL that the name leads to, which is the first of `targets`, or None."""
        return self.targets[0] if self.targets else None

    @property
    def final(self) -> Step | None:
        """The step whose descriptor describes the name, or None if the name was not found."""
        return self.found.step if self.found else None

    @property
    def descriptor(self) -> Descriptor | None:
        """The name's own descriptor, or None if the name was not found."""
        return self.final.descriptor if self.final else None

    @property
    def canonical_id(self) -> str | None:
        """The CanonicalID that the name claims. Trust it only if its status is "verified"."""
        return next(iter(self.descriptor.canonical_ids), None) if self.descriptor else None

    @property
    def canonical_id_status(self) -> Verdict:
        """Whether `canonical_id` is "verified", "failed" or "absent", or checking is "off"."""
        if not self.request.verify_canonical_id:
            return Verdict.OFF
        return self.final.cid if self.final else Verdict.ABSENT

    @property
    def synonyms(self) -> tuple[str, ...]:
        """The other identifiers that the name's descriptor claims, verified or not."""
        return self.descriptor.synonyms if self.descriptor else ()

    @property
    def details(self) -> NameDetails:
        """The title, description, contact and retirement that this server's zones give the name.

        A Ref's target fills in what the name itself leaves out. Of a name that does not exist, only
        the contact is known: that of the nearest name above it.
        """
        steps = [step for step, _ in flatten(self.steps) if step.details]
        contact = _first_non_empty(
            step.details.contact for step in reversed(self.steps) if step.details
        )
        if self.status.is_gone:
            described = steps[-1:]
        else:
            described = [*self.steps[-1:], *filter(None, [self.final])]
        known = [step.details for step in described if step.details]
        return NameDetails(
            title=_first_non_empty(each.title for each in known),
            description=_first_non_empty(each.description for each in known),
            contact=contact or _first_non_empty(each.contact for each in known),
            retired=_first_non_empty(each.retired for each in known),
            successor=_first_non_empty(each.successor for each in known),
        )

    @property
    def path_entry(self) -> str | None:
        """The key of the entry in the name's `paths` that the link's path matched, or None."""
        return self.final.path_entry if self.final else None

    @property
    def hops(self) -> list[Hop]:
        """Every attempt to get a descriptor, step by step, those of detours included."""
        return [hop for step, _ in flatten(self.steps) for hop in step.hops]

    @property
    def expires(self) -> float | None:
        """When the earliest descriptor of the chain expires, in Unix seconds, or None."""
        return min((hop.expires for hop in self.hops if hop.expires is not None), default=None)

    @property
    def drawn_at_random(self) -> bool:
        """Whether equal priorities could make the same request end elsewhere."""
        for step, _ in flatten(self.steps):
            if step.selection and step.selection.drawn_at_random:
                return True
            if any(detour.drawn_at_random for detour in step.detours):
                return True
        return False


def _first_non_empty(texts: Iterable[str | None]) -> str | None:
    return next(filter(None, texts), None)


def collect_warnings(qxri: QXRI, steps: list[Step]) -> tuple[str, ...]:
    """Return the warnings about a name and its descriptors, gravest first and each once."""
    every_step = [step for step, _ in flatten(steps)]
    warnings = [warning for step in every_step for warning in _identity_warnings(step)]
    warnings += [*qxri.warnings, *warnings_about(qxri.xri)]
    warnings += [warning for step in every_step for warning in _descriptor_warnings(step)]
    return tuple(dict.fromkeys(map(visible, warnings)))


def _identity_warnings(step: Step) -> Iterator[str]:
    if step.cid is Verdict.FAILED and step.descriptor and step.descriptor.canonical_ids:
        claims = clip(", ".join(step.descriptor.canonical_ids))
        yield f"Identity not verified: {step.query} has no right to CanonicalID {claims}."
    if step.ceid is Verdict.FAILED:
        yield f"Identity not verified: the CanonicalEquivID of {step.query} does not hold."


def _descriptor_warnings(step: Step) -> list[str]:
    warnings = [*step.warnings, *(step.selection.warnings if step.selection else ())]
    if not warnings:
        return []
    query = clip(step.query)
    return [f"{query}: {warning}" for warning in warnings]
