"""What a request selects a service by: a service type, a media type, or an Accept header.

Media types are compared here, and `preferences` turns an Accept header into the order in which a
descriptor's media types are tried.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from hxri.memoization import memoize_short_texts

BROWSER_ACCEPT = "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8"
BROWSER_REDIRECTS = 20  # as many as a browser follows (Fetch Standard, HTTP-redirect fetch)
MEDIA_TYPE = re.compile(r"[\w!#$&^.+*\-]+/[\w!#$&^.+*\-]+\s*(?:;[ -~]*)?", re.ASCII)

_HTML = "text/html"
_QUALITY = re.compile(r";\s*q\s*=\s*([01](?:\.[0-9]*)?|\.[0-9]+)", re.IGNORECASE)
# These parameters all say "no trusted resolution", which is also what no parameter means.
_DEFAULT_PARAMETERS = {"", "trust=none", "https=false", "saml=false"}
_MAX_RANGES = 32
_LONGEST_HEADER = 8192


def essence(media_type: str) -> str:
    """Return a media type in lower case and without its parameters, such as "text/html"."""
    return media_type.partition(";")[0].strip().lower()


def media_key(media_type: str) -> tuple[str, frozenset[str]]:
    """Return a key that is equal for equivalent spellings of a media type and its parameters."""
    kind, *parameters = "".join(media_type.lower().split()).split(";")
    return kind, frozenset(parameters) - _DEFAULT_PARAMETERS


def is_in_range(media_type: str, media_range: str) -> bool:
    """Return whether `media_type` is within `media_range`: `image/png`, `image/*` or `*/*`.

    The range must be in lower case and have no parameters.
    """
    return media_range in _ranges_including(media_type)


def _ranges_including(media_type: str) -> tuple[str, str, str]:
    """Return the three media ranges that include `media_type`, narrowest first."""
    kind = essence(media_type)
    return kind, f"{kind.partition('/')[0]}/*", "*/*"


@dataclass(frozen=True, slots=True)
class Accept:
    """A parsed Accept header."""

    header: str
    first_choice: str  # as written, with its parameters
    qualities: Mapping[str, float] = field(hash=False)  # q-values, by range without parameters

    @property
    def is_from_a_browser(self) -> bool:
        """Whether the header looks like a browser's: its first choice is text/html."""
        return essence(self.first_choice) == "text/html"

    def rank(self, media_type: str) -> tuple[float, int] | None:
        """Return how acceptable `media_type` is, as a key where higher is better, or None if not.

        The narrowest range that holds the type gives its quality (RFC 9110 §12.5.1). Of two types
        of one quality, that which was named more exactly is preferred.
        """
        for media_range in _ranges_including(media_type):
            if media_range in self.qualities:
                quality = self.qualities[media_range]
                return (quality, 2 - media_range.count("*")) if quality else None
        return None

    def preferred(self, offered: list[str]) -> list[str]:
        """Return the `offered` types that are accepted by more than `*/*`, best first."""
        order = list(self.qualities)

        def key(media_type: str) -> tuple[float, int, int]:
            quality, exactness = self.rank(media_type) or (0, 0)
            place = order.index(essence(media_type)) if exactness == 2 else 0
            return -quality, -exactness, place

        return sorted((each for each in dict.fromkeys(offered) if key(each)[1]), key=key)


@memoize_short_texts
def parse_accept(header: str) -> Accept:
    """Parse an Accept header. An empty one accepts anything (RFC 9110 §12.5.1)."""
    weighted = []
    for item in (header.strip() or "*/*").split(",")[:_MAX_RANGES]:
        quality = _QUALITY.search(item)
        if media_range := _QUALITY.sub("", item).strip():
            weighted.append((float(quality[1]) if quality else 1.0, media_range))
    weighted.sort(key=lambda pair: (-pair[0], essence(pair[1]).count("*")))
    qualities: dict[str, float] = {}
    for weight, media_range in weighted:
        qualities.setdefault(essence(media_range), weight)
    is_anything_acceptable = bool(weighted and weighted[0][0])
    return Accept(header, weighted[0][1] if is_anything_acceptable else "", qualities)


AS_A_BROWSER = parse_accept(BROWSER_ACCEPT)


@dataclass(frozen=True, slots=True, kw_only=True)
class SelectionCriteria:
    """What a request wants of a service, besides matching the XRI's path.

    Each `no_default_` flag stops a service from matching by default in that category.
    """

    service_type: str | None = None
    media_type: str | None = None
    accept: Accept | None = AS_A_BROWSER  # chooses the media type when none is given
    needs_url: bool = True  # if True, a service with no usable URL is not selected
    no_default_type: bool = False
    no_default_path: bool = False
    no_default_media_type: bool = False

    @classmethod
    def from_fields(cls, fields: Mapping[str, Any]) -> Self:
        """Read the fields `type`, `media_type` and `accept` of a form, a query or a JSON body."""
        header = (fields.get("accept") or BROWSER_ACCEPT)[:_LONGEST_HEADER]
        return cls(
            service_type=fields.get("type") or None,
            media_type=fields.get("media_type") or None,
            accept=parse_accept(header),
        )

    def to_fields(self) -> dict[str, str | None]:
        """Return the fields from which `from_fields` makes these criteria again."""
        header = self.accept.header if self.accept and self.accept != AS_A_BROWSER else None
        return {"type": self.service_type, "media_type": self.media_type, "accept": header}


@dataclass(frozen=True, slots=True)
class Preference:
    """A group of equally acceptable media types, among whose services priority decides.

    `takes_untyped` puts the services that declare no media type in the group too.
    """

    media_types: frozenset[str]  # spelled as the descriptor spells them
    takes_untyped: bool = False


UNTYPED = Preference(frozenset(), takes_untyped=True)


def preferences(
    accept: Accept, declared: Iterable[str], *, untyped_first: bool
) -> list[Preference]:
    """Group the `declared` media types by how acceptable they are, and return the best first.

    Services that declare no type are as good as what only `*/*` accepts, or better than that if
    `untyped_first`. To a browser they are pages, and only text/html outranks them: browsers list
    XML and pictures too, but someone who clicks a link wants neither.
    """
    groups: defaultdict[tuple[float, int], set[str]] = defaultdict(set)
    pages = set()
    for media_type in set(declared):
        if accept.is_from_a_browser and essence(media_type) == _HTML:
            pages.add(media_type)
        elif rank := accept.rank(media_type):
            groups[rank].add(media_type)

    if accept.is_from_a_browser:
        order = [Preference(frozenset(pages)), UNTYPED]
        order += [Preference(frozenset(groups[rank])) for rank in sorted(groups, reverse=True)]
    else:
        order = []
        untyped_rank = accept.rank("*/*") or (0.0, 0)
        for rank in sorted({*groups, untyped_rank}, reverse=True):
            if rank == untyped_rank and untyped_first:
                order.append(UNTYPED)
            takes_untyped = rank == untyped_rank and not untyped_first
            order.append(Preference(frozenset(groups[rank]), takes_untyped))
    return [
        preference for preference in order if preference.media_types or preference.takes_untyped
    ]
