"""The descriptor of a published name, made when it is asked for."""

from collections.abc import Sequence
from dataclasses import replace
from xml.sax.saxutils import escape

from hxri.descriptors import xml, xrds, xrid
from hxri.descriptors.model import Append, Descriptor, Endpoint, Format, Matcher, Service
from hxri.descriptors.vocabulary import AUTHORITY, OPENID_1, OPENID_2, OPENID_NS
from hxri.identifiers.escaping import uri_form
from hxri.identifiers.qxri import QXRI, name_below
from hxri.identifiers.tree import Syntax
from hxri.identifiers.uris import WEB_SCHEMES
from hxri.identifiers.xri import XRI
from hxri.resolution.sources import NameDetails
from hxri.resolution.status import Code
from hxri.selection.destinations import service_for_media_types, service_for_paths
from hxri.selection.urls import absolute_url, with_root_path
from hxri.text import visible
from hxri.zones.labels import subsegment_of
from hxri.zones.model import NameRecord
from hxri.zones.schema import NameEntry, ServiceEntry

AUTHORITY_PATH = "authority/"


def descriptor_of(record: NameRecord, *, subsegment: str, parent: str, base_url: str) -> Descriptor:
    """Return a name's descriptor, in the format of its zone's syntax.

    `subsegment` and `parent` are spelled as they were asked for, perhaps by alias or number.
    """
    syntax = record.zone.syntax
    if record.is_closed:
        reason = record.retirement or ""
        descriptor = Descriptor(
            Format.XRDS, query=subsegment, status=Code.INACTIVE, status_message=reason
        )
    else:
        name = name_below(parent, subsegment, syntax)
        descriptor = _active_descriptor(record, subsegment, name, base_url)
    if syntax is Syntax.V1:
        # Writing it and reading it back leaves just what an XRI 1.0 descriptor can say.
        read = xrid.read(xrid.write(descriptor), [])
        labels = {each.uris[0].value: each.label for each in descriptor.services}
        services = (replace(s, label=labels.get(s.uris[0].value)) for s in read.services if s.uris)
        return replace(read, status=descriptor.status, services=tuple(services))
    document = xml.serialise(xml.indented(xrds.write(descriptor)))
    return replace(descriptor, document=document)


def details_of(record: NameRecord, base_url: str) -> NameDetails:
    """Return what pages and JSON tell people about a name. An inactive name tells nothing."""
    entry, retirement = record.entry, record.retirement
    if entry.inactive:
        return NameDetails(contact=record.zone.above.contact if record.zone.above else None)
    successor = entry.successor if retirement else None
    return NameDetails(
        title=entry.title,
        description=entry.description,
        contact=record.contact,
        retired=retirement,
        successor=absolute_url(successor, base_url) if successor else None,
    )


def published_endpoint(link: str, append: Append, syntax: Syntax, base_url: str) -> Endpoint:
    """Return the endpoint for a destination, written so that no resolver can change its host.

    Other resolvers simply put what `append` names at the end of the URL, whatever that ends in.
    """
    url = absolute_url(link, base_url)
    if url.partition(":")[0].lower() not in WEB_SCHEMES:
        return Endpoint(url)
    if syntax is Syntax.V1:
        return Endpoint(xrid.ending_in_a_slash(url), append=Append.LOCAL)
    # A path or a query brings its own delimiter, and a name does not.
    appends_name = append in (Append.AUTHORITY, Append.QXRI)
    return Endpoint(with_root_path(url) if appends_name else url, append=append)


def authority_url(name: str, syntax: Syntax, base_url: str) -> str:
    """Return the URL at which this server answers for the names below the canonical `name`."""
    return f"{base_url}{AUTHORITY_PATH}{uri_form(name.removeprefix(syntax.prefix))}/"


def _active_descriptor(record: NameRecord, subsegment: str, name: str, base_url: str) -> Descriptor:
    zone, entry, canonical_id = record.zone, record.entry, record.canonical_id
    equiv_ids = entry.synonyms
    if canonical_id and zone.syntax is Syntax.V1:
        equiv_ids = (f"xri:{canonical_id}", *equiv_ids)  # XRI 1.0 says it in a Mapping
    return Descriptor(
        Format.XRDS,
        query=subsegment,
        expires=entry.expires,
        provider_id=f"xri://{zone.canonical_id}" if zone.canonical_id else None,
        refs=_endpoints(entry.ref, base_url),
        local_ids=_local_ids(record, subsegment),
        equiv_ids=equiv_ids,
        canonical_ids=(canonical_id,) if canonical_id else (),
        canonical_equiv_id=entry.canonical_equiv_id,
        services=_services(record, name, base_url),
    )


def _local_ids(record: NameRecord, subsegment: str) -> tuple[str, ...]:
    """Return the name's number and, if it has names below it, its other spellings.

    Another authority further down signs with the one spelling that it is configured with, and a
    resolver accepts that only if it is listed here.
    """
    number = (record.number,) if record.number else ()
    if record.child_key is None and not record.entry.delegate:
        return number
    given = {subsegment, *(subsegment_of(each, record.zone.syntax) for each in number)}
    return (*number, *(each for each in record.subsegments if each not in given))


def _services(record: NameRecord, name: str, base_url: str) -> tuple[Service, ...]:
    """Return the name's services, each labelled with what it stands for in the zone file."""
    entry, rules = record.entry, record.rules(base_url)
    services: dict[str, Service] = {}
    if rules.own.media_types:
        # It ranks between the services that have a priority and those with none, so none ties.
        priority = max((each.priority or 0 for each in entry.services), default=0) + 1
        for_types = service_for_media_types(_own_link(name, base_url), rules.own)
        services["url"] = replace(for_types, priority=priority)
    elif urls := rules.own.default.urls:
        services["url"] = Service(uris=_destinations(record, urls, record.append, base_url))
    for number, service in enumerate(entry.services, start=1):
        services[f"service {number}"] = _listed_service(record, service, base_url)
    if entry.openid:
        services["openid"] = _openid_service(entry, base_url)
    if record.child_key is not None or entry.delegate:
        services["delegation"] = _authority_service(record, name, base_url)
    labelled = [replace(service, label=label) for label, service in services.items()]
    return _with_paths_first(labelled, name, base_url) if rules.decides_paths else tuple(labelled)


def _own_link(name: str, base_url: str) -> str:
    return base_url + QXRI(XRI.from_text(name)).link


def _with_paths_first(services: list[Service], name: str, base_url: str) -> tuple[Service, ...]:
    """Append a service that outranks the others, and sends links with a path to this server.

    XRDS cannot hold `paths`. If another service has the best priority, all are renumbered.
    """
    for_paths = replace(service_for_paths(_own_link(name, base_url)), label="paths")
    if any(service.priority == for_paths.priority for service in services):
        services = [
            service if service.priority is None else replace(service, priority=service.priority + 1)
            for service in services
        ]
    return (*services, for_paths)


def _listed_service(record: NameRecord, entry: ServiceEntry, base_url: str) -> Service:
    # With one condition, meeting it selects the service; with several, all must be met.
    conditions = [values for values in (entry.type, entry.path, entry.media_type) if values]
    select = len(conditions) == 1
    return Service(
        priority=entry.priority,
        types=tuple(Matcher(value, select=select) for value in entry.type),
        paths=tuple(Matcher(value, select=select) for value in entry.path),
        media_types=tuple(Matcher(value) for value in entry.media_type),
        uris=_destinations(record, entry.url, record.append_for(entry), base_url),
        refs=_endpoints(entry.ref, base_url),
        local_ids=(entry.local_id,) if entry.local_id else (),
    )


def _openid_service(entry: NameEntry, base_url: str) -> Service:
    service = Service(
        types=(Matcher(OPENID_2, select=True), Matcher(OPENID_1, select=True)),
        uris=_endpoints(entry.openid, base_url),
    )
    if not entry.openid_local_id:
        return service
    # OpenID 2.0 reads LocalID, and OpenID 1 an element of its own.
    text = escape(visible(entry.openid_local_id))
    delegate = f'<openid:Delegate xmlns:openid="{OPENID_NS}">{text}</openid:Delegate>'
    return replace(service, local_ids=(entry.openid_local_id,), extensions=(delegate,))


def _authority_service(record: NameRecord, name: str, base_url: str) -> Service:
    """Return the service that resolves the names below: the delegate, or else this server."""
    urls = record.entry.delegate or (authority_url(name, record.zone.syntax, base_url),)
    return Service(
        types=(Matcher(AUTHORITY, select=True),),
        uris=_endpoints(urls, base_url),
        certificates=record.certificates,
    )


def _destinations(
    record: NameRecord, links: Sequence[str], append: Append, base_url: str
) -> tuple[Endpoint, ...]:
    syntax = record.zone.syntax
    return _in_order([published_endpoint(link, append, syntax, base_url) for link in links])


def _endpoints(values: Sequence[str], base_url: str) -> tuple[Endpoint, ...]:
    return _in_order([Endpoint(absolute_url(value, base_url)) for value in values])


def _in_order(endpoints: Sequence[Endpoint]) -> tuple[Endpoint, ...]:
    """Give the endpoints priorities in the order written, if there are several."""
    if len(endpoints) == 1:
        return tuple(endpoints)
    return tuple(replace(each, priority=rank) for rank, each in enumerate(endpoints, start=1))
