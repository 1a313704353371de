"""How much text a descriptor holds, and how much of it a writer may repeat."""

from collections.abc import Sequence

from hxri.descriptors.model import Descriptor, Service

_REPEATED_FREELY = 32_768
_MOST_REPEATED = 524_288
_MARKUP_A_VALUE = 32


class Repetition:
    """One descriptor's allowance, in a format that repeats a service for each type or URI."""

    def __init__(self, descriptor: Descriptor) -> None:
        self._left = min(_REPEATED_FREELY + 4 * size_of(descriptor), _MOST_REPEATED)

    def allows(self, values: Sequence[str | None]) -> bool:
        """Whether `values` may be written once more. If so, they are counted."""
        characters = sum(len(value or "") + _MARKUP_A_VALUE for value in values)
        if characters > self._left:
            return False
        self._left -= characters
        return True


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
