"""A name's `paths`: which entry a link's path matches, and where that leads."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple
from urllib.parse import unquote

from rapidfuzz.distance import OSA

from hxri.identifiers.uris import escape_illegal
from hxri.selection.urls import as_query_value
from hxri.text import clip

REST = "{rest}"

# One character of a path: itself, or the escapes of its UTF-8 bytes.
_CHARACTER = re.compile(r"%[C-F][0-9A-F](?:%[89AB][0-9A-F]){1,3}|%[0-9A-F]{2}|.", re.I | re.DOTALL)
_STAYS_ESCAPED = ("%2F", "%25")  # as data, they differ from a slash and from another escape
_UP_TO_THE_PATH = re.compile(r"https?://[^/?#{}]+[/?#]|/", re.IGNORECASE)
_VARIABLE = re.compile(r"\{[^{}]*\}")
# Servers differ on what ends a segment, so a ".." is looked for under every reading.
_CLIMBING = re.compile(r"(?:^|[/\\])\.\.(?:$|[/\\;])")


@dataclass(frozen=True, slots=True)
class PathEntry:
    """One line of a `paths` table."""

    key: str  # as the operator wrote it
    destination: str

    @property
    def takes_rest(self) -> bool:
        return self.key.endswith(REST)

    @property
    def stem(self) -> str:
        """The key up to any {rest}, in the spelling that its equivalents share."""
        written = escape_illegal(self.key.removesuffix(REST).removeprefix("/"))
        return "".join(character for character, _ in _characters(written))


def check_paths(paths: Mapping[str, str]) -> None:
    """Raise ValueError for the first mistake in a `paths` table."""
    keys: dict[tuple[str, bool], str] = {}
    for key, destination in paths.items():
        entry = PathEntry(key, destination)
        if mistake := _mistake_in(entry):
            raise ValueError(f"the path {clip(key)!r} {mistake}")
        twin = keys.setdefault((entry.stem, entry.takes_rest), key)
        if twin != key:
            raise ValueError(f"the paths {clip(twin)!r} and {clip(key)!r} are the same; remove one")


def _mistake_in(entry: PathEntry) -> str | None:
    stem, destination = entry.key.removesuffix(REST), entry.destination
    if entry.key in ("", "/"):
        return "is empty; a link with no path goes to url"
    if _VARIABLE.search(stem):
        return f"may have only {REST} in braces, and only at its end"
    if "?" in stem or "#" in stem:
        return "cannot match a query or a fragment; as data, write ? as %3F and # as %23"
    if any(variable != REST for variable in _VARIABLE.findall(destination)):
        return f"leads to a URL with another variable than {REST}"
    if REST in destination and not entry.takes_rest:
        return f"must end in {REST}, since its URL has that"
    if REST in destination and not _UP_TO_THE_PATH.match(destination):
        return f"must have its {REST} after the host of an http or https URL, as in /{REST}"
    return None


class PathDestination(NamedTuple):
    """The key of `paths` that a link's path matched, and the URL that it leads to."""

    key: str
    url: str


class PathTable(Mapping[str, str]):
    """A `paths` table that can match a path in a time that does not grow with the table."""

    def __init__(self, destinations: Mapping[str, str]) -> None:
        self._destinations = destinations

    def __getitem__(self, key: str) -> str:
        return self._destinations[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._destinations)

    def __len__(self) -> int:
        return len(self._destinations)

    @cached_property
    def by_stem(self) -> dict[str, list[PathEntry]]:
        """The entries, by their case-folded stems."""
        entries: dict[str, list[PathEntry]] = {}
        for key, destination in self._destinations.items():
            entry = PathEntry(key, destination)
            entries.setdefault(entry.stem.casefold(), []).append(entry)
        return entries

    @cached_property
    def stem_lengths(self) -> frozenset[int]:
        """The lengths of the case-folded stems of the keys that end in {rest}."""
        return frozenset(
            len(stem)
            for stem, entries in self.by_stem.items()
            if any(entry.takes_rest for entry in entries)
        )

    def entries_with(self, stems: Iterable[str]) -> list[PathEntry]:
        """Return the entries that have one of these case-folded stems."""
        return [entry for stem in stems for entry in self.by_stem.get(stem, ())]

    def entries_around(self, stem: str) -> list[PathEntry]:
        """Return the entries that sort near a case-folded stem, which here are all of them."""
        return [entry for entries in self.by_stem.values() for entry in entries]

    def nearest(self, path: str, most: int) -> list[PathEntry]:
        """Return the `most` entries whose keys are most like a URI path, the nearest first."""
        stem = PathEntry(path, "").stem.casefold()

        def distance(entry: PathEntry) -> float:
            return OSA.normalized_distance(stem, entry.stem.casefold())

        return sorted(self.entries_around(stem), key=distance)[:most]

    def match(self, path: str) -> PathDestination | None:
        """Return where a URI path leads. An exact key wins, then the longest with a {rest}."""
        path = path.removeprefix("/")
        characters = list(_characters(path))
        whole = "".join(character for character, _ in characters)
        # Each is a stem, where that ends in the path, and whether its key must take a {rest}.
        starts = [(whole, len(path), False)]
        for length, folded_length, end in reversed([(0, 0, 0), *_cuts(characters)]):
            if folded_length in self.stem_lengths:
                starts.append((whole[:length], end, True))

        found: dict[tuple[str, bool], list[PathEntry]] = {}
        for entry in self.entries_with({stem.casefold() for stem, _, _ in starts}):
            found.setdefault((entry.stem.casefold(), entry.takes_rest), []).append(entry)
        for stem, end, takes_rest in starts:
            entries = found.get((stem.casefold(), takes_rest), [])
            if len(entries) > 1:  # they differ only by case, so case counts
                entries = [entry for entry in entries if entry.stem == stem]
            if entries and (url := _filled(entries[0].destination, path[end:])):
                return PathDestination(entries[0].key, url)
        return None


def _characters(path: str) -> Iterator[tuple[str, int]]:
    """Yield each character of a path, unescaped and decomposed, with the offset of its end."""
    for found in _CHARACTER.finditer(path):
        character = found[0]
        if len(character) > 1:
            character = character.upper()
            plain = unquote(character)
            if character not in _STAYS_ESCAPED and "\ufffd" not in plain:
                character = unicodedata.normalize("NFD", plain)
        yield character, found.end()


def _cuts(characters: list[tuple[str, int]]) -> Iterator[tuple[int, int, int]]:
    """Yield, after each character, the length so far, that length case-folded, and the offset."""
    length = folded_length = 0
    for character, end in characters:
        length += len(character)
        folded_length += len(character.casefold())
        yield length, folded_length, end


def _filled(destination: str, rest: str) -> str | None:
    """Put `rest` in the place of {rest}. Return None if it would climb out of its folder."""
    before_fragment, number_sign, fragment = destination.partition("#")
    start, question_mark, query = before_fragment.partition("?")
    if REST in start:
        folder_end = start.rindex("/", 0, start.index(REST))
        start = start.replace(REST, rest)
        if _CLIMBING.search(unquote(start[folder_end:])):
            return None
    query = query.replace(REST, as_query_value(rest))
    return start + question_mark + query + number_sign + fragment.replace(REST, rest)
