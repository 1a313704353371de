"""Reading and writing XRD 1.0.

Both the element form of working draft 03 and the final standard's attribute form are read; the
final form is written. A link has only one relation, media type and URI, so `links_of` turns a
service into several links. JRD uses it too.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product

from hxri.descriptors import keys, xml
from hxri.descriptors.children import Children
from hxri.descriptors.limits import RepetitionBudget
from hxri.descriptors.model import (
    Descriptor,
    Endpoint,
    Format,
    Matcher,
    Service,
    Template,
    in_priority_order,
)
from hxri.descriptors.times import read_time, write_time
from hxri.descriptors.vocabulary import DSIG_NS, PROFILE_PAGE, XRD1_NS, XSI_NS
from hxri.descriptors.xml import Element

Properties = tuple[tuple[str, str | None], ...]

# A small service can multiply out to millions of links.
_MAX_LINKS_PER_SERVICE = 32


def read(element: Element, warnings: list[str]) -> Descriptor:
    """Read an XRD 1.0 `XRD` element, noting anything odd in `warnings`."""
    children = Children(element, warnings)
    types = children.descriptor_types()
    links = enumerate(children.take("Link"))
    return Descriptor(
        Format.XRD,
        xml.serialise(element),
        subject=children.text("Subject"),
        expires=read_time(children.text("Expires"), warnings),
        equiv_ids=children.texts("Alias"),
        types=tuple(types),
        required_types=tuple(kind for kind, is_required in types.items() if is_required),
        properties=_read_properties(children),
        services=tuple(_read_link(link, position, warnings) for position, link in links),
        has_signature=bool(children.take_foreign(DSIG_NS, "Signature")),
        extensions=children.extensions(),
    )


def _read_link(element: Element, position: int, warnings: list[str]) -> Service:
    children = Children(element, warnings)

    def attribute(name: str) -> tuple[str, ...]:
        value = children.attribute(element, name)
        return (value,) if value else ()

    def endpoints(name: str, template: Template | None) -> list[Endpoint]:
        return [
            Endpoint(children.text_of(found), children.priority(found), template=template)
            for found in children.take(name)
        ]

    priority = children.priority(element)
    if priority is None and (attribute("rel") or attribute("href") or attribute("template")):
        priority = position  # RFC 6415 §4.2
    return Service(
        priority=priority,
        subject=children.text("Subject"),
        types=tuple(map(Matcher, attribute("rel") + children.texts("Rel"))),
        media_types=tuple(map(Matcher, attribute("type") + children.texts("MediaType"))),
        uris=(
            *(Endpoint(href, 0) for href in attribute("href")),
            *(Endpoint(text, 1, template=Template.FINAL) for text in attribute("template")),
            *endpoints("URI", None),
            *endpoints("URITemplate", Template.DRAFT),
        ),
        titles=tuple(
            (found.attributes.get("xml:lang"), children.text_of(found))
            for found in children.take("Title")
        ),
        properties=_read_properties(children),
        certificates=children.certificates(),
        extensions=children.extensions(),
    )


def _read_properties(children: Children) -> Properties:
    properties = []
    for found in children.take("Property"):
        is_nil = xml.is_true(found.get("nil", XSI_NS))
        properties.append(
            (children.attribute(found, "type"), None if is_nil else children.text_of(found))
        )
    return tuple(properties)


def write(descriptor: Descriptor) -> Element:
    """Return `descriptor` as an `XRD` element of the final XRD 1.0 standard."""
    element = xml.new_element(XRD1_NS, "XRD")
    xml.add_each(element, "Expires", write_time(descriptor.expires))
    xml.add_each(element, "Subject", descriptor.subject)
    xml.add_each(element, "Alias", *descriptor.equiv_ids)
    _write_properties(element, descriptor.properties)
    for link in links_of(descriptor):
        child = xml.add(element, "Link", None, **link.attributes)
        for language, title in link.service.titles:
            xml.add(child, "Title", title, **{"xml:lang": language})
        _write_properties(child, link.service.properties)
        keys.write(child, link.service.certificates)
    return element


def _write_properties(parent: Element, properties: Properties) -> None:
    for kind, value in properties:
        element = xml.add(parent, "Property", value, type=kind)
        if value is None:
            element.namespaces["xsi"] = XSI_NS
            element.attributes["xsi:nil"] = "true"


@dataclass(frozen=True, slots=True)
class Link:
    """One combination of a service's relation, media type and endpoint, as XRD 1.0 and JRD need."""

    relation: str
    media_type: str
    endpoint: Endpoint
    service: Service

    @property
    def attributes(self) -> dict[str, str]:
        """The link's rel, type and href or template: XML attributes in XRD, members in JRD."""
        attributes = {"rel": self.relation}
        if self.media_type:
            attributes["type"] = self.media_type
        if self.endpoint.template:
            attributes["template"] = self.endpoint.value.replace("{%uri}", "{uri}")
        elif self.endpoint.value:
            attributes["href"] = self.endpoint.value
        return attributes


def links_of(descriptor: Descriptor) -> Iterator[Link]:
    """Yield the services of `descriptor` as links, best first.

    Document order is all the priority that XRD 1.0 and JRD have. Each service gets its best link,
    and its others are left out once too much text has been repeated. An XRDS or XRIDescriptor
    service with no URI gets none.
    """
    repetition = RepetitionBudget(descriptor)
    services = in_priority_order(descriptor.services)
    for service in sorted(services, key=lambda service: bool(service.paths)):
        if not service.uris and descriptor.format in (Format.XRDS, Format.XRID):
            continue
        relations = _literal_values(service.types) or [_implied_relation(service)]
        media_types = _literal_values(service.media_types) or [""]
        endpoints = in_priority_order(service.uris) or [Endpoint("")]
        details = [text for pair in service.titles + service.properties for text in pair]
        details += service.certificates
        combinations = islice(product(endpoints, relations, media_types), _MAX_LINKS_PER_SERVICE)
        for number, (endpoint, relation, media_type) in enumerate(combinations):
            values = [endpoint.value, relation, media_type, *details]
            if number > 0 and not repetition.try_spend(values):
                break
            yield Link(relation, media_type, endpoint, service)


def _literal_values(matchers: tuple[Matcher, ...]) -> list[str]:
    """Return the values of the matchers that are not wildcards or defaults."""
    return [matcher.value for matcher in matchers if matcher.value and not matcher.match]


def _implied_relation(service: Service) -> str:
    """Return the link relation to write for a service that has no type."""
    if _literal_values(service.paths):
        return "related"
    return "alternate" if service.media_types else PROFILE_PAGE
