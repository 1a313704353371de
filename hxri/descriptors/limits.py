"""Limits that keep the cost of reading and writing a document in proportion to its length.

A small document can multiply itself, for example with a long namespace that thousands of elements
inherit, or a service whose types and URIs are written out in every combination. `Meter` stops that
during parsing, `check_growth` after it, and `RepetitionBudget` during writing.
"""

import re
import sys
from collections.abc import Sequence

from hxri.descriptors.model import Descriptor, DescriptorLimitError, ReadingLimits, Service
from hxri.text import CONTROL_CHARACTERS

# No setting can raise the depth above this, because the writers recurse and lxml stops here too.
_MAX_DEPTH = 256
_INHERITED_CHARACTERS_PER_PART = 80
_ESCAPES_PER_PART = 8  # A part's own brackets and quotation marks are four at most.
_MAX_GROWTH_FACTOR = 4
_GROWTH_ALLOWANCE = 32_768
_NEEDS_ESCAPE = re.compile(f"[&<>\"'{CONTROL_CHARACTERS}]")

# For an operator's own files, and for text that has passed its limits once.
NO_LIMITS = ReadingLimits(parts=sys.maxsize, depth=_MAX_DEPTH)

_REPETITION_ALLOWANCE = 32_768
_MAX_REPEATED = 524_288
_MARKUP_PER_VALUE = 32


class Meter:
    """Counts what a document holds as it is parsed, and raises DescriptorLimitError at a limit."""

    def __init__(self, limits: ReadingLimits) -> None:
        self.parts = 0
        self._max_parts = limits.parts
        self._max_depth = min(limits.depth, _MAX_DEPTH)
        self._inheritance_left = limits.parts * _INHERITED_CHARACTERS_PER_PART

    def count_parts(self, number: int) -> None:
        """Count `number` more elements, attributes or JSON values, and raise past the limit."""
        self.parts += number
        if self.parts > self._max_parts:
            raise DescriptorLimitError(
                f"it has more than {self._max_parts:,} elements, attributes and values"
            )

    def check_depth(self, depth: int) -> None:
        """Raise DescriptorLimitError if `depth` levels of nesting are too many."""
        if depth > self._max_depth:
            raise DescriptorLimitError(f"it is nested too deeply, past {self._max_depth} levels")

    def check_escapes(self, text: str) -> None:
        """Raise DescriptorLimitError if `text` has too many characters that need escaping.

        Each of them may take six characters when it is written out.
        """
        most = self._max_parts * _ESCAPES_PER_PART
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
        """Count an element's namespaces and language `times` over, and raise past the limit.

        They are declared once, but are repeated in every extension and in the form that is signed.
        """
        characters = len(language or "")
        for prefix, namespace in namespaces.items():
            characters += len(" xmlns:=''") + len(prefix) + len(namespace)
        self._inheritance_left -= characters * times
        if self._inheritance_left < 0:
            raise DescriptorLimitError("its namespaces are too long for so many elements")


def check_growth(size: int, length: int) -> None:
    """Raise DescriptorLimitError if reading `length` characters has produced too large a `size`."""
    if size > _MAX_GROWTH_FACTOR * length + _GROWTH_ALLOWANCE:
        raise DescriptorLimitError(
            f"it grows from {length:,} to {size:,} characters once its namespaces and escapes "
            "are written out"
        )


class RepetitionBudget:
    """A limit on the text that a writer may repeat for one descriptor.

    Some formats need a copy of a service for each of its types or URIs.
    """

    def __init__(self, descriptor: Descriptor) -> None:
        self._left = min(_REPETITION_ALLOWANCE + 4 * size_of(descriptor), _MAX_REPEATED)

    def try_spend(self, values: Sequence[str | None]) -> bool:
        """Deduct the size of `values` and return True, or return False if they do not fit."""
        characters = sum(len(value or "") + _MARKUP_PER_VALUE for value in values)
        if characters > self._left:
            return False
        self._left -= characters
        return True


def size_of(descriptor: Descriptor) -> int:
    """Return how many characters a descriptor holds: its source text, values and extensions."""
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
