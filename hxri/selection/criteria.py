"""What a service is selected by, besides the XRI's own path.

Media types and the Accept header.

The order in which a request would take the media types that a descriptor declares.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from hxri.memoization import memoize_short_texts

BROWSER_ACCEPT = "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8"
MEDIA_TYPE = re.compile(r"[\w!#$&^.+*\-]+/[\w!#$&^.+*\-]+\s*(?:;[ -~]*)?", re.ASCII)

_PAGE = "text/html"
_QUALITY = re.compile(r";\s*q\s*=\s*([01](?:\.[0-9]*)?|\.[0-9]+)", re.IGNORECASE)
# Ways of writing "no trusted resolution", which is also what no parameter means.
_DEFAULT_PARAMETERS = {"", "trust=none", "https=false", "saml=false"}
_MOST_RANGES = 32


def essence(media_type: str) -> str:
    """The type without its parameters."""
    return media_type.partition(";")[0].strip().lower()


def media_key(media_type: str) -> tuple[str, frozenset[str]]:
    """What equivalent spellings of a media type share."""
    kind, *parameters = "".join(media_type.lower().split()).split(";")
    return kind, frozenset(parameters) - _DEFAULT_PARAMETERS


def is_in_range(media_type: str, media_range: str) -> bool:
    """`media_range` is an essence: a type, `image/*` or `*/*`."""
    return media_range in _ranges_around(media_type)


def _ranges_around(media_type: str) -> tuple[str, str, str]:
    """From the narrowest to the widest."""
    kind = essence(media_type)
    return kind, f"{kind.partition('/')[0]}/*", "*/*"


@dataclass(frozen=True, slots=True)
class Accept:
    first_choice: str  # as written, with its parameters
    qualities: Mapping[str, float] = field(hash=False)  # by the essence of each range

    @property
    def is_a_browsers(self) -> bool:
        return essence(self.first_choice) == "text/html"

    def rank(self, media_type: str) -> tuple[float, int] | None:
        """Higher is better, and None is unacceptable.

        The narrowest range that holds the type gives its quality (RFC 9110 §12.5.1). Of two types
        of one quality, that which was named more exactly is preferred.
        """
        for media_range in _ranges_around(media_type):
            if media_range in self.qualities:
                quality = self.qualities[media_range]
                return (quality, 2 - media_range.count("*")) if quality else None
        return None

    def preferred(self, offered: list[str]) -> list[str]:
        """Those that are asked for by name or by family, best first."""
        order = list(self.qualities)

        def key(media_type: str) -> tuple[float, int, int]:
            quality, exactness = self.rank(media_type) or (0, 0)
            place = order.index(essence(media_type)) if exactness == 2 else 0
            return -quality, -exactness, place

        return sorted((each for each in dict.fromkeys(offered) if key(each)[1]), key=key)


@memoize_short_texts
def parse_accept(header: str) -> Accept:
    """An empty header accepts anything (RFC 9110 §12.5.1)."""
    weighed = []
    for item in (header.strip() or "*/*").split(",")[:_MOST_RANGES]:
        quality = _QUALITY.search(item)
        if media_range := _QUALITY.sub("", item).strip():
            weighed.append((float(quality[1]) if quality else 1.0, media_range))
    weighed.sort(key=lambda pair: (-pair[0], essence(pair[1]).count("*")))
    qualities: dict[str, float] = {}
    for weight, media_range in weighed:
        qualities.setdefault(essence(media_range), weight)
    is_anything_acceptable = bool(weighed and weighed[0][0])
    return Accept(weighed[0][1] if is_anything_acceptable else "", qualities)


AS_A_BROWSER = parse_accept(BROWSER_ACCEPT)


@dataclass(frozen=True, slots=True, kw_only=True)
class SelectionCriteria:
    service_type: str | None = None
    media_type: str | None = None
    accept: Accept | None = AS_A_BROWSER  # chooses the media type when none is given
    needs_url: bool = True  # a service with nothing to link to is then passed over
    no_default_type: bool = False
    no_default_path: bool = False
    no_default_media_type: bool = False


@dataclass(frozen=True, slots=True)
class Preference:
    """Media types that are equally acceptable, so that priority decides among their services."""

    media_types: frozenset[str]  # as they are declared
    takes_untyped: bool = False


UNTYPED = Preference(frozenset(), takes_untyped=True)


def preferences(
    accept: Accept, declared: Iterable[str], *, untyped_first: bool
) -> list[Preference]:
    """The best comes first. Services that declare no type have their place among them.

    They are as good as what only `*/*` accepts, or better than that if `untyped_first`. To a
    browser they are pages, and only text/html outranks them: browsers list XML and pictures too,
    but someone who clicks a link wants neither.
    """
    groups: defaultdict[tuple[float, int], set[str]] = defaultdict(set)
    pages = set()
    for media_type in set(declared):
        if accept.is_a_browsers and essence(media_type) == _PAGE:
            pages.add(media_type)
        elif rank := accept.rank(media_type):
            groups[rank].add(media_type)

    if accept.is_a_browsers:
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
