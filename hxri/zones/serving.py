"""Answering other resolvers from the published zones."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from hxri.descriptors import jrd, xml, xrd, xrds, xrid
from hxri.descriptors.model import Descriptor, Endpoint, Format, Matcher, Service
from hxri.descriptors.signatures import Signer
from hxri.descriptors.vocabulary import AUTHORITY
from hxri.identifiers.escaping import uri_form
from hxri.identifiers.grammar import split_prefix
from hxri.identifiers.qxri import name_below
from hxri.identifiers.tree import Syntax
from hxri.identifiers.xri import XRI, xri_or_none
from hxri.resolution.roots import Root
from hxri.resolution.sources import UNKNOWN_NAME_TTL
from hxri.resolution.status import Code
from hxri.selection.services import select_authorities
from hxri.zones.catalogue import Catalogue
from hxri.zones.describing import authority_url
from hxri.zones.labels import subsegments_of
from hxri.zones.publishing import TreeZone
from hxri.zones.tree import ConfiguredZone, ZoneTree

_HOUR = 3600
_ROOT_TTL = 300
_WRITERS = {Format.XRDS: xrds.write, Format.XRD: xrd.write, Format.XRID: xrid.write}


@dataclass(frozen=True, slots=True)
class AuthorityAnswer:
    """What the authority server sends, and for how many seconds that may be cached."""

    body: str | None  # None if the format has no way to report `status`
    ttl: int
    status: int = Code.SUCCESS


@dataclass(frozen=True, slots=True)
class _Answer:
    """The answer for one name, before it is written in a format."""

    descriptor: Descriptor
    ttl: int
    authority_url: str  # where this server would be asked for a name below it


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

    ttl = min(answer.ttl for answer in found)
    status = found[-1].descriptor.status
    # The other formats hold one descriptor, and cannot report a failure.
    if output is not Format.XRDS and status != Code.SUCCESS:
        return AuthorityAnswer(body=None, ttl=ttl, status=status)
    if output is not Format.XRDS and len(found) < count:
        return AuthorityAnswer(body=None, ttl=ttl, status=Code.QUERY_NOT_FOUND)
    body = _document(found, output, catalogue.signers[holder.key])
    return AuthorityAnswer(body=body, ttl=ttl, status=status)


def answer_for_root(root: Root, *, output: Format, base_url: str) -> AuthorityAnswer:
    """Answer with a published root's own descriptor, for other resolvers' settings.

    It is not signed, since it would then have to expire, and it is what trust starts from.
    """
    name = root.syntax.prefix + root.name
    url = authority_url(name, root.syntax, base_url)
    authority = Service(
        types=(Matcher(AUTHORITY, select=True),),
        uris=(Endpoint(url),),
        certificates=root.certificates,
    )
    own = root.own_descriptor()
    descriptor = replace(own, subject=uri_form(name), services=(authority, *own.services))
    body = _document([_Answer(descriptor, _ROOT_TTL, url)], output, signer=None)
    return AuthorityAnswer(body=body, ttl=_ROOT_TTL)


def _chain(
    tree: ZoneTree, holder: ConfiguredZone, subsegments: tuple[str, ...], base_url: str
) -> list[_Answer]:
    """Return an answer for each sub-segment below `holder`, until one fails or leaves the tree."""
    trail = tree.descend(holder, subsegments)
    zone_keys = [holder.key, *(record.child_key for record in trail.found)]
    name, syntax = holder.unread_zone.name, holder.unread_zone.syntax
    chain: list[_Answer] = []
    for zone_key, subsegment in zip(
        zone_keys, subsegments[len(holder.subsegments) :], strict=False
    ):
        if zone_key is None and _hands_over(chain[-1].descriptor):
            break
        published = zone_key and TreeZone(tree, zone_key).lookup(subsegment, name, base_url)
        if published:
            descriptor, ttl = published.descriptor, published.ttl
        else:
            status = Code.QUERY_NOT_FOUND if zone_key else Code.AUTH_RES_NOT_FOUND
            descriptor = Descriptor(Format.XRDS, query=subsegment, status=status)
            ttl = UNKNOWN_NAME_TTL
        name = name_below(name, subsegment, syntax)
        synonyms = tuple(_absolute_uri(each, syntax) for each in descriptor.equiv_ids)
        descriptor = replace(descriptor, subject=uri_form(name), equiv_ids=synonyms)
        chain.append(_Answer(descriptor, ttl, authority_url(name, syntax, base_url)))
        if descriptor.status != Code.SUCCESS:
            break
    return chain


def _absolute_uri(synonym: str, syntax: Syntax) -> str:
    """Return a synonym as an absolute identifier (XRD 1.0 §2.3.1, XRI 1.0 §3.2.2)."""
    xri = xri_or_none(synonym, syntax) or xri_or_none(synonym)
    return synonym if xri is None or split_prefix(synonym).prefix else xri.syntax.prefix + synonym


def _hands_over(descriptor: Descriptor) -> bool:
    """Return whether the descriptor says where the names below it are."""
    return bool(descriptor.refs or select_authorities(descriptor).services)


def _document(answers: Sequence[_Answer], output: Format, signer: Signer | None) -> str:
    """Return the answers as a document. Only XRDS holds more than the last one."""
    if output is Format.JRD:
        return jrd.write(answers[-1].descriptor)
    if output is not Format.XRDS:
        return xml.to_document(_element(answers[-1], output, signer, number=1))
    sequence = xrds.new_sequence()
    for number, answer in enumerate(answers, start=1):
        sequence.append(_element(answer, output, signer, number))
    return xml.to_document(sequence)


def _element(answer: _Answer, output: Format, signer: Signer | None, number: int) -> xml.Element:
    """Write a descriptor as the `number`th element of a document, signed if there is a signer."""
    descriptor = answer.descriptor
    if output is Format.XRDS:
        descriptor = xrds.with_empty_authority(descriptor, answer.authority_url)
    if signer is None:
        return xml.indented(_WRITERS[output](descriptor))
    # A signed descriptor must expire, or it could be replayed for ever. Whole hours keep its
    # ETag steady, and the spare one allows for clocks that differ.
    horizon = datetime.fromtimestamp((time.time() // _HOUR + 2) * _HOUR + answer.ttl, UTC)
    descriptor = replace(descriptor, expires=min(descriptor.expires or horizon, horizon))
    return signer.sign(xml.indented(_WRITERS[output](descriptor)), f"xrd{number}")
