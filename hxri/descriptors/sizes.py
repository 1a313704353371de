"""How much text a descriptor holds."""

from hxri.descriptors.model import Descriptor, Service


def size_of(descriptor: Descriptor) -> int:
    """The characters of its document, its values and its extensions."""
    texts = (
        descriptor.document,
        descriptor.query,
        descriptor.subject,
        descriptor.status_message,
        descriptor.provider_id,
        *descriptor.canonical_ids,
        *descriptor.synonyms,
        *descriptor.types,
        *descriptor.extensions,
        *(endpoint.value for endpoint in descriptor.redirects + descriptor.refs),
        *(text for pair in descriptor.properties for text in pair),
    )
    return sum(map(len, filter(None, texts))) + sum(map(_size_of_service, descriptor.services))


def _size_of_service(service: Service) -> int:
    texts = [
        service.provider_id,
        service.subject,
        *service.local_ids,
        *service.certificates,
        *service.extensions,
    ]
    texts += [matcher.value for matcher in service.types + service.paths + service.media_types]
    texts += [endpoint.value for endpoint in service.uris + service.redirects + service.refs]
    texts += [text for pair in service.titles + service.properties for text in pair]
    return sum(map(len, filter(None, texts)))
