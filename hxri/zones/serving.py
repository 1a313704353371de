"""Answering other resolvers from the published zones."""

import time
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from hxri.descriptors import jrd, xml, xrd, xrds, xrid
from hxri.descriptors.model import Descriptor, Format
from hxri.descriptors.signatures import Signer
from hxri.identifiers.qxri import name_below, uri_form
from hxri.identifiers.xri import XRI
from hxri.resolution.sources import UNKNOWN_NAME_TTL, PublishedName, PublishedZone
from hxri.resolution.status import Code
from hxri.zones.catalogue import Catalogue

_HOUR = 3600
_WRITERS = {Format.XRDS: xrds.write, Format.XRD: xrd.write, Format.XRID: xrid.write}


@dataclass(frozen=True, slots=True)
class Served:
    """With no `body`, the format has no way to report `status`."""

    body: str | None
    ttl: int
    status: int = Code.SUCCESS


def serve(catalogue: Catalogue, xri: XRI, asked: int, output: Format, base_url: str) -> Served:
    """Answer for the last `asked` sub-segments of `xri`, as far as they are held here."""
    subsegments = [part.qualified for part in xri.normalised.subsegments]
    first_asked = len(subsegments) - asked
    holder = catalogue.holder_of(str(xri.normalised.root), xri.syntax, subsegments[:first_asked])
    found: list[PublishedName] = []
    if holder is not None:
        below = subsegments[len(holder.subsegments) :]
        chain = _descend(catalogue.zone_of(holder), holder.blank.name, below, xri, base_url)
        found = chain[first_asked - len(holder.subsegments) :]
    if holder is None or not found:
        return Served(None, UNKNOWN_NAME_TTL, Code.QUERY_NOT_FOUND)

    ttl = min(published.ttl for published in found)
    status = found[-1].descriptor.status
    if output is not Format.XRDS:
        if status != Code.SUCCESS or len(found) < asked:
            return Served(None, ttl, Code.QUERY_NOT_FOUND if status == Code.SUCCESS else status)
        found = found[-1:]
    if output is Format.JRD:
        return Served(jrd.write(found[0].descriptor), ttl)
    elements = [
        _element(published, output, catalogue.signer_of(holder), number)
        for number, published in enumerate(found, 1)
    ]
    if output is not Format.XRDS:
        return Served(xml.to_document(elements[0]), ttl)
    sequence = xrds.new_sequence()
    sequence.extend(elements)
    return Served(xml.to_document(sequence), ttl, status)


def _descend(
    zone: PublishedZone | None, name: str, subsegments: list[str], xri: XRI, base_url: str
) -> list[PublishedName]:
    chain = []
    for subsegment in subsegments:
        if zone is None:
            break
        unknown = Descriptor(Format.XRDS, query=subsegment, status=Code.QUERY_NOT_FOUND)
        published = zone.lookup(subsegment, name, base_url) or PublishedName(
            unknown, UNKNOWN_NAME_TTL, None
        )
        name = name_below(name, subsegment, xri.syntax)
        descriptor = replace(published.descriptor, subject=uri_form(name))
        chain.append(replace(published, descriptor=descriptor))
        zone = published.child if descriptor.status == Code.SUCCESS else None
    return chain


def _element(
    published: PublishedName, output: Format, signer: Signer | None, number: int
) -> xml.Element:
    descriptor = published.descriptor
    if signer is None:
        return xml.indented(_WRITERS[output](descriptor))
    # A signed descriptor must expire, or it could be replayed for ever. Whole hours keep its
    # ETag steady, and the spare one allows for clocks that differ.
    horizon = datetime.fromtimestamp((time.time() // _HOUR + 2) * _HOUR + published.ttl, UTC)
    descriptor = replace(descriptor, expires=min(descriptor.expires or horizon, horizon))
    return signer.sign(xml.indented(_WRITERS[output](descriptor)), f"xrd{number}")
