"""Answering other resolvers from the published zones."""

import math
import time
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from hxri.descriptors import jrd, xml, xrd, xrds, xrid
from hxri.descriptors.model import Descriptor, Format, Matcher, Service
from hxri.descriptors.signatures import Signer
from hxri.identifiers.escaping import uri_form
from hxri.identifiers.qxri import name_below
from hxri.identifiers.xri import XRI
from hxri.resolution.sources import UNKNOWN_NAME_TTL, PublishedName
from hxri.resolution.status import Code
from hxri.zones.catalogue import Catalogue
from hxri.zones.labels import subsegments_of
from hxri.zones.publishing import TreeZone
from hxri.zones.tree import ConfiguredZone, ZoneTree

_HOUR = 3600
_WRITERS = {Format.XRDS: xrds.write, Format.XRD: xrd.write, Format.XRID: xrid.write}


@dataclass(frozen=True, slots=True)
class AuthorityAnswer:
    """What the authority server sends, and for how many seconds that may be cached."""

    body: str | None  # None if the format has no way to report `status`
    ttl: int
    status: int = Code.SUCCESS


def answer_query(
    catalogue: Catalogue, xri: XRI, *, count: int, output: Format, base_url: str
) -> AuthorityAnswer:
    """Answer for the last `count` sub-segments of `xri`, as far as they are held here."""
    unknown = AuthorityAnswer(body=None, ttl=UNKNOWN_NAME_TTL, status=Code.QUERY_NOT_FOUND)
    subsegments = subsegments_of(xri)
    first_asked = len(subsegments) - count
    tree = catalogue.index
    holder = tree.holder_of(str(xri.normalised.root), xri.syntax, subsegments[:first_asked])
    if holder is None:
        return unknown
    chain = _chain(tree, holder, subsegments, base_url)
    found = chain[first_asked - len(holder.subsegments) :]
    if not found:
        return unknown

    ttl = min(published.ttl for published in found)
    status = found[-1].descriptor.status
    signer = catalogue.signers[holder.key]
    if output is Format.XRDS:
        sequence = xrds.new_sequence()
        for number, published in enumerate(found, start=1):
            sequence.append(_element(published, output, signer, number))
        return AuthorityAnswer(body=xml.to_document(sequence), ttl=ttl, status=status)

    # The other formats hold one descriptor, and cannot report a failure.
    if status != Code.SUCCESS:
        return AuthorityAnswer(body=None, ttl=ttl, status=status)
    if len(found) < count:
        return AuthorityAnswer(body=None, ttl=ttl, status=Code.QUERY_NOT_FOUND)
    if output is Format.JRD:
        return AuthorityAnswer(body=jrd.write(found[-1].descriptor), ttl=ttl)
    element = _element(found[-1], output, signer, number=1)
    return AuthorityAnswer(body=xml.to_document(element), ttl=ttl)


def _chain(
    tree: ZoneTree, holder: ConfiguredZone, subsegments: tuple[str, ...], base_url: str
) -> list[PublishedName]:
    """Return an answer for each sub-segment below `holder`, until one fails or leaves the tree."""
    trail = tree.descend(holder, subsegments)
    zone_keys = [holder.key, *(record.child_key for record in trail.found)]
    name = holder.unread_zone.name
    chain = []
    for zone_key, subsegment in zip(
        zone_keys, subsegments[len(holder.subsegments) :], strict=False
    ):
        if zone_key is None:
            break
        published = TreeZone(tree, zone_key).lookup(subsegment, name, base_url)
        if published is None:
            not_found = Descriptor(Format.XRDS, query=subsegment, status=Code.QUERY_NOT_FOUND)
            published = PublishedName(descriptor=not_found, ttl=UNKNOWN_NAME_TTL, child=None)
        name = name_below(name, subsegment, holder.unread_zone.syntax)
        descriptor = replace(published.descriptor, subject=uri_form(name))
        chain.append(replace(published, descriptor=descriptor))
        if descriptor.status != Code.SUCCESS:
            break
    return chain


def _element(
    published: PublishedName, output: Format, signer: Signer | None, number: int
) -> xml.Element:
    """Write a descriptor as the `number`th element of an answer, signed if there is a signer."""
    descriptor = published.descriptor
    if output is Format.XRDS:
        descriptor = replace(descriptor, services=_safe_for_any_resolver(descriptor.services))
    if signer is None:
        return xml.indented(_WRITERS[output](descriptor))
    # A signed descriptor must expire, or it could be replayed for ever. Whole hours keep its
    # ETag steady, and the spare one allows for clocks that differ.
    horizon = datetime.fromtimestamp((time.time() // _HOUR + 2) * _HOUR + published.ttl, UTC)
    descriptor = replace(descriptor, expires=min(descriptor.expires or horizon, horizon))
    return signer.sign(xml.indented(_WRITERS[output](descriptor)), f"xrd{number}")


def _safe_for_any_resolver(services: tuple[Service, ...]) -> tuple[Service, ...]:
    """Give each untyped service a Type with `match="null"`.

    OpenXRI lets a service with no Type stand in for the authority service. Whoever runs the name's
    web site could then mint names below it.
    """
    return tuple(
        service if service.types else replace(service, types=(Matcher("", match="null"),))
        for service in _with_the_same_ranking(services)
    )


def _with_the_same_ranking(services: tuple[Service, ...]) -> tuple[Service, ...]:
    """Set priorities that keep the services in this server's order once they have null Types.

    With its null Type, a service for a path and a media type matches in all three categories. That
    puts it level with one that is selected by its path alone, which wins here.
    """

    def rank(service: Service) -> tuple[bool, float]:
        rises = bool(service.paths and service.media_types and not service.types)
        return rises, math.inf if service.priority is None else service.priority

    ranks = sorted(set(map(rank, services)))
    is_selected_by_path = any(path.select for service in services for path in service.paths)
    if not is_selected_by_path or not any(rises for rises, _ in ranks):
        return services
    priorities = {each: priority for priority, each in enumerate(ranks)}
    return tuple(replace(service, priority=priorities[rank(service)]) for service in services)
