"""Finding the listed names that are spelled nearly like a given one, without reading them all.

The candidates are those that stand near it in the alphabet, which in a small zone is every name,
and those that are one slip of the keyboard away.
"""

import json
import string
from collections.abc import Iterable, Iterator

from rapidfuzz.distance import OSA

from hxri.zones.index.search import fold
from hxri.zones.labels import plain_spelling
from hxri.zones.model import Zone

_NEIGHBOURS = 250  # on each side
_KEYBOARD = string.ascii_lowercase + string.digits + ".-"
_LONGEST_VARIED = 40
_MOST_EDITS = 3
_LETTERS_PER_EDIT = 4

CANDIDATES = f"""
SELECT * FROM (
    SELECT spelling, name FROM spellings WHERE file = ?4 AND zone = ?1 AND spelling >= ?2
    ORDER BY spelling LIMIT {_NEIGHBOURS}
) UNION SELECT * FROM (
    SELECT spelling, name FROM spellings WHERE file = ?4 AND zone = ?1 AND spelling < ?2
    ORDER BY spelling DESC LIMIT {_NEIGHBOURS}
) UNION
    SELECT spelling, name FROM spellings
    WHERE file = ?4 AND zone = ?1 AND spelling IN (SELECT value FROM json_each(?3))
"""


def spelling_of(subsegment: str) -> str | None:
    """Return a sub-segment as it is compared, or None for a number, which is right or wrong."""
    is_reassignable = subsegment.startswith(("*", "."))
    return fold(plain_spelling(subsegment[1:])) if is_reassignable else None


def candidate_parameters(zone: Zone, spelling: str) -> tuple[str, ...]:
    """Return the parameters with which CANDIDATES finds a zone's names that are like this one."""
    slips = list(_slips_of(spelling)) if len(spelling) <= _LONGEST_VARIED else []
    return zone.key, spelling, json.dumps(slips, ensure_ascii=False), zone.file_key


def closest(spelling: str, candidates: Iterable[tuple[str, int]]) -> list[int]:
    """Return the rows of the candidates that are nearest to `spelling`, if they are near enough."""
    allowed = min(_MOST_EDITS, (len(spelling) + 1) // _LETTERS_PER_EDIT)
    ranked = sorted(
        (OSA.distance(spelling, candidate, score_cutoff=allowed), candidate, row)
        for candidate, row in candidates
    )
    fewest = min(ranked[0][0], allowed) if ranked else 0
    return list(dict.fromkeys(row for edits, _, row in ranked if edits <= fewest))


def _slips_of(spelling: str) -> Iterator[str]:
    """Yield the spelling with one character left out, added, changed, or swapped with the next."""
    for position in range(len(spelling) + 1):
        before, after = spelling[:position], spelling[position:]
        yield before + after[1:]
        yield before + after[1:2] + after[:1] + after[2:]
        for character in _KEYBOARD:
            yield before + character + after
            yield before + character + after[1:]
