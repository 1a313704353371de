"""Making `Settings` from a file, environment variables and the defaults."""

import os
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from hxri.settings.errors import ConfigError
from hxri.settings.schema import SECTIONS, RootSettings, Settings
from hxri.settings.toml_files import explain, read_toml

DEMO_SETTINGS = Path(__file__).parent.parent / "zones" / "demo" / "hxri.toml"

# Hosting platforms set these variables, each of which stands for one of ours.
_PLATFORM_VARIABLES = {"WEB_CONCURRENCY": "HXRI_SERVER_WORKERS", "REDIS_URL": "HXRI_CACHE_URL"}
_TABLES = (Settings, RootSettings, *SECTIONS.values())
_KNOWN_KEYS = [key.name for table in _TABLES for key in fields(table)]
_TOP_LEVEL_KEYS = {"roots", "zones", *SECTIONS}


def load_settings(path: Path | None, environment: Mapping[str, str] = os.environ) -> Settings:
    """Return the settings in the file `path`, overridden by `environment`, or raise ConfigError.

    With no file, or one that has neither roots nor zones, the demo zones are the roots.
    """
    document = read_toml(path) if path else {}
    if "names" in document and not document.keys() & _TOP_LEVEL_KEYS:
        raise ConfigError(
            [f"{path}: is a zone file; give the settings file that names it, such as hxri.toml"]
        )
    if "roots" not in document and "zones" not in document:
        document["roots"] = _demo_roots()
    origins = [str(path)] if path else []
    origins += _apply_environment(document, environment)
    return validate_settings(
        document,
        folder=path.parent if path else Path(),
        origin=" and ".join(origins) or "settings",
    )


def validate_settings(document: object, *, folder: Path, origin: str) -> Settings:
    """Return parsed TOML as `Settings`, or raise ConfigError with a line for each mistake.

    Relative paths start at `folder`. Messages name `origin` as the place of a mistake.
    """
    try:
        return TypeAdapter(Settings).validate_python(document, context=folder)
    except ValidationError as error:
        raise ConfigError(explain(error, origin, _KNOWN_KEYS)) from None


def _apply_environment(document: dict[str, Any], environment: Mapping[str, str]) -> list[str]:
    """Write the environment's settings into `document`, and return the variables that were used.

    HXRI_CACHE_URL sets `url` in [cache], and so on.
    """
    used = []
    for variable in (*_PLATFORM_VARIABLES, *sorted(environment)):
        found = re.fullmatch(r"HXRI_([A-Z]+)_(\w+)", _PLATFORM_VARIABLES.get(variable, variable))
        if not found or not environment.get(variable):
            continue
        section, key = found[1].lower(), found[2].lower()
        if section not in SECTIONS:
            continue
        table = document.setdefault(section, {})
        if not isinstance(table, dict):
            continue  # validation reports that
        if variable in _PLATFORM_VARIABLES and key in table:
            continue  # the settings file outranks a platform's variable
        default = getattr(SECTIONS[section], key, None)
        table[key] = _parse_value(environment[variable], default)
        used.append(variable)
    return used


def _parse_value(text: str, default: object) -> object:
    """Parse a variable's text for a setting whose type `default` shows.

    Besides TOML, a flag may be 1 or 0, and a list may be written `a,b`.
    """
    if isinstance(default, bool):
        return {"true": True, "1": True, "false": False, "0": False}.get(text.lower(), text)
    if isinstance(default, str):
        return text
    with suppress(ValueError):
        return tomllib.loads(f"value = {text}")["value"]
    return text.replace(",", " ").split() if isinstance(default, tuple) else text


def are_settings(document: Mapping[str, object]) -> bool:
    """Return whether parsed TOML looks like a settings file, and not like a zone file."""
    return "names" not in document and bool(document.keys() & _TOP_LEVEL_KEYS)


def uses_demo_zones(settings: Settings) -> bool:
    """Return whether any root is served from the demo zones that come with the package."""
    files = (root.zone for root in settings.roots if root.zone)
    return any(file.parent.resolve() == DEMO_SETTINGS.parent.resolve() for file in files)


def _demo_roots() -> list[dict[str, object]]:
    roots = read_toml(DEMO_SETTINGS)["roots"]
    return [root | {"zone": DEMO_SETTINGS.with_name(root["zone"])} for root in roots]
