"""Explaining a mistake in an entry of [names] by what its writer most likely meant."""

import difflib
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from hxri.identifiers.uris import link_target, web_url
from hxri.selection.criteria import MEDIA_TYPE
from hxri.settings.errors import ConfigError
from hxri.settings.toml_files import explain, invisible_character_in
from hxri.text import clip
from hxri.zones.schema import KEYS, KEYS_BY_PLACE

_KEYS_FOR_LINKS = ("url", "openid", "delegate", "successor")


def explain_entry(error: Exception, place: str, label: str, value: Any) -> list[str]:
    """Return a message for each mistake that `error` found in the entry `label = value`."""
    if isinstance(error, ConfigError):
        return [f"{place}: {problem}" for problem in error.problems]
    if cause := unquoted_dotted_name(label, value):
        return [f"{place}: {cause}"]
    if not isinstance(error, ValidationError):
        return [f"{place}: {error}{_invisible_hint(label, value)}"]
    has_known_keys = any(key in KEYS for key in value)
    lines = []
    for details, line in zip(error.errors(), explain(error, place, KEYS), strict=True):
        if cause := _misplaced_key(details, label, has_known_keys=has_known_keys):
            lines.append(f"{place}: {cause}")
        else:
            lines.append(
                line + _table_hint(details) + _invisible_hint(*details["loc"], details["input"])
            )
    return list(dict.fromkeys(lines))


def unquoted_dotted_name(label: str, value: object) -> str | None:
    """Return advice if an entry reads like `team.contact = "https://…"`, which lacks quotes."""
    if not (label and isinstance(value, dict) and len(value) == 1):
        return None
    [(key, given)] = value.items()
    if key in KEYS and key not in _KEYS_FOR_LINKS and isinstance(given, str) and web_url(given):
        dotted = f"{clip(label)}.{key}"
        return f'it has only a {key}, which is a URL; a name with a dot needs quotes: "{dotted}"'
    return None


def _misplaced_key(details: ErrorDetails, label: str, *, has_known_keys: bool) -> str | None:
    """Return advice if an error comes from a name or path that TOML took for a key.

    TOML reads an unquoted `mary.smith = …` as the table mary with the key smith.
    """
    location, given = details["loc"], details["input"]
    if details["type"] != "unexpected_keyword_argument":
        return None
    key = str(location[-1])
    if MEDIA_TYPE.fullmatch(key):
        return f'URLs by media type go in a table of their own: url = {{ "{clip(key)}" = ... }}'
    if not _is_meant_as_a_name(key, given):
        return None
    if len(location) == 3 and location[0] == "paths":
        return f'a path with a dot needs quotes: "{clip(str(location[1]))}.{_dotted(key, given)}"'
    unknown = f"unknown key {clip(key)}"
    dotted = f'a name with a dot needs quotes: "{clip(label)}.{_dotted(key, given)}"'
    if not has_known_keys:
        return f"{unknown}; {dotted}"
    if isinstance(given, dict):
        return f"{unknown}; a name below {clip(label)} goes in its names table, and {dotted}"
    return (
        f"{unknown}; a line below the table of {clip(label)} belongs to that table, "
        "so move a name of its own to just below [names]"
    )


def _table_hint(details: ErrorDetails) -> str:
    """Return where a key or a table by media type belongs that stands elsewhere, or else ""."""
    location = details["loc"]
    if details["type"] == "unexpected_keyword_argument" and location[-1] in KEYS:
        places = [place for place, keys in KEYS_BY_PLACE.items() if location[-1] in keys]
        return f"; it is for {' or '.join(places)}"
    if location[:1] == ("services",) and "url" in location and isinstance(details["input"], dict):
        return "; a table by media type is for the url of a name or of an entry of paths"
    return ""


def _is_meant_as_a_name(key: str, given: object) -> bool:
    """Return whether an unknown key looks like a name's entry, rather than a misspelt key."""
    if isinstance(given, dict):
        return not difflib.get_close_matches(key, ("paths", "names", "services"), cutoff=0.75)
    is_link = isinstance(given, str) and (given.startswith("/") or link_target(given))
    return bool(is_link) and not difflib.get_close_matches(
        key.lower(), _KEYS_FOR_LINKS, cutoff=0.65
    )


def _dotted(key: str, value: object) -> str:
    """Return the key as it was typed, before TOML made a table at each dot.

    It ends before the first part that is a zone key, such as the `url` of `mary.smith.url`.
    """
    parts = [key]
    while isinstance(value, dict) and value and next(iter(value)) not in KEYS:
        part, value = next(iter(value.items()))
        parts.append(part)
    return clip(".".join(parts))


def _invisible_hint(*values: object) -> str:
    invisible = invisible_character_in("".join(each for each in values if isinstance(each, str)))
    return f"; it holds {invisible}" if invisible else ""
