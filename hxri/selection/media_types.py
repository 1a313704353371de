"""Media types and the Accept header."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from hxri.memoization import memoize_short_texts

BROWSER_ACCEPT = "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8"
MEDIA_TYPE = re.compile(r"[\w!#$&^.+*\-]+/[\w!#$&^.+*\-]+\s*(?:;[ -~]*)?", re.ASCII)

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
