"""Counting what a document holds while it is read, and refusing it before it costs too much.

How much text a descriptor holds, and how much of it a writer may repeat.
"""

import re
import sys
from collections.abc import Sequence

from hxri.descriptors.model import Descriptor, DescriptorLimitError, ReadingLimits, Service
from hxri.text import CONTROL_CHARACTERS

# The writers recurse, and lxml goes no deeper either.
_GREATEST_DEPTH = 256
_INHERITED_CHARACTERS_A_PART = 80
_ESCAPES_A_PART = 8  # a part's own brackets and quotation marks are four at most
_GREATEST_GROWTH = 4
_FREE_GROWTH = 32_768
_NEEDS_ESCAPE = re.compile(f"[&<>\"'{CONTROL_CHARACTERS}]")

# For an operator's own files, and for text that has passed its limits once.
NO_LIMITS = ReadingLimits(parts=sys.maxsize, depth=_GREATEST_DEPTH)


_REPEATED_FREELY = 32_768
_MOST_REPEATED = 524_288
_MARKUP_A_VALUE = 32


class Meter:
    """What one document has used of its limits."""

    def __init__(self, limits: ReadingLimits) -> None:
        self.parts = 0
        self._most_parts = limits.parts
        self._greatest_depth = min(limits.depth, _GREATEST_DEPTH)
        self._inheritance_left = limits.parts * _INHERITED_CHARACTERS_A_PART

    def count_parts(self, number: int) -> None:
        self.parts += number
        if self.parts > self._most_parts:
            raise DescriptorLimitError(
                f"it has more than {self._most_parts:,} elements, attributes and values"
            )

    def check_depth(self, depth: int) -> None:
        if depth > self._greatest_depth:
            raise DescriptorLimitError(
                f"it is nested too deeply, past {self._greatest_depth} levels"
            )

    def check_escapes(self, text: str) -> None:
        """Each of these characters may take six when it is written out."""
        most = self._most_parts * _ESCAPES_A_PART
        if len(text) <= most:
            return
        for count, _ in enumerate(_NEEDS_ESCAPE.finditer(text), 1):
            if count > most:
                raise DescriptorLimitError(
                    f"it has more than {most:,} characters that need escaping"
                )

    def count_inherited(
        self, namespaces: dict[str, str], language: str | None, times: int = 1
    ) -> None:
        """Count the namespaces and language that each copy of `element` would have to spell out.

        They are declared once, but repeated in every extension and in the form that is signed.
        """
        characters = len(language or "")
        for prefix, namespace in namespaces.items():
            characters += len(" xmlns:=''") + len(prefix) + len(namespace)
        self._inheritance_left -= characters * times
        if self._inheritance_left < 0:
            raise DescriptorLimitError("its namespaces are too long for so many elements")


def check_growth(size: int, length: int) -> None:
    """Refuse text of `length` characters that has become `size` characters by being read."""
    if size > _GREATEST_GROWTH * length + _FREE_GROWTH:
        raise DescriptorLimitError(
            f"it grows from {length:,} to {size:,} characters once its namespaces and escapes "
            "are written out"
        )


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
