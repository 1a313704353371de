"""Settings from environment variables."""

import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

# The names that hosting platforms set, and the settings that they stand for.
_PLATFORM_VARIABLES = {"WEB_CONCURRENCY": "HXRI_SERVER_WORKERS", "REDIS_URL": "HXRI_CACHE_URL"}


def apply_environment(
    document: dict[str, Any], environment: Mapping[str, str], sections: Mapping[str, type]
) -> list[str]:
    """HXRI_CACHE_URL sets `url` in [cache], and so on. Returns the variables that were used."""
    used = []
    for variable in (*_PLATFORM_VARIABLES, *sorted(environment)):
        found = re.fullmatch(r"HXRI_([A-Z]+)_(\w+)", _PLATFORM_VARIABLES.get(variable, variable))
        if not found or found[1].lower() not in sections or not environment.get(variable):
            continue
        table, key = document.setdefault(found[1].lower(), {}), found[2].lower()
        # A platform's variable is a default, not an order.
        if isinstance(table, dict) and not (variable in _PLATFORM_VARIABLES and key in table):
            table[key] = _value(
                environment[variable], getattr(sections[found[1].lower()], key, None)
            )
            used.append(variable)
    return used


def _value(text: str, default: object) -> object:
    """A TOML value, or the way a shell user would write one of `default`'s kind."""
    if isinstance(default, bool):
        return {"true": True, "1": True, "false": False, "0": False}.get(text.lower(), text)
    with suppress(ValueError):
        return tomllib.loads(f"value = {text}")["value"]
    return text.replace(",", " ").split() if isinstance(default, tuple) else text
