"""Zones and their names, each of which becomes a descriptor when it is asked for."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from xml.sax.saxutils import escape

from hxri.descriptors import xml, xrds, xrid
from hxri.descriptors.model import Append, Descriptor, Endpoint, Format, Matcher, Service
from hxri.descriptors.vocabulary import AUTHORITY, OPENID_1, OPENID_2, OPENID_NS
from hxri.identifiers.qxri import name_below, uri_form
from hxri.identifiers.tree import Syntax
from hxri.resolution.status import Code
from hxri.text import visible
from hxri.zones.schema import NameEntry, ServiceEntry

AUTHORITY_PATH = "authority/"


@dataclass(frozen=True, slots=True)
class Record:
    """One name. `name` is in canonical form, and `number` as written, with its delimiter."""

    name: str
    label: str  # as the operator wrote it
    entry: NameEntry
    number: str | None = None
    child: str | None = None  # the key of the zone below it, if that is published here
    certificates: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Zone:
    """What the names directly below `name` have in common."""

    key: str  # unlike `name`, never the same for two zones of one server
    name: str
    file: Path
    syntax: Syntax
    canonical_id: str | None
    ttl: int = 300
    append: Append = Append.NONE
    listed: bool = True  # this zone's own setting, or the one that it inherits
    hidden: bool = False  # a zone above it is not listed
    active: bool = True  # no name above it is inactive

    def descriptor_of(
        self, record: Record, subsegment: str, parent: str, base_url: str
    ) -> Descriptor:
        entry = record.entry
        descriptor = Descriptor(Format.XRDS, query=subsegment, status=Code.INACTIVE)
        if not entry.inactive:
            name = name_below(parent, subsegment, self.syntax)
            descriptor = self._describe(record, subsegment, name, base_url)
        if self.syntax is Syntax.V1:
            descriptor = replace(xrid.read(xrid.write(descriptor), []), status=descriptor.status)
        else:
            document = xml.serialise(xml.indented(xrds.write(descriptor)))
            descriptor = replace(descriptor, document=document)
        return descriptor

    def ttl_of(self, entry: NameEntry) -> int:
        ttl = self.ttl if entry.ttl is None else entry.ttl
        if entry.expires:
            return max(0, min(ttl, int(entry.expires.timestamp() - time.time())))
        return ttl

    def canonical_id_of(self, number: str | None) -> str | None:
        return f"{self.canonical_id}{number}" if self.canonical_id and number else None

    def _describe(self, record: Record, subsegment: str, name: str, base_url: str) -> Descriptor:
        entry = record.entry
        append = entry.append or self.append
        services = [_service(service, append, base_url) for service in entry.services]
        if entry.url:
            services.insert(0, Service(uris=_ranked(entry.url, base_url, append)))
        if entry.openid:
            services.append(_openid(entry, base_url))
        if record.child is not None or entry.delegate:
            own = f"/{AUTHORITY_PATH}{uri_form(name.removeprefix(self.syntax.prefix))}/"
            uris = _ranked(entry.delegate or (own,), base_url)
            services.append(
                Service(types=(Matcher(AUTHORITY),), uris=uris, certificates=record.certificates)
            )
        canonical_id = self.canonical_id_of(record.number)
        mapping = (f"xri:{canonical_id}",) if canonical_id and self.syntax is Syntax.V1 else ()
        return Descriptor(
            Format.XRDS,
            query=subsegment,
            expires=entry.expires,
            provider_id=self.canonical_id and f"xri://{self.canonical_id}",
            refs=_ranked(entry.ref, base_url),
            local_ids=(record.number,) if record.number else (),
            equiv_ids=(*mapping, *entry.synonyms),
            canonical_ids=(canonical_id,) if canonical_id else (),
            canonical_equiv_id=entry.canonical_equiv_id,
            services=tuple(services),
        )


def _ranked(
    values: Sequence[str], base_url: str, append: Append = Append.NONE
) -> tuple[Endpoint, ...]:
    return tuple(
        Endpoint(
            base_url + value[1:] if value.startswith("/") else value,
            rank if len(values) > 1 else None,
            append,
        )
        for rank, value in enumerate(values, 1)
    )


def _service(entry: ServiceEntry, append: Append, base_url: str) -> Service:
    # With one condition, meeting it selects the service; with several, all must be met.
    select = [bool(entry.type), bool(entry.path), bool(entry.media_type)].count(True) == 1
    return Service(
        priority=entry.priority,
        types=tuple(Matcher(value, select=select) for value in entry.type),
        paths=tuple(Matcher(value, select=select) for value in entry.path),
        media_types=tuple(map(Matcher, entry.media_type)),
        uris=_ranked(entry.url, base_url, entry.append or append),
        refs=_ranked(entry.ref, base_url),
        local_ids=(entry.local_id,) if entry.local_id else (),
    )


def _openid(entry: NameEntry, base_url: str) -> Service:
    local_id = entry.openid_local_id
    delegate = f'<openid:Delegate xmlns:openid="{OPENID_NS}">{{}}</openid:Delegate>'
    return Service(
        types=(Matcher(OPENID_2, select=True), Matcher(OPENID_1, select=True)),
        uris=_ranked(entry.openid, base_url),
        local_ids=(local_id,) if local_id else (),
        extensions=(delegate.format(escape(visible(local_id))),) if local_id else (),
    )
