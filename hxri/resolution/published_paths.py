"""Applying the `paths` of a name in one of this server's zones."""

from collections.abc import Callable
from dataclasses import replace

from hxri.descriptors.model import Descriptor, Format, Matcher, Service
from hxri.identifiers.qxri import QXRI
from hxri.resolution.identity import Lineage, ResolvedName
from hxri.resolution.request import OutputFormat, ResolutionRequest
from hxri.resolution.roots import HostedZone, Roots
from hxri.resolution.sources import PathMatch, PublishedZone
from hxri.resolution.trace import Step
from hxri.selection.criteria import SelectionCriteria

# It outranks every other service for a link that has a path and asks for no service type.
FOR_ANY_PATH = Service(
    priority=0,
    types=(Matcher("", match="null"),),
    paths=(Matcher("", match="non-null"),),
    media_types=(Matcher("", match="any"),),
)


def apply_paths(name: ResolvedName, qxri: QXRI, criteria: SelectionCriteria) -> Descriptor:
    """The descriptor to select from: with a service for the entry that the path matches, if any."""
    if name.match_path is None or not criteria.needs_url:
        return name.descriptor
    descriptor = without_paths_service(name.descriptor)
    if found := service_for_path(name.match_path, qxri.path, criteria):
        name.step.path_entry, service = found
        descriptor = replace(descriptor, services=(*descriptor.services, service))
    name.step.descriptor = descriptor
    return descriptor


def without_paths_service(descriptor: Descriptor) -> Descriptor:
    """The last service sends other resolvers' visitors to this server. Here it would loop."""
    return replace(descriptor, services=descriptor.services[:-1])


def service_for_path(
    match_path: Callable[[str], PathMatch | None], path: str, criteria: SelectionCriteria
) -> tuple[str, Service] | None:
    """The key of the entry that matches, and a service that leads where that does."""
    if criteria.service_type or not path.strip("/"):
        return None
    match = match_path(path)
    if match is None:
        return None
    return match.key, replace(FOR_ANY_PATH, uris=(match.endpoint,))


def hosted_start(
    qxri: QXRI, roots: Roots, request: ResolutionRequest
) -> tuple[ResolvedName, int] | None:
    """The delegated zone in which the name has `paths`, and how many sub-segments lead to it.

    Other resolvers send such links here. Walking from the root would only end at this server's
    own link again, and the root may not even be configured.
    """
    if request.output_format is not OutputFormat.REDIRECT or not qxri.path.strip("/"):
        return None
    tree = qxri.xri.normalised
    for hosted in roots.hosted:
        name, count = hosted.name, len(hosted.name.subsegments)
        if str(tree.up_to(count)) != name.canonical:
            continue
        below = [subsegment.qualified for subsegment in tree.subsegments[count:]]
        if _has_paths(hosted, below, request.base_url):
            start = ResolvedName(
                canonical=name.canonical,
                syntax=name.syntax,
                step=Step(name.canonical),
                descriptor=Descriptor(Format.XRDS),
                lineage=Lineage(),
                zone=hosted.zone,
            )
            return start, count
    return None


def _has_paths(hosted: HostedZone, subsegments: list[str], base_url: str) -> bool:
    zone: PublishedZone | None = hosted.zone
    published = None
    for subsegment in subsegments:
        published = zone.lookup(subsegment, hosted.name.canonical, base_url) if zone else None
        zone = published.child if published else None
    return published is not None and published.match_path is not None
