"""Service selection in an XRDS descriptor, by the rules of XRI Resolution 2.0."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum

from hxri.descriptors.model import Matcher, Service
from hxri.identifiers.xri import identifier_key, xri_or_none
from hxri.resolution.media import media_key
from hxri.resolution.query import Query
from hxri.text import clip


class _Match(IntEnum):
    NEGATIVE = 0
    DEFAULT = 1
    POSITIVE = 2


_SELECTED_OUTRIGHT = 4  # above any count of positive categories


@dataclass(frozen=True, slots=True)
class _Category:
    label: str
    wanted: str | None
    same: Callable[[str, str], bool]
    no_default: bool

    def judge(self, matcher: Matcher) -> _Match:
        if matcher.match == "default":
            return _Match.DEFAULT
        value = "" if matcher.value == "/" else matcher.value
        if matcher.match is None and value and self.wanted:
            positive = self.same(value, self.wanted)
        elif matcher.match is None:
            positive = not value and not self.wanted
        else:
            positive = matcher.match in ("any", "non-null" if self.wanted else "null")
        return _Match.POSITIVE if positive else _Match.NEGATIVE

    def refusal(self, by_default: bool) -> str:
        if by_default:
            return f"It could match the {self.label} only by default, and defaults are off."
        if self.wanted:
            return f"It is not for the {self.label} {clip(self.wanted)}."
        return f"It needs a {self.label}, and none was asked for."


def match_services(
    services: Mapping[int, Service], query: Query, path: str, media_type: str | None
) -> tuple[list[int], dict[int, str]]:
    """The positions of the services that are selected, and the rule that decided each."""
    categories = (
        _Category("type", query.service_type, _same_type, query.no_default_type),
        _Category("path", path if path.strip("/") else None, _is_stem, query.no_default_path),
        _Category("media type", media_type, _same_media_type, query.no_default_media_type),
    )
    scores: dict[int, int] = {}
    reasons: dict[int, str] = {}
    for position, service in services.items():
        score, reasons[position] = _score(service, categories)
        if score is not None:
            scores[position] = score
    best = max(scores.values(), default=0)
    for position, score in scores.items():
        if score < best:
            reasons[position] = "It matches only by default, and another service matches better."
    return [position for position, score in scores.items() if score == best], reasons


def fits_but_for_media_type(service: Service, query: Query, path: str) -> bool:
    untyped = replace(service, media_types=(Matcher("", "any"),))
    return bool(match_services({0: untyped}, query, path, None)[0])


def _score(service: Service, categories: tuple[_Category, ...]) -> tuple[int | None, str]:
    positive, refusal = [], None
    all_matchers = (service.types, service.paths, service.media_types)
    for category, matchers in zip(categories, all_matchers, strict=True):
        matches = [(category.judge(matcher), matcher.select) for matcher in matchers]
        best, select = max(matches, default=(_Match.DEFAULT, False))
        if best is _Match.POSITIVE and select:
            return _SELECTED_OUTRIGHT, f'Its {category.label} matches and has select="true".'
        if best is _Match.POSITIVE:
            positive.append(category.label)
        elif best is _Match.NEGATIVE or category.no_default:
            refusal = refusal or category.refusal(by_default=best is _Match.DEFAULT)
    if refusal:
        return None, refusal
    if len(positive) == len(categories):
        return _SELECTED_OUTRIGHT, "Its type, path and media type all match."
    if positive:
        return len(positive), f"It matches on {' and '.join(positive)}, and the rest by default."
    return 0, "It matches by default, and no service matches better."


def _same_type(offered: str, wanted: str) -> bool:
    return identifier_key(offered) == identifier_key(wanted)


def _same_media_type(offered: str, wanted: str) -> bool:
    return media_key(offered) == media_key(wanted)


def _is_stem(offered: str, path: str) -> bool:
    """Whether `offered` starts `path` in whole segments and sub-segments."""
    stem, path = _comparable_path(offered), path.casefold().removeprefix("/")
    if not stem or not path.startswith(stem):
        return False
    return stem.endswith("/") or path[len(stem) : len(stem) + 1] in ("", "/", "*", "!")


def _comparable_path(path: str) -> str:
    path = path.removeprefix("/")
    xri = xri_or_none(f"=/{path}")
    return (xri.normalised.path_text[1:] if xri else path).casefold()
