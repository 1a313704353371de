"""Reading and writing the XRD elements of an XRDS document (XRI Resolution 2.0).

A proxy answers in XRDS whatever format an authority used, and the formats select services by
different rules. So a converted XRD names its original format in an attribute, and keeps its meaning
when it is read again.
"""

from dataclasses import replace

from hxri.descriptors import keys, xml
from hxri.descriptors.children import Children
from hxri.descriptors.model import Append, Descriptor, Endpoint, Format, Matcher, Service, warn
from hxri.descriptors.times import read_time, write_time
from hxri.descriptors.vocabulary import (
    AUTHORITY,
    DSIG_NS,
    HXRI_NS,
    NO_NAMES_BELOW,
    X2R,
    XRD2_NS,
    XRDS_NS,
)
from hxri.descriptors.xml import Element
from hxri.text import clip, visible

_MATCHES = ("any", "null", "non-null", "default", "none")
_INVALID_XRDS = 322


def read(element: Element, warnings: list[str]) -> Descriptor:
    """Read an XRI Resolution 2.0 `XRD` element, noting anything odd in `warnings`."""
    children = Children(element, warnings)
    # Status is for resolvers, but authorities from before 2008 use it in place of ServerStatus.
    resolver_reports = children.take("Status")
    status, message = _read_status(children, children.take("ServerStatus") or resolver_reports)
    resolver_status, _ = _read_status(children, resolver_reports)
    types = children.descriptor_types()
    original = element.get("format", HXRI_NS)
    services = (_read_service(found, warnings) for found in children.take("Service"))
    return Descriptor(
        Format.XRDS,
        xml.serialise(element),
        query=children.text("Query"),
        subject=children.xrd1_subject(),
        status=status,
        status_message=message,
        resolver_status=resolver_status,
        expires=read_time(children.text("Expires"), warnings),
        provider_id=children.text("ProviderID"),
        types=tuple(types),
        required_types=tuple(kind for kind, is_required in types.items() if is_required),
        converted_from=Format(original) if original in tuple(Format) else None,
        redirects=_read_endpoints(children, "Redirect"),
        refs=_read_endpoints(children, "Ref"),
        local_ids=children.texts("LocalID"),
        equiv_ids=children.texts("EquivID"),
        canonical_ids=children.texts("CanonicalID"),
        canonical_equiv_id=children.text("CanonicalEquivID"),
        services=tuple(each for each in services if Matcher(NO_NAMES_BELOW) not in each.types),
        has_signature=bool(children.take_foreign(DSIG_NS, "Signature")),
        extensions=children.extensions(),
    )


def _read_status(children: Children, reports: list[Element]) -> tuple[int, str]:
    """Return the code and the message of the first of `reports`. With none, the code is 100."""
    if not reports:
        return 100, ""
    code = children.attribute(reports[0], "code")
    if not code and "code" not in reports[0].attributes:
        code = "100"
    if len(code) == 3 and code.isascii() and code.isdigit():
        return int(code), reports[0].text.strip()
    return _INVALID_XRDS, f"the status code {clip(code)!r} is not a number of three digits"


def _read_service(element: Element, warnings: list[str]) -> Service:
    children = Children(element, warnings)
    return Service(
        priority=children.priority(element),
        provider_id=children.text("ProviderID"),
        types=_read_matchers(children, "Type"),
        paths=_read_matchers(children, "Path"),
        media_types=_read_matchers(children, "MediaType"),
        uris=_read_endpoints(children, "URI"),
        redirects=_read_endpoints(children, "Redirect"),
        refs=_read_endpoints(children, "Ref"),
        local_ids=children.texts("LocalID"),
        certificates=children.certificates(),
        extensions=children.extensions(),
    )


def _read_matchers(children: Children, name: str) -> tuple[Matcher, ...]:
    matchers = []
    for element in children.take(name):
        match = children.attribute(element, "match")
        if match not in (*_MATCHES, "content", ""):
            warn(children.warnings, "The unknown match={!r} is ignored.", match)
        select = xml.is_true(children.attribute(element, "select"))
        matchers.append(
            Matcher(children.text_of(element), match if match in _MATCHES else None, select)
        )
    return tuple(matchers)


def _read_endpoints(children: Children, name: str) -> tuple[Endpoint, ...]:
    endpoints = []
    for element in children.take(name):
        written = children.attribute(element, "append") or "none"
        try:
            append = Append(written)
        except ValueError:
            warn(children.warnings, "The unknown append={!r} adds nothing.", written)
            append = Append.NONE
        value, priority = children.text_of(element), children.priority(element)
        template = element.get("template", HXRI_NS) or None
        endpoints.append(Endpoint(value, priority, append, filled_from=template))
    return tuple(endpoints)


def with_empty_authority(descriptor: Descriptor, url: str) -> Descriptor:
    """Add an authority service at `url`, which knows no names, if the descriptor needs one.

    Unless there is an authority service, OpenXRI takes any service with no Type for it. Whoever
    runs a name's web site could then mint names below it. `read` leaves this service out again.
    """
    services = descriptor.services
    if all(each.types for each in services) or any(each.has_type(AUTHORITY) for each in services):
        return descriptor
    types = (Matcher(AUTHORITY, select=True), Matcher(NO_NAMES_BELOW))
    return replace(descriptor, services=(*services, Service(types=types, uris=(Endpoint(url),))))


def new_sequence(**attributes: str) -> Element:
    """Return an empty `XRDS` element with these attributes, to which XRD elements can be added."""
    sequence = xml.new_element(XRDS_NS, "XRDS")
    for name, value in attributes.items():
        sequence.attributes[name] = visible(value)
    return sequence


def write(descriptor: Descriptor, status: tuple[dict[str, object], str] | None = None) -> Element:
    """Return `descriptor` as an XRI Resolution 2.0 `XRD` element.

    `status` gives the attributes and the text of a Status element, which is the resolver's own
    report.
    """
    element = xml.new_element(XRD2_NS, "XRD")
    element.attributes["version"] = "2.0"
    if descriptor.original_format is not Format.XRDS:
        element.namespaces["hxri"] = HXRI_NS
        element.attributes["hxri:format"] = descriptor.original_format.value
    required = set(descriptor.required_types)
    for kind in descriptor.types:
        xml.add(element, "Type", kind, required="true" if kind in required else None)
    xml.add_each(element, "Query", descriptor.query)
    if status:
        xml.add(element, "Status", status[1], **status[0])
    # A descriptor that a resolver made up to report its own status has no server's status.
    if descriptor.document or not status:
        xml.add(element, "ServerStatus", descriptor.status_message, code=descriptor.status)
    xml.add_each(element, "Expires", write_time(descriptor.expires))
    xml.add_each(element, "ProviderID", descriptor.provider_id)
    _write_endpoints(element, "Redirect", descriptor.redirects)
    _write_endpoints(element, "Ref", descriptor.refs)
    xml.add_each(element, "LocalID", *descriptor.local_ids)
    xml.add_each(element, "EquivID", *descriptor.equiv_ids)
    xml.add_each(element, "CanonicalID", *descriptor.canonical_ids)
    xml.add_each(element, "CanonicalEquivID", descriptor.canonical_equiv_id)
    for service in descriptor.services:
        if descriptor.format is Format.XRID and service.has_type(X2R):
            # X2R is what XRI 1.0 selects when no type is asked for.
            service = replace(service, types=(*service.types, Matcher("", "null")))
        _write_service(xml.add(element, "Service", priority=service.priority), service)
    xml.add_subject(element, descriptor.subject)
    xml.add_extensions(element, descriptor.extensions)
    return element


def _write_service(element: Element, service: Service) -> None:
    xml.add_each(element, "ProviderID", service.provider_id)
    categories = {"Type": service.types, "Path": service.paths, "MediaType": service.media_types}
    for name, matchers in categories.items():
        for matcher in matchers:
            select = "true" if matcher.select else None
            xml.add(element, name, matcher.value, match=matcher.match, select=select)
    _write_endpoints(element, "URI", service.uris)
    _write_endpoints(element, "Redirect", service.redirects)
    _write_endpoints(element, "Ref", service.refs)
    xml.add_each(element, "LocalID", *service.local_ids)
    keys.write(element, service.certificates)
    xml.add_extensions(element, service.extensions)


def _write_endpoints(parent: Element, name: str, endpoints: tuple[Endpoint, ...]) -> None:
    for endpoint in endpoints:
        append = None if endpoint.append is Append.NONE else endpoint.append
        element = xml.add(parent, name, endpoint.value, priority=endpoint.priority, append=append)
        if endpoint.filled_from:
            element.namespaces["hxri"] = HXRI_NS
            element.attributes["hxri:template"] = visible(endpoint.filled_from)
