"""Media types and the Accept header."""

import re
from dataclasses import dataclass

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


@dataclass(frozen=True, slots=True)
class Accept:
    """Media ranges as written, the most preferred first, and those refused with q=0."""

    ranges: tuple[str, ...]
    refused: frozenset[str] = frozenset()

    @property
    def takes_anything(self) -> bool:
        return "*/*" in map(essence, self.ranges)

    def refuses(self, media_type: str) -> bool:
        return essence(media_type) in self.refused or _family(media_type) in self.refused

    def preferred(self, declared: list[str]) -> list[str]:
        """Those of `declared` that are asked for by name or family, best first."""
        kinds = [(each, essence(each), _family(each)) for each in dict.fromkeys(declared)]
        found = (
            media_type
            for wanted in map(essence, self.ranges)
            for media_type, kind, family in kinds
            if wanted == kind or (wanted == family and not {kind, family} & self.refused)
        )
        return list(dict.fromkeys(found))


def _family(media_type: str) -> str:
    return f"{essence(media_type).partition('/')[0]}/*"


@memoize_short_texts
def parse_accept(header: str) -> Accept:
    """An empty header accepts anything (RFC 9110 §12.5.1)."""
    weighed = []
    for item in (header.strip() or "*/*").split(",")[:_MOST_RANGES]:
        quality = _QUALITY.search(item)
        weighed.append((float(quality[1]) if quality else 1.0, _QUALITY.sub("", item).strip()))
    weighed.sort(key=lambda pair: (-pair[0], essence(pair[1]).count("*")))
    return Accept(
        tuple(item for quality, item in weighed if quality and item),
        frozenset(essence(item) for quality, item in weighed if not quality),
    )
