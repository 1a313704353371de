"""Reading and writing the XRIDescriptor of XRI 1.0 (§3.2.2).

Signatures need two elements that the format lacks, so they are borrowed as extensions: XRD 1.0's
Subject, and in a delegation the LocalID of XRDS.
"""

import re

from hxri.descriptors import keys, xml
from hxri.descriptors.children import Children
from hxri.descriptors.limits import RepetitionBudget
from hxri.descriptors.model import (
    Append,
    Descriptor,
    Endpoint,
    Format,
    Matcher,
    Service,
    in_priority_order,
)
from hxri.descriptors.times import read_time, write_time
from hxri.descriptors.vocabulary import AUTHORITY, DSIG_NS, X2R, XRD2_NS, XRID_NS
from hxri.descriptors.xml import Element
from hxri.text import visible

_UP_TO_THE_QUERY = re.compile(r"https?://[^?#]*", re.IGNORECASE)


def read(element: Element, warnings: list[str]) -> Descriptor:
    """Read an `XRIDescriptor` element, noting anything odd in `warnings`."""
    children = Children(element, warnings)
    authorities = [_read_authority(found, warnings) for found in children.take("XRIAuthority")]
    access = [
        _read_local_access(found, rank, warnings)
        for rank, found in enumerate(children.take("LocalAccess"))
    ]
    return Descriptor(
        Format.XRID,
        xml.serialise(element),
        query=next(reversed(children.texts("Resolved")), None),
        subject=children.xrd1_subject(),
        expires=read_time(children.text("Expires"), warnings),
        local_ids=tuple(map(children.text_of, children.take_foreign(XRD2_NS, "LocalID"))),
        equiv_ids=children.texts("Mapping"),
        services=(*authorities, *access),
        has_signature=bool(children.take_foreign(DSIG_NS, "Signature")),
        extensions=children.extensions(),
    )


def _read_authority(element: Element, warnings: list[str]) -> Service:
    children = Children(element, warnings)
    return Service(
        types=(Matcher(AUTHORITY),),
        uris=tuple(Endpoint(uri, rank) for rank, uri in enumerate(children.texts("URI"))),
        certificates=children.certificates(),
        extensions=children.extensions(),
    )


def _read_local_access(element: Element, rank: int, warnings: list[str]) -> Service:
    """Read a LocalAccess as a service whose priority is `rank`, its place in the document.

    The format has no priorities, so its URIs are ranked by document order too, with https first.
    """
    children = Children(element, warnings)
    uris = sorted(children.texts("URI"), key=lambda uri: not uri.lower().startswith("https:"))
    return Service(
        priority=rank,
        types=(Matcher(children.text("Service") or X2R),),
        media_types=tuple(map(Matcher, children.texts("Type"))),
        uris=tuple(
            Endpoint(ending_in_a_slash(uri), index, Append.LOCAL) for index, uri in enumerate(uris)
        ),
        extensions=children.extensions(),
    )


def ending_in_a_slash(uri: str) -> str:
    """Return an http or https `uri` with a slash at the end of its path. Others are unchanged.

    XRI 1.0 §3.4.3 requires this before the local part is appended.
    """
    found = _UP_TO_THE_QUERY.match(uri)
    if found is None or found[0].endswith("/"):
        return uri
    return f"{found[0]}/{uri[found.end() :]}"


def write(descriptor: Descriptor) -> Element:
    """Return `descriptor` as an `XRIDescriptor` element.

    Services that are for particular paths, or have no URI, have no counterpart and are left out.
    """
    element = xml.new_element(XRID_NS, "XRIDescriptor")
    xml.add_each(element, "Resolved", descriptor.query)
    xml.add_each(element, "Expires", write_time(descriptor.expires))
    services = [s for s in in_priority_order(descriptor.services) if s.uris and not s.paths]
    delegations: list[Service] = []
    others: list[Service] = []
    for service in services:
        (delegations if service.has_type(AUTHORITY) else others).append(service)
    if delegations:
        authority = xml.add(element, "XRIAuthority")
        xml.add_each(authority, "URI", *_uris(delegations[0]))
        keys.write(authority, delegations[0].certificates)
    repetition = RepetitionBudget(descriptor)
    for service in others:
        _write_local_access(element, service, repetition)
    xml.add_each(element, "Mapping", *descriptor.equiv_ids)
    for local_id in descriptor.local_ids if delegations else ():
        borrowed = xml.new_element(XRD2_NS, "LocalID", prefix="xrd")
        borrowed.content.append(visible(local_id))
        element.append(borrowed)
    xml.add_subject(element, descriptor.subject)
    return element


def _write_local_access(parent: Element, service: Service, repetition: RepetitionBudget) -> None:
    """Append a LocalAccess for each of the service's types, since one can hold only one type."""
    kinds = [matcher.value for matcher in service.types if matcher.value] or [X2R]
    media_types = [matcher.value for matcher in service.media_types]
    uris = _uris(service)
    for number, kind in enumerate(kinds):
        if number > 0 and not repetition.try_spend([*media_types, *uris]):
            return
        access = xml.add(parent, "LocalAccess")
        xml.add(access, "Service", kind)
        xml.add_each(access, "Type", *media_types)
        xml.add_each(access, "URI", *uris)


def _uris(service: Service) -> list[str]:
    """Return the service's URIs in priority order."""
    return [uri.value for uri in in_priority_order(service.uris)]
