"""Service selection in an XRDS descriptor, by the rules of XRI Resolution 2.0.

Each service is judged in three categories: type, path and media type. In each it matches
positively, by default, or not at all. A positive match with select="true" selects the service
outright, and so do three positive matches. Otherwise one mismatch rules it out. If none is selected
outright, those with the most positive matches are selected.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import partial

from hxri.budget import check_time
from hxri.descriptors.model import Matcher, Service
from hxri.identifiers.escaping import unescape
from hxri.identifiers.xri import identifier_key, xri_or_none
from hxri.selection.criteria import SelectionCriteria, is_in_range, media_key, preferences
from hxri.text import clip


class _Match(IntEnum):
    NEGATIVE = 0
    DEFAULT = 1
    POSITIVE = 2


_SELECTED_OUTRIGHT = 4  # above any count of positive categories


@dataclass(frozen=True, slots=True)
class _Judgement:
    """How a service matches in one category. `refusal` is the reason, if that rules it out."""

    match: _Match
    selects: bool
    label: str
    refusal: str | None


class _Category:
    """Judges services against the type, the path or the media type that was asked for."""

    def __init__(
        self, label: str, wanted: str | None, matches: Callable[[str], bool], *, no_default: bool
    ) -> None:
        self._label = label
        self._is_wanted = bool(wanted)
        self._matches = matches
        self._refusals = {_Match.NEGATIVE: f"It needs a {label}, and none was asked for."}
        if wanted:
            self._refusals[_Match.NEGATIVE] = f"It is not for the {label} {clip(wanted)}."
        if no_default:
            self._refusals[_Match.DEFAULT] = (
                f"It could match the {label} only by default, and defaults are off."
            )

    def judge(self, matchers: tuple[Matcher, ...]) -> _Judgement:
        """Return the best match among a service's elements of this category."""
        matches = [(self._match(matcher), matcher.select) for matcher in matchers]
        best, select = max(matches, default=(_Match.DEFAULT, False))
        selects = select and best is _Match.POSITIVE
        return _Judgement(best, selects, self._label, self._refusals.get(best))

    def _match(self, matcher: Matcher) -> _Match:
        if matcher.match == "default":
            return _Match.DEFAULT
        value = "" if matcher.value == "/" else matcher.value
        if matcher.match is None and value and self._is_wanted:
            positive = self._matches(value)
        elif matcher.match is None:
            positive = not value and not self._is_wanted
        else:
            positive = matcher.match in ("any", "non-null" if self._is_wanted else "null")
        return _Match.POSITIVE if positive else _Match.NEGATIVE


def match_services(
    services: Mapping[int, Service], path: str, criteria: SelectionCriteria
) -> tuple[list[int], dict[int, str]]:
    """Return the positions of the selected `services`, and a reason for every service's outcome."""
    type_key = identifier_key(criteria.service_type or "")
    folded_path = path.casefold().removeprefix("/")
    types = _Category(
        "type",
        criteria.service_type,
        lambda offered: identifier_key(offered) == type_key,
        no_default=criteria.no_default_type,
    )
    paths = _Category(
        "path",
        path if path.strip("/") else None,
        # A link's path has lost one level of escapes, which a Path element may still have.
        lambda offered: _is_stem(offered, folded_path) or _is_stem(unescape(offered), folded_path),
        no_default=criteria.no_default_path,
    )
    judged = {
        position: (types.judge(service.types), paths.judge(service.paths))
        for position, service in services.items()
    }
    declared = [
        matcher.value
        for position, service in services.items()
        if service.media_types and _may_be_selected(judged[position])
        for matcher in service.media_types
        if matcher.value
    ]

    first_reasons = None
    for media_types in _media_types_to_try(declared, criteria):
        check_time()
        chosen, reasons = _highest_scoring(
            {
                position: (*judged[position], media_types.judge(service.media_types))
                for position, service in services.items()
            }
        )
        if chosen:
            return chosen, reasons
        first_reasons = first_reasons or reasons
    return [], first_reasons or {}


def _may_be_selected(judged: tuple[_Judgement, ...]) -> bool:
    return any(each.selects for each in judged) or not any(each.refusal for each in judged)


def _media_types_to_try(declared: list[str], criteria: SelectionCriteria) -> Iterator[_Category]:
    """Yield a category for the media type asked for, or else for each that Accept prefers."""
    category = partial(_Category, "media type", no_default=criteria.no_default_media_type)
    if criteria.media_type or criteria.accept is None:
        key = media_key(criteria.media_type or "")
        if key[0].endswith("/*"):
            yield category(criteria.media_type, lambda offered: is_in_range(offered, key[0]))
        else:
            yield category(criteria.media_type, lambda offered: media_key(offered) == key)
        return
    for preference in preferences(criteria.accept, declared, untyped_first=True):
        wanted = " or ".join(sorted(preference.media_types))
        yield category(wanted, preference.media_types.__contains__)


def _highest_scoring(judged: dict[int, tuple[_Judgement, ...]]) -> tuple[list[int], dict[int, str]]:
    """Return the positions of the highest-scoring services, and a reason for every service."""
    scores: dict[int, int] = {}
    reasons: dict[int, str] = {}
    for position, judgements in judged.items():
        score, reasons[position] = _score(judgements)
        if score is not None:
            scores[position] = score
    best = max(scores.values(), default=0)
    for position, score in scores.items():
        if score < best:
            reasons[position] = "It matches only by default, and another service matches better."
    return [position for position, score in scores.items() if score == best], reasons


def _score(judged: tuple[_Judgement, ...]) -> tuple[int | None, str]:
    """Return a service's score, or None if it is ruled out, and the reason."""
    for judgement in judged:
        if judgement.selects:
            return _SELECTED_OUTRIGHT, f"Its {judgement.label} matches, and that alone selects it."
    for judgement in judged:
        if judgement.refusal:
            return None, judgement.refusal
    positive = [judgement.label for judgement in judged if judgement.match is _Match.POSITIVE]
    if len(positive) == len(judged):
        return _SELECTED_OUTRIGHT, "Its type, path and media type all match."
    if positive:
        return len(positive), f"It matches on {' and '.join(positive)}, and the rest by default."
    return 0, "It matches by default, and no service matches better."


def is_whole_path(offered: str, path: str) -> bool:
    """Return whether the Path element `offered` names all of `path`, and not only its start."""
    whole = path.casefold().strip("/")
    return any(_comparable_path(each).strip("/") == whole for each in (offered, unescape(offered)))


def _is_stem(offered: str, path: str) -> bool:
    """Return whether `offered` starts the case-folded `path` in whole segments and sub-segments."""
    stem = _comparable_path(offered)
    if not stem or not path.startswith(stem):
        return False
    return stem.endswith("/") or path[len(stem) : len(stem) + 1] in ("", "/", "*", "!")


def _comparable_path(path: str) -> str:
    path = path.removeprefix("/")
    xri = xri_or_none(f"=/{path}")
    return (xri.normalised.path_text[1:] if xri else path).casefold()
