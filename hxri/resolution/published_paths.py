"""Applying the `paths` table of a name in one of this server's zones.

XRDS cannot express that table. So the name's descriptor ends with a service that sends other
resolvers' visitors to this server, and the walk here swaps that service for one that leads where
the matching entry does. When this server is the other resolver, the walk sees to it that the media
type that was asked for reaches the publisher too.
"""

from collections.abc import Sequence
from dataclasses import replace
from urllib.parse import quote

from hxri.descriptors.model import Append, Descriptor, Endpoint, Format, Matcher, Service
from hxri.identifiers.qxri import QXRI
from hxri.identifiers.unparsed import proxy_prefix
from hxri.resolution.identity import Lineage, ResolvedName
from hxri.resolution.request import OutputFormat, ResolutionRequest
from hxri.resolution.roots import Roots
from hxri.resolution.sources import PathMatch, PublishedPaths
from hxri.resolution.trace import Step
from hxri.selection.criteria import SelectionCriteria
from hxri.selection.services import Selection, select_services
from hxri.selection.urls import takes_path

# This service outranks every other for a link that has a path and asks for no service type.
FOR_ANY_PATH = Service(
    priority=0,
    types=(Matcher("", match="null"),),
    paths=(Matcher("", match="non-null"),),
    media_types=(Matcher("", match="any"),),
)


def service_back_to(link: str) -> Service:
    """Return the service that sends a link with a path to the publisher's own `link` to a name."""
    return replace(FOR_ANY_PATH, uris=(Endpoint(link, append=Append.LOCAL),))


def select_with_paths(name: ResolvedName, qxri: QXRI, criteria: SelectionCriteria) -> Selection:
    """Select among the name's services, with one added for the `paths` entry that matches.

    The descriptor that has that service, and the entry's key, are recorded in the name's step.
    """
    if not criteria.needs_url:
        return select_services(name.descriptor, qxri, criteria)
    if name.paths is None:
        descriptor = name.step.descriptor = _passing_on(criteria.media_type, name.descriptor)
        return select_services(descriptor, qxri, criteria)
    descriptor = name.step.descriptor = without_paths_service(name.descriptor)
    found = service_for_path(name.paths, qxri.path, criteria)
    if found is None:
        selection = select_services(descriptor, qxri, criteria)
        found = service_for_near_miss(name.paths, qxri.path, criteria, selection.services)
        if found is None:
            return selection
        name.step.is_near_miss = True
    key, service = found
    name.step.path_entry = key
    name.step.descriptor = replace(descriptor, services=(*descriptor.services, service))
    selection = select_services(name.step.descriptor, qxri, criteria)
    if selection.services and selection.services[0] is service:
        reason = {len(descriptor.services): "An entry of paths outranks every service."}
        return replace(selection, reasons={**selection.reasons, **reason})
    return selection


def _passing_on(media_type: str | None, descriptor: Descriptor) -> Descriptor:
    """Add `media_type` to the URL of a service that leads back to a publisher, if there is one.

    A path that no entry matches is selected for there, and the link has lost its `_xrd_m` by then.
    """
    if not (media_type and descriptor.services and descriptor.services[-1].uris):
        return descriptor
    *others, last = descriptor.services
    link = last.uris[0].value
    if last != service_back_to(link) or proxy_prefix(link) is None or "?" in link:
        return descriptor
    service = service_back_to(f"{link}?_xrd_m={quote(media_type, safe='/')}")
    return replace(descriptor, services=(*others, service))


def without_paths_service(descriptor: Descriptor) -> Descriptor:
    """Return `descriptor` without its last service, which leads back here and so would loop."""
    return replace(descriptor, services=descriptor.services[:-1])


def service_for_path(
    paths: PublishedPaths, path: str, criteria: SelectionCriteria
) -> tuple[str, Service] | None:
    """Return the key of the `paths` entry that matches `path` and a service for it, or None."""
    return _service_for(paths.match(path)) if _asks_for_an_entry(path, criteria) else None


def service_for_near_miss(
    paths: PublishedPaths, path: str, criteria: SelectionCriteria, selected: Sequence[Service]
) -> tuple[str, Service] | None:
    """Return the key of the entry that `path` nearly matches and a service for it, or None.

    `selected` are the services that the link has without an entry. If the best of them would use
    the path, it may be just as it was meant, and so is left alone.
    """
    best = [service for service in selected if service.priority == selected[0].priority]
    if any(map(_may_use_the_path, best)) or not _asks_for_an_entry(path, criteria):
        return None
    return _service_for(paths.near_miss(path))


def _asks_for_an_entry(path: str, criteria: SelectionCriteria) -> bool:
    return bool(path.strip("/")) and not criteria.service_type


def _may_use_the_path(service: Service) -> bool:
    """Return whether a service is for certain paths, appends the path, or hands it on by a Ref."""
    is_for_paths = any(matcher.value for matcher in service.paths)
    return is_for_paths or bool(service.refs) or any(map(takes_path, service.uris))


def _service_for(match: PathMatch | None) -> tuple[str, Service] | None:
    return (match.key, replace(FOR_ANY_PATH, uris=(match.endpoint,))) if match else None


def hosted_start(
    qxri: QXRI, roots: Roots, request: ResolutionRequest
) -> tuple[ResolvedName, int] | None:
    """Return where to start the walk for a link to a name with `paths` in a delegated zone.

    The result is the zone's own name and the number of its sub-segments, or None for any other
    request. Other resolvers send such links here. Walking from the root would only end at this
    server's own link again, and the root may not even be configured.
    """
    if request.output_format is not OutputFormat.REDIRECT or not qxri.path.strip("/"):
        return None
    tree = qxri.xri.normalised
    for hosted in roots.hosted:
        name, count = hosted.name, len(hosted.name.subsegments)
        if str(tree.up_to(count)) != name.canonical:
            continue
        if hosted.has_paths([subsegment.qualified for subsegment in tree.subsegments]):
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
