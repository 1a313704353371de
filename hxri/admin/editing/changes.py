"""What setting and retiring a name change in its entry. Each returns remarks for the operator."""

from datetime import UTC, datetime
from typing import Any

from hxri.admin.editing.locating import Place
from hxri.admin.editing.toml_text import value_text
from hxri.admin.editing.zone_file import ZoneEdit
from hxri.settings.errors import ConfigError
from hxri.zones.paths import PathEntry
from hxri.zones.schema import read_entry

Keys = dict[str, Any]


def set_url(
    zone: ZoneEdit, place: Place, url: str, *, title: str | None = None, force: bool = False
) -> list[str]:
    """An empty `title` removes it. Only with `force` does a name lose its ref or its retirement."""
    entry = zone.entry_at(place.labels) or {}
    obstacles = _obstacles(entry)
    as_written = " and ".join(f"{key} = {value_text(value)}" for key, value in obstacles.items())
    if obstacles and not force:
        raise ConfigError([f"{place.name} has {as_written}; to remove that, add --force"])
    remarks = [f"Removed {as_written}"] if obstacles else []
    changes: Keys = dict.fromkeys(obstacles)

    if place.path:
        paths = entry.get("paths", {})
        if not isinstance(paths, dict):
            raise ConfigError([f"{place.name}: its paths should be a table; run: hxri check"])
        key = _key_for(place.path, paths)
        previous = [paths[key]] if key in paths else []
        changes["paths"] = paths | {key: url}
    else:
        written = entry.get("url")
        if isinstance(written, list):
            previous, changes["url"] = written, _with_first(written, url)
        else:
            previous, changes["url"] = [written] if written else [], url
        if len(previous) > 1:
            remarks.append(f"Its mirrors stay: {' '.join(map(str, changes['url'][1:]))}")
    if title is not None:
        changes["title"] = title or None

    if previous and previous[0] != url:
        remarks.insert(0, f"It led to {previous[0]}")
    if len(place.labels) > 1 and zone.entry_at(place.labels[:-1]) is None:
        remarks.append(f"The name above it, {place.labels[-2]}, is new too.")
    if entry.get("inactive"):
        remarks.append("It does not answer while it has inactive = true.")
    if place.closed_parent:
        remarks.append(f"It does not answer, since {place.closed_parent} above it does not.")
    zone.update(place.labels, changes)
    return remarks


def retire(zone: ZoneEdit, place: Place, reason: str, *, successor: str | None = None) -> list[str]:
    """Its other keys stay, as a record and so that no one else takes its aliases or number."""
    if place.path:
        raise ConfigError([f"only a whole name retires, such as {place.name}; a path can be set"])
    entry = zone.entry_at(place.labels)
    if entry is None:
        file = place.file.file
        raise ConfigError([f"{file}: has no name {place.name}; to list them, run: hxri names"])
    changes: Keys = {"retired": reason}
    if successor is not None:
        changes["successor"] = successor or None
    remarks = [
        f"Replaced {key} = {value_text(entry[key])}"
        for key, value in changes.items()
        if entry.get(key, value) != value
    ]
    if entry.keys() & {"names", "zone", "delegate"}:
        remarks.append("The names below it stop answering too.")
    zone.update(place.labels, changes)
    return remarks


def _obstacles(entry: Keys) -> Keys:
    """The keys that would keep visitors from a URL."""
    keys = ["ref", "retired"]
    if _has_expired(entry):
        keys += ["expires", "successor"]
    elif "expires" not in entry:
        keys.append("successor")
    return {key: entry[key] for key in keys if key in entry}


def _has_expired(entry: Keys) -> bool:
    try:
        expires = read_entry({"expires": entry["expires"]}).expires
    except (KeyError, ValueError):  # it has none, or a mistake that validation reports
        return False
    return expires is not None and expires <= datetime.now(UTC)


def _with_first(mirrors: list[str], url: str) -> list[str]:
    """Visitors are sent to the first. A URL that is a mirror already moves up to that place."""
    others = [mirror for mirror in mirrors if mirror != url] if url in mirrors else mirrors[1:]
    return [url, *others]


def _key_for(path: str, paths: Keys) -> str:
    """The key that stands for this path already, in whichever spelling, or else the path."""
    wanted = PathEntry(path, "")
    alike = [
        entry
        for entry in (PathEntry(key, "") for key in paths)
        if entry.takes_rest == wanted.takes_rest and entry.stem.casefold() == wanted.stem.casefold()
    ]
    if len(alike) > 1:  # they differ only by case, so case counts
        alike = [entry for entry in alike if entry.stem == wanted.stem]
    return alike[0].key if alike else path
