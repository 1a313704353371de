"""Counting what a document holds while it is read, and refusing it before it costs too much."""

import re
import sys

from hxri.descriptors.elements import Element
from hxri.descriptors.model import DescriptorLimitError, ReadingLimits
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

    def count_inherited(self, element: Element, times: int = 1) -> None:
        """Count the namespaces and language that each copy of `element` would have to spell out.

        They are declared once, but repeated in every extension and in the form that is signed.
        """
        characters = len(element.language or "")
        for prefix, namespace in element.namespaces.items():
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
