"""What a zone says of where a name's links lead, beyond what its descriptor can.

A `Rule` is a pattern with URLs by media type. A `PathTable` finds the rules that a path matches,
and `Rules` holds all that one name has. `destinations.choose` applies them.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import NamedTuple
from urllib.parse import unquote

from rapidfuzz.distance import OSA

from hxri.budget import check_time
from hxri.descriptors.model import Append
from hxri.identifiers.repairs import mendings
from hxri.identifiers.uris import escape_illegal
from hxri.selection.criteria import SelectionCriteria, essence, parse_accept
from hxri.selection.patterns import ComparableText, Pattern

ANY_TYPE = "*/*"
DEFAULT_STATUS = 302
# Each status that a link may have, and the one that makes a client repeat its method and body.
STATUS_KEEPING_THE_METHOD = {301: 308, 302: 307, 303: 307, 307: 307, 308: 308}

_ESCAPED_SLASH = re.compile("%2F", re.IGNORECASE)
_STARTS_PER_LOOKUP = 32


class Variant(NamedTuple):
    """The URLs for one media type, best first. A plain `url` is one variant, for "*/*"."""

    media_type: str
    urls: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Rule:
    """An entry of a name's `paths`. With an empty key, it is the name's own `url`."""

    key: str  # as the operator wrote it
    variants: tuple[Variant, ...] = ()
    status: int | None = None  # None leaves it to the name
    retired: str | None = None
    successor: str | None = None
    example: str | None = None

    @property
    def pattern(self) -> Pattern:
        return Pattern.from_key(self.key)

    @property
    def path(self) -> str | None:
        """A path that the rule takes, with no first slash: its key, or a pattern's example."""
        path = self.example if self.pattern.placeholders else self.key
        return None if path is None else escape_illegal(path.removeprefix("/"))

    @property
    def media_types(self) -> list[str]:
        """The media types that have URLs of their own."""
        return [each.media_type for each in self.variants if each.media_type != ANY_TYPE]

    @property
    def default(self) -> Variant:
        """The variant for a client that asks for none: that for "*/*", or else the first."""
        for_any = (each for each in self.variants if each.media_type == ANY_TYPE)
        return next(for_any, self.variants[0] if self.variants else Variant(ANY_TYPE, ()))

    def variant_for(self, criteria: SelectionCriteria) -> Variant:
        """Return the variant that suits a request best (RFC 9110 §12.5.1). There always is one."""
        best = self.default
        accept = parse_accept(criteria.media_type) if criteria.media_type else criteria.accept
        if accept is None or len(self.variants) < 2:
            return best
        if accept.is_from_a_browser:
            # Browsers list XML and pictures too, but someone who clicks a link wants neither.
            pages = (each for each in self.variants if essence(each.media_type) == "text/html")
            return next(pages, best)
        ranked = [
            (rank, not rank[1] and variant is best, -position, variant)
            for position, variant in enumerate(self.variants)
            if (rank := accept.rank(variant.media_type))
        ]
        return max(ranked)[-1] if ranked else best


class Match(NamedTuple):
    """A rule that a path matches, and what its placeholders take."""

    rule: Rule
    values: Mapping[str, str]


class PathTable(Mapping[str, Rule]):
    """A name's `paths`, by key. Keys that start otherwise than a path add nothing to its cost."""

    def __init__(self, rules: Mapping[str, Rule]) -> None:
        self._rules = rules

    def __getitem__(self, key: str) -> Rule:
        return self._rules[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._rules)

    def __len__(self) -> int:
        return len(self._rules)

    @cached_property
    def _by_start(self) -> dict[str, list[Rule]]:
        rules: dict[str, list[Rule]] = {}
        for rule in self._rules.values():
            rules.setdefault(rule.pattern.start, []).append(rule)
        return rules

    @cached_property
    def start_lengths(self) -> Sequence[int]:
        """The lengths of the starts of the keys that have a placeholder, the longest first."""
        patterns = (rule.pattern for rule in self._rules.values())
        return sorted({len(each.start) for each in patterns if each.placeholders}, reverse=True)

    def rules_with(self, starts: Sequence[str]) -> Mapping[str, list[Rule]]:
        """Return the rules whose keys have one of these starts, by start, in the file's order."""
        return {start: self._by_start[start] for start in starts if start in self._by_start}

    def rules_around(self, start: str) -> Iterable[Rule]:
        """Return the rules whose keys sort near a start, which here are all of them."""
        return self._rules.values()

    def twins_of(self, key: str) -> list[Rule]:
        """Return the rules whose keys differ from `key` only by spelling and letter case."""
        pattern = Pattern.from_key(key)
        alike = self.rules_with([pattern.start]).get(pattern.start, [])
        return [rule for rule in alike if rule.pattern.folded_identity == pattern.folded_identity]

    def nearest(self, path: str, most: int, farthest: float = 1) -> list[Rule]:
        """Return the `most` rules whose keys are most like a URI path, the nearest first.

        `farthest` is the share of their characters in which they may differ.
        """
        text = ComparableText(path.removeprefix("/")).text

        def distance(rule: Rule) -> float:
            return OSA.normalized_distance(text, rule.pattern.start)

        ranked = sorted(self.rules_around(text), key=distance)
        return [rule for rule in ranked[:most] if distance(rule) <= farthest]

    def matches(self, path: str) -> Iterator[Match]:
        """Yield each rule that a URI path matches, in order of precedence."""
        subject = ComparableText(path.removeprefix("/"))
        text = subject.text
        lengths = [len(text), *(length for length in self.start_lengths if length < len(text))]
        for first in range(0, len(lengths), _STARTS_PER_LOOKUP):
            starts = [text[:length] for length in lengths[first : first + _STARTS_PER_LOOKUP]]
            found = self.rules_with(starts)
            for start in starts:
                if start in found:
                    yield from _matches_among(found[start], subject)

    def near_misses(self, path: str) -> Iterator[Match]:
        """Yield the rules that a URI path nearly matches: exact keys first, then the nearest.

        No pattern counts if one matched the path as it is, since that one has refused its values.
        """
        by_pattern = []
        for spelling in _near_spellings(path.removeprefix("/")):
            for match in islice(self.matches(f"/{spelling}"), 1):
                if not match.values:
                    yield match
                # With its slashes escaped, any path at all would be one segment.
                elif spelling.upper().count("%2F") <= path.upper().count("%2F"):
                    by_pattern.append(match)
        if not any(self.matches(path)):
            yield from by_pattern


def _matches_among(rules: Sequence[Rule], subject: ComparableText) -> Iterator[Match]:
    """Yield those of the rules with one start that `subject` matches, in order of precedence."""
    patterns = [(rule.pattern, rule) for rule in rules]
    twins = Counter(pattern.folded_identity for pattern, _ in patterns) if rules[1:] else None
    for pattern, rule in sorted(patterns, key=lambda pair: pair[0].weight, reverse=True):
        check_time()
        # Letter case counts only among keys that differ by nothing else.
        keep_case = twins is not None and twins[pattern.folded_identity] > 1
        if (values := pattern.match(subject, keep_case=keep_case)) is not None:
            yield Match(rule, values)


def _near_spellings(text: str) -> Iterator[str]:
    """Yield the paths that a sentence or a program may have turned into `text`, nearest first.

    >>> list(_near_spellings("map."))
    ['map.', 'map./', 'map', 'map/']
    """
    spellings = (text, _ESCAPED_SLASH.sub("/", text), text.replace("/", "%2F"))
    for spelling in dict.fromkeys(spellings):
        # Programs that make links of plain text leave out a closing parenthesis.
        if unquote(spelling).count("(") > unquote(spelling).count(")"):
            yield f"{spelling})"
        for mended in filter(None, mendings(spelling, also_closing="/")):
            check_time()
            yield from (mended, f"{mended}/")


NO_PATHS = PathTable({})


@dataclass(frozen=True, slots=True, kw_only=True)
class Rules:
    """All that decides where the links of a published name lead, besides its services."""

    own: Rule  # its `url`
    paths: PathTable = field(default_factory=lambda: NO_PATHS)
    status: int = DEFAULT_STATUS
    append: Append = Append.NONE
    is_strict: bool = False  # whether a path that nothing uses is refused
    is_listed: bool = True  # whether its paths may be shown to visitors
    base_url: str  # this server's address, for the URLs that start with a slash

    @property
    def decides_paths(self) -> bool:
        """Whether other resolvers must send the links that have a path to this server."""
        return bool(self.paths) or self.is_strict

    def nearest(self, path: str, most: int, farthest: float = 1) -> list[Rule]:
        """Return the entries whose keys are most like a path, or none if the name is unlisted."""
        return self.paths.nearest(path, most, farthest) if self.is_listed else []
