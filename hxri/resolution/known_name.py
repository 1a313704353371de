"""Keeping what a walk found, so that another link to the same name needs no walk."""

import time
from dataclasses import dataclass

from hxri.descriptors.model import Append, Descriptor
from hxri.identifiers.qxri import PlainLink
from hxri.resolution.result import Resolution
from hxri.resolution.trace import DetourKind, Step, flatten
from hxri.selection.criteria import SelectionCriteria
from hxri.selection.destinations import Destination, choose, is_for_any_path
from hxri.selection.rules import Rules
from hxri.selection.services import Selection


@dataclass(frozen=True, slots=True, kw_only=True)
class KnownName:
    """A resolved name's descriptor, from which the URL for any path or query can be built.

    It may be used until `valid_until`, since till then a new walk would find the same descriptor.
    """

    authority: str  # in URI-normal form, for endpoints that append it
    descriptor: Descriptor
    rules: Rules | None
    criteria: SelectionCriteria
    selection: Selection | None  # None if it depends on the path or on chance
    sources: tuple[str, ...]  # the `Source` of each hop that found it
    expires: float | None  # when the earliest descriptor of its chain expires, in Unix seconds
    valid_until: float  # sooner than `expires` if a descriptor is refreshed ahead of time

    @classmethod
    def from_resolution(cls, resolution: Resolution) -> "KnownName | None":
        """Return what can be reused of `resolution`, or None if nothing can.

        Nothing can if it failed, or if another path or another try could end at another descriptor.
        """
        qxri, name, hops = resolution.qxri, resolution.found, resolution.hops
        if not (resolution.ok and qxri and name and name.step.selection and hops):
            return None
        valid_until = min(hop.repeatable_until for hop in hops)
        steps = [step for step, _ in flatten(resolution.steps)]
        if valid_until <= time.time() or not all(map(_is_repeatable, steps)):
            return None
        selection = name.step.selection
        varies = selection.drawn_at_random or any(
            service.paths and not (name.rules and is_for_any_path(service))
            for service in name.descriptor.services
        )
        return cls(
            authority=qxri.authority,
            descriptor=name.descriptor,
            rules=name.rules,
            criteria=resolution.request.criteria,
            selection=None if varies or selection.warnings or not selection.services else selection,
            sources=tuple(hop.source.value for hop in hops),
            expires=resolution.expires,
            valid_until=valid_until,
        )

    def destination_of(self, link: PlainLink) -> Destination | None:
        """Return where `link` leads, or None if only a walk can say.

        That is so if it leads to no URL, or if a service that may be drawn has a Ref or Redirect.
        """
        destination = choose(self.descriptor, self.rules, link, self.criteria, self.selection)
        services = destination.selection.services
        if destination.selection.drawn_at_random and any(s.refs or s.redirects for s in services):
            return None
        return destination if destination.urls else None


def _is_repeatable(step: Step) -> bool:
    """Return whether every request would take the detour that this step took, if it took any.

    A descriptor's own Ref or Redirect is always taken, but a service's depends on the selection.
    """
    if not step.detours:
        return True
    detour, descriptor = step.detours[0], step.descriptor
    if descriptor is None or len(step.detours) > 1 or detour.drawn_at_random:
        return False
    if detour.kind is DetourKind.REDIRECT and descriptor.redirects:
        return all(redirect.append is Append.NONE for redirect in descriptor.redirects)
    return detour.kind is DetourKind.REF and bool(descriptor.refs)
