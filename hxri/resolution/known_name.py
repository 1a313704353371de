"""Keeping what a walk found, so that another link to the same name needs no walk."""

import random
import time
from dataclasses import dataclass

from hxri.descriptors.model import Append, Descriptor, Service, has_ties
from hxri.identifiers.qxri import PlainLink
from hxri.resolution.published_paths import (
    service_for_near_miss,
    service_for_path,
    without_paths_service,
)
from hxri.resolution.result import Resolution
from hxri.resolution.sources import PublishedPaths
from hxri.resolution.trace import DetourKind, Step, flatten
from hxri.selection.criteria import SelectionCriteria
from hxri.selection.services import select_services
from hxri.selection.urls import targets_of


@dataclass(frozen=True, slots=True, kw_only=True)
class KnownName:
    """A resolved name's descriptor, from which the URL for any path or query can be built.

    It may be used until `valid_until`, since till then a new walk would find the same descriptor.
    """

    authority: str  # in URI-normal form, for endpoints that append it
    descriptor: Descriptor
    paths: PublishedPaths | None
    criteria: SelectionCriteria
    # These are the selected services, or None if the selection depends on the path.
    selected: tuple[Service, ...] | None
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
        has_paths = name.paths or any(service.paths for service in name.descriptor.services)
        return cls(
            authority=qxri.authority,
            descriptor=name.descriptor,
            paths=name.paths,
            criteria=resolution.request.criteria,
            selected=None if has_paths or selection.warnings else selection.services,
            sources=tuple(hop.source.value for hop in hops),
            expires=resolution.expires,
            valid_until=valid_until,
        )

    def destination_of(self, link: PlainLink) -> tuple[str, bool] | None:
        """Return the URL that `link` leads to and whether it was drawn at random.

        Returns None if only a walk can answer, because no service gives a URL or the best has a Ref
        or Redirect.
        """
        services = self._select(link) if self.selected is None else self.selected
        tied = [service for service in services if service.priority == services[0].priority]
        if not tied or any(service.refs or service.redirects for service in tied):
            return None
        best = random.choice(tied) if len(tied) > 1 else tied[0]
        targets = targets_of(best, link)
        if not targets:
            return None
        return targets[0], len(tied) > 1 or has_ties(best.uris)

    def _select(self, link: PlainLink) -> tuple[Service, ...]:
        """Select as `select_with_paths` does, but parse the link only if no entry matches."""
        if self.paths is None:
            return select_services(self.descriptor, link.qxri, self.criteria).services
        found = service_for_path(self.paths, link.path, self.criteria)
        if found is None:
            descriptor = without_paths_service(self.descriptor)
            selected = select_services(descriptor, link.qxri, self.criteria).services
            found = service_for_near_miss(self.paths, link.path, self.criteria, selected)
            if found is None:
                return selected
        _key, service = found
        return (service,)  # an entry of `paths` outranks every other service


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
