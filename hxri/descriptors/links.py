"""Any format's services as the links of XRD 1.0 and JRD: one relation, type and URI each."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product

from hxri.descriptors.limits import Repetition
from hxri.descriptors.model import Descriptor, Endpoint, Format, Matcher, Service, in_priority_order
from hxri.descriptors.vocabulary import PROFILE_PAGE

# A small service can multiply out to millions of links.
_MOST_LINKS_A_SERVICE = 32


@dataclass(frozen=True, slots=True)
class Link:
    relation: str
    media_type: str
    endpoint: Endpoint
    service: Service

    @property
    def attributes(self) -> dict[str, str]:
        """What XRD 1.0 writes as attributes and JRD as members."""
        attributes = {"rel": self.relation}
        if self.media_type:
            attributes["type"] = self.media_type
        if self.endpoint.template:
            attributes["template"] = self.endpoint.value.replace("{%uri}", "{uri}")
        elif self.endpoint.value:
            attributes["href"] = self.endpoint.value
        return attributes


def links_of(descriptor: Descriptor) -> Iterator[Link]:
    """Best first, since document order is all the priority that these formats have.

    Every service gets its best link. Its others are left out once too much has been repeated.
    """
    repetition = Repetition(descriptor)
    services = in_priority_order(descriptor.services)
    for service in sorted(services, key=lambda service: bool(service.paths)):
        if not service.uris and descriptor.format in (Format.XRDS, Format.XRID):
            continue
        relations = _values(service.types) or [_implied_relation(service)]
        media_types = _values(service.media_types) or [""]
        endpoints = in_priority_order(service.uris) or [Endpoint("")]
        details = [text for pair in service.titles + service.properties for text in pair]
        details += service.certificates
        combinations = islice(product(endpoints, relations, media_types), _MOST_LINKS_A_SERVICE)
        for number, (endpoint, relation, media_type) in enumerate(combinations):
            values = [endpoint.value, relation, media_type, *details]
            if number > 0 and not repetition.allows(values):
                break
            yield Link(relation, media_type, endpoint, service)


def _values(matchers: tuple[Matcher, ...]) -> list[str]:
    return [matcher.value for matcher in matchers if matcher.value and not matcher.match]


def _implied_relation(service: Service) -> str:
    if _values(service.paths):
        return "related"
    return "alternate" if service.media_types else PROFILE_PAGE
