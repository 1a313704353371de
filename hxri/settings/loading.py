"""Making `Settings` from a file, the environment and the defaults."""

import os
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from hxri.settings.environment import apply_environment
from hxri.settings.errors import ConfigError
from hxri.settings.schema import SECTIONS, RootSettings, Settings
from hxri.settings.toml_files import explain, read_toml

DEMO_SETTINGS = Path(__file__).parent.parent / "zones" / "demo" / "hxri.toml"

_TABLES = (Settings, RootSettings, *SECTIONS.values())
_KNOWN_KEYS = [key.name for table in _TABLES for key in fields(table)]
_TOP_LEVEL_KEYS = {"roots", "zones", *SECTIONS}


def load_settings(path: Path | None, environment: Mapping[str, str] = os.environ) -> Settings:
    """With no file, or one that has neither roots nor zones, the demo zones are the roots."""
    document = read_toml(path) if path else {}
    if "names" in document and not document.keys() & _TOP_LEVEL_KEYS:
        raise ConfigError(
            [f"{path}: is a zone file; give the settings file that names it, such as hxri.toml"]
        )
    if "roots" not in document and "zones" not in document:
        document["roots"] = _demo_roots()
    origins = [str(path)] if path else []
    origins += apply_environment(document, environment, SECTIONS)
    return validate_settings(
        document,
        folder=path.parent if path else Path(),
        origin=" and ".join(origins) or "settings",
    )


def validate_settings(document: object, *, folder: Path, origin: str) -> Settings:
    """Relative paths start at `folder`. Messages name `origin` as the place of a mistake."""
    try:
        return TypeAdapter(Settings).validate_python(document, context=folder)
    except ValidationError as error:
        raise ConfigError(explain(error, origin, _KNOWN_KEYS)) from None


def are_settings(document: Mapping[str, object]) -> bool:
    """As against a zone file, which is easily given in their place."""
    return "names" not in document and bool(document.keys() & _TOP_LEVEL_KEYS)


def uses_demo_zones(settings: Settings) -> bool:
    files = (root.zone for root in settings.roots if root.zone)
    return any(file.parent.resolve() == DEMO_SETTINGS.parent.resolve() for file in files)


def _demo_roots() -> list[dict[str, object]]:
    roots = read_toml(DEMO_SETTINGS)["roots"]
    return [root | {"zone": DEMO_SETTINGS.with_name(root["zone"])} for root in roots]
