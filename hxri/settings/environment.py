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
        if not found or not environment.get(variable):
            continue
        section, key = found[1].lower(), found[2].lower()
        if section not in sections:
            continue
        table = document.setdefault(section, {})
        if not isinstance(table, dict):
            continue  # validation reports that
        if variable in _PLATFORM_VARIABLES and key in table:
            continue  # the settings file outranks a platform's variable
        default = getattr(sections[section], key, None)
        table[key] = _parse_value(environment[variable], default)
        used.append(variable)
    return used


def _parse_value(text: str, default: object) -> object:
    """Read TOML, and also 1 or 0 for a flag and `a,b` for a list. `default` shows the type."""
    if isinstance(default, bool):
        return {"true": True, "1": True, "false": False, "0": False}.get(text.lower(), text)
    if isinstance(default, str):
        return text
    with suppress(ValueError):
        return tomllib.loads(f"value = {text}")["value"]
    return text.replace(",", " ").split() if isinstance(default, tuple) else text
