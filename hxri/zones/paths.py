"""A name's `paths`: which entry a link's path matches, and where that leads."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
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
_ENDINGS = "/.,;:!?'\">\u2026\u3001\u3002"
_QUOTES_AND_BRACKETS = ("Pe", "Pf", "Pi")  # German closes a quotation with an "initial" mark
_MOST_TRIMMED = 8
_STEMS_PER_LOOKUP = 32
_MOST_ENTRIES_TRIED = 16  # a shorter key is tried only if the rest climbs out of its folder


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

    @property
    def identity(self) -> tuple[str, bool]:
        """What all spellings of the key share. Letter case is kept."""
        return self.stem, self.takes_rest


def check_paths(paths: Mapping[str, str]) -> None:
    """Raise ValueError for the first mistake in a `paths` table."""
    keys: dict[tuple[str, bool], str] = {}
    for key, destination in paths.items():
        entry = PathEntry(key, destination)
        if mistake := _mistake_in(entry):
            raise ValueError(f"the path {clip(key)!r} {mistake}")
        twin = keys.setdefault(entry.identity, key)
        if twin != key:
            raise ValueError(f"the paths {clip(twin)!r} and {clip(key)!r} are the same; remove one")


def _mistake_in(entry: PathEntry) -> str | None:
    """Return what is wrong with an entry, worded to follow its key, or None if nothing is."""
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


class _Start(NamedTuple):
    """A way to cut a path into the stem of a key and what follows it."""

    stem: str
    rest: str = ""
    takes_rest: bool = False  # whether the key must end in {rest}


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

    def entries_with(self, stems: Iterable[str]) -> dict[str, list[PathEntry]]:
        """Return the entries that have one of these case-folded stems, by that stem."""
        return {stem: self.by_stem[stem] for stem in stems if stem in self.by_stem}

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
        starts = (
            _Start(whole[:length], path[end:], takes_rest=True)
            for length, folded_length, end in reversed([(0, 0, 0), *_cuts(characters)])
            if folded_length in self.stem_lengths
        )
        return self._first_match(chain([_Start(whole)], starts))

    def near_miss(self, path: str) -> PathDestination | None:
        """Return where a URI path leads if it is nearly an exact key, or else None.

        It may differ only by a final slash, closing punctuation, and the escaping of slashes.
        """
        return self._first_match(map(_Start, _near_stems(PathEntry(path, "").stem)))

    def _first_match(self, starts: Iterator[_Start]) -> PathDestination | None:
        """Return where the first of `starts` leads that has an entry and stays in its folder."""
        for entry, rest in islice(self._entries_for(starts), _MOST_ENTRIES_TRIED):
            if url := _filled(entry.destination, rest):
                return PathDestination(entry.key, url)
        return None

    def _entries_for(self, starts: Iterator[_Start]) -> Iterator[tuple[PathEntry, str]]:
        """Yield the entry of each start that has one, with its rest. Few are looked up ahead."""
        while batch := list(islice(starts, _STEMS_PER_LOOKUP)):
            found = self.entries_with({start.stem.casefold() for start in batch})
            for stem, rest, takes_rest in batch:
                alike = found.get(stem.casefold(), ())
                entries = [entry for entry in alike if entry.takes_rest == takes_rest]
                if len(entries) > 1:  # they differ only by case, so case counts
                    entries = [entry for entry in entries if entry.stem == stem]
                if entries:
                    yield entries[0], rest


def _near_stems(stem: str) -> Iterator[str]:
    """Yield the stems that a sentence or a program may have turned into `stem`, nearest first.

    >>> list(_near_stems("map."))
    ['map.', 'map./', 'map', 'map/']
    """
    spellings = (stem, stem.replace("%2F", "/"), stem.replace("/", "%2F"))
    for spelling in dict.fromkeys(spellings):
        # Programs that make links of plain text leave out a closing parenthesis.
        if spelling.count("(") > spelling.count(")"):
            yield f"{spelling})"
        for end in range(len(spelling), max(0, len(spelling) - _MOST_TRIMMED), -1):
            yield from (spelling[:end], f"{spelling[:end]}/")
            last = spelling[end - 1]
            if last not in _ENDINGS and unicodedata.category(last) not in _QUOTES_AND_BRACKETS:
                break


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
