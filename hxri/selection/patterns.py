"""Text with placeholders, such as "{v:version}/{module}.ttl": matching it, and filling it in.

A key of `paths` and its URL are both patterns. A link is followed by matching the key and filling
in the URL. The link to a page is found the other way round.

Texts are compared in the form that all their spellings share: unescaped, decomposed and, as a
rule, case-folded. What a placeholder takes is cut from the text as it arrived.
"""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple
from urllib.parse import unquote

from hxri.identifiers.uris import CHARACTER, escape_illegal
from hxri.memoization import memoize_short_texts
from hxri.selection.urls import as_query_value

REST = "{rest}"
PLACEHOLDER = re.compile(r"\{([^{}]*)\}")

# The longest text that each kind of placeholder can take.
_RUNS = {
    "segment": re.compile(r"[^/]+"),
    "digits": re.compile(r"[0-9]+"),
    "version": re.compile(r"[0-9]+(?:\.[0-9]+)*"),
    "rest": re.compile(r".*", re.DOTALL),
}
TYPES = ("digits", "version")  # the kinds that are written after a colon

_STAYS_ESCAPED = ("%2F", "%25")  # as data, they differ from a slash and from another escape
# Servers differ on what ends a segment, so a ".." is looked for under every reading.
_CLIMBING = re.compile(r"(?:^|[/\\])\.\.(?:$|[/\\;])")


class ComparableText:
    """URI text in the form in which it is compared, with the way back to how it arrived."""

    __slots__ = ("_offsets", "arrived", "text")

    def __init__(self, arrived: str, *, keep_case: bool = False) -> None:
        self.arrived = arrived
        # This maps each offset in `text` that lies between two characters to that in `arrived`.
        self._offsets: dict[int, int] | None = None
        if arrived.isascii() and "%" not in arrived:
            self.text = arrived if keep_case else arrived.lower()
            return
        self._offsets, characters, length = {0: 0}, [], 0
        for found in CHARACTER.finditer(arrived):
            character = _unescaped(found[0])
            characters.append(character if keep_case else character.casefold())
            length += len(characters[-1])
            self._offsets[length] = found.end()
        self.text = "".join(characters)

    def can_be_cut_at(self, offset: int) -> bool:
        """Return whether an offset in `text` lies between two of the characters that arrived."""
        return offset <= len(self.text) if self._offsets is None else offset in self._offsets

    def as_it_arrived(self, start: int, end: int) -> str:
        """Return the part that arrived as `text[start:end]`."""
        if self._offsets is None:
            return self.arrived[start:end]
        return self.arrived[self._offsets[start] : self._offsets[end]]


def _unescaped(character: str) -> str:
    if len(character) == 1:
        return character
    plain = unquote(character)
    if character.upper() in _STAYS_ESCAPED or "\ufffd" in plain:
        return character.upper()
    return unicodedata.normalize("NFD", plain)


class Placeholder(NamedTuple):
    """What stands between two braces."""

    name: str
    type: str | None  # what follows its colon

    @property
    def kind(self) -> str:
        """What it may take: its type, or else "rest" or "segment"."""
        return self.type or ("rest" if self.name == "rest" else "segment")

    def __str__(self) -> str:
        return f"{{{self.name}}}" if self.type is None else f"{{{self.name}:{self.type}}}"


@dataclass(frozen=True)
class Pattern:
    """Text with any number of placeholders.

    >>> key = Pattern.from_text("{v:version}/{module}.ttl")
    >>> values = key.match(ComparableText("1.2/R&D.TTL"))
    >>> Pattern.from_text("https://example.com/{v}?m={module}").fill(values)
    'https://example.com/1.2?m=R%26D'
    """

    texts: tuple[str, ...]  # those before, between and after the placeholders, as written
    placeholders: tuple[Placeholder, ...] = ()

    @staticmethod
    @memoize_short_texts
    def from_text(text: str) -> "Pattern":
        """Parse a pattern. Whether its placeholders are well formed is not checked."""
        pieces = PLACEHOLDER.split(text)
        parts = (piece.partition(":") for piece in pieces[1::2])
        placeholders = (Placeholder(name, type_ if colon else None) for name, colon, type_ in parts)
        return Pattern(tuple(pieces[::2]), tuple(placeholders))

    @staticmethod
    def from_key(key: str) -> "Pattern":
        """Parse a key of `paths`, which may be written with or without a first slash."""
        return Pattern.from_text(key.removeprefix("/"))

    def to_text(self, values: Mapping[str, str] | None = None) -> str:
        """Return the pattern as text, with the placeholders that `values` has replaced."""
        parts = [(values or {}).get(each.name, str(each)) for each in self.placeholders]
        return "".join(text + part for text, part in zip(self.texts, [*parts, ""], strict=True))

    @cached_property
    def _cased_texts(self) -> tuple[str, ...]:
        return tuple(ComparableText(escape_illegal(t), keep_case=True).text for t in self.texts)

    @cached_property
    def _folded_texts(self) -> tuple[str, ...]:
        return tuple(text.casefold() for text in self._cased_texts)

    @property
    def start(self) -> str:
        """The text before the first placeholder, in comparable form."""
        return self._folded_texts[0]

    @cached_property
    def identity(self) -> tuple[str, ...]:
        """What all spellings of the pattern share. Letter case is kept."""
        return (*self._cased_texts, *(each.kind for each in self.placeholders))

    @cached_property
    def folded_identity(self) -> tuple[str, ...]:
        """What the pattern shares with those that differ from it only by letter case."""
        return tuple(part.casefold() for part in self.identity)

    @cached_property
    def weight(self) -> tuple[bool, int, int, bool, int]:
        """A key that is higher for the pattern that wins when two match the same text."""
        kinds = [each.kind for each in self.placeholders]
        return (
            not kinds,
            len(self.start),
            sum(len(unicodedata.normalize("NFC", text)) for text in self._folded_texts),
            "rest" not in kinds,
            sum(kind in TYPES for kind in kinds),
        )

    def match(self, subject: ComparableText, *, keep_case: bool = False) -> dict[str, str] | None:
        """Return what each placeholder takes of `subject`, or None if it does not match.

        The earlier placeholder takes as much as it can. A regular expression would do the same, but
        in a time that grows with a power of the length. Here no placeholder ends at the same place
        twice, since what follows it would only fail again, and so the time is linear.
        """
        if keep_case:
            subject = ComparableText(subject.arrived, keep_case=True)
        text, texts = subject.text, self._cased_texts if keep_case else self._folded_texts
        if not (text.startswith(texts[0]) and text.endswith(texts[-1])):
            return None
        latest_ends = [len(text)] * len(self.placeholders)
        values: dict[str, str] = {}

        def matches_from(number: int, start: int) -> bool:
            if number == len(self.placeholders):
                return start == len(text)
            placeholder, following = self.placeholders[number], texts[number + 1]
            name, kind = placeholder.name, placeholder.kind
            if start > latest_ends[number] or not subject.can_be_cut_at(start):
                return False
            run = _RUNS[kind].match(text, start, latest_ends[number])
            if run is None:
                return False
            earliest, end = start + (kind != "rest"), run.end()
            while (end := text.rfind(following, earliest, end + len(following))) >= 0:
                is_whole = subject.can_be_cut_at(end) and (
                    kind != "version" or text[end - 1] != "."
                )
                if is_whole and matches_from(number + 1, end + len(following)):
                    values[name] = subject.as_it_arrived(start, end)
                    return True
                if (end := end - 1) < earliest:
                    break
            latest_ends[number] = earliest - 1
            return False

        return values if matches_from(0, len(texts[0])) else None

    def fill(self, values: Mapping[str, str]) -> str | None:
        """Return the URL with `values` in its placeholders, or None if they climb out of a folder.

        That is the folder in which the first placeholder stands. In a query each stays one value.
        """
        url = self.texts[0]
        for placeholder, text in zip(self.placeholders, self.texts[1:], strict=True):
            value = values[placeholder.name]
            url += (as_query_value(value) if "?" in url and "#" not in url else value) + text
        path = url.partition("#")[0].partition("?")[0]
        is_in_the_path = self.placeholders and len(path) >= len(self.texts[0])
        climbs = is_in_the_path and _CLIMBING.search(unquote(path[self.texts[0].rfind("/") :]))
        return None if climbs else url
