"""The tables of the index, and the JSON in their rows."""

import json
from dataclasses import asdict, dataclass, fields
from datetime import datetime
from pathlib import Path
from typing import Any

from hxri.descriptors.model import Append
from hxri.identifiers.tree import Syntax
from hxri.zones.index.stamps import FileStamp
from hxri.zones.model import NameRecord, Zone
from hxri.zones.schema import NameEntry, ServiceEntry

# Raise this with any change to what an index holds. Each version has its own file.
TABLES_VERSION = 6

TABLES = """
CREATE TABLE manifest (manifest TEXT, zone_texts BLOB);
CREATE TABLE zones (key TEXT PRIMARY KEY, zone TEXT) WITHOUT ROWID;
-- In the order of the files. Only a listed name has `searched` text.
CREATE TABLE names (id INTEGER PRIMARY KEY, zone TEXT, active INTEGER, searched TEXT, record TEXT);
-- Each name's own sub-segment, its number and its aliases, and their plain spellings.
CREATE TABLE keys (zone TEXT, key TEXT, name INTEGER, PRIMARY KEY (zone, key)) WITHOUT ROWID;
-- `name` is the zone's key and the name's label. `stem` is case-folded.
CREATE TABLE paths (
    name TEXT, stem TEXT, key TEXT, destination TEXT, PRIMARY KEY (name, stem, key)
) WITHOUT ROWID;
-- The listed names, numbered from 1 in the order in which they are shown.
CREATE TABLE directory (position INTEGER PRIMARY KEY, name INTEGER, searched TEXT);
-- The sub-segment and the aliases of each listed name, as spellings.py compares them.
CREATE TABLE spellings (
    zone TEXT, spelling TEXT, name INTEGER, PRIMARY KEY (zone, spelling, name)
) WITHOUT ROWID;
"""

_STORED_FIELDS = {
    NameRecord: [field for field in fields(NameRecord) if field.name != "zone"],
    NameEntry: [field for field in fields(NameEntry) if field.name not in ("names", "paths")],
    ServiceEntry: list(fields(ServiceEntry)),
}


@dataclass(frozen=True, slots=True)
class Manifest:
    """What an index was made from, and what was wrong with that."""

    edition: int  # one more than that of the index before it
    started_ns: int  # when its compiler started
    digest: str  # of the zone texts
    stamps: dict[Path, FileStamp]
    problems: list[str]
    root_problems: list[str]  # those in the files that the settings name

    @property
    def sealed_ns(self) -> int:
        """The modification time that its file is given. Any other shows that it was written to."""
        step = 2 * 10**9  # the coarsest that file systems count in
        return (self.started_ns // step - 1) * step


def manifest_to_json(manifest: Manifest) -> str:
    stamps = {str(path): stamp for path, stamp in manifest.stamps.items()}
    return json.dumps(asdict(manifest) | {"stamps": stamps})


def manifest_from_json(text: str) -> Manifest:
    values = json.loads(text)
    values["stamps"] = {Path(path): FileStamp(*stamp) for path, stamp in values["stamps"].items()}
    return Manifest(**values)


def zone_to_json(zone: Zone) -> str:
    return json.dumps(
        {field.name: getattr(zone, field.name) for field in fields(zone)}, default=str
    )


def zone_from_json(text: str) -> Zone:
    values = _with_python_types(json.loads(text))
    values.update(file=Path(values["file"]), syntax=Syntax(values["syntax"]))
    return Zone(**values)


def paths_key(record: NameRecord) -> str:
    return f"{record.zone.key} {record.label}"


def record_to_json(record: NameRecord) -> str:
    return _ENCODER.encode(record)


def record_from_json(text: str, zone: Zone) -> NameRecord:
    values = json.loads(text, object_hook=_with_python_types)
    entry = values.pop("entry")
    services = tuple(ServiceEntry(**service) for service in entry.pop("services", ()))
    return NameRecord(zone=zone, entry=NameEntry(services=services, **entry), **values)


def _as_json_value(value: NameRecord | NameEntry | ServiceEntry | datetime) -> object:
    """Defaults are left out, and so is what has rows of its own: zones, names below, paths."""
    if isinstance(value, datetime):
        return value.isoformat()
    return {
        field.name: held
        for field in _STORED_FIELDS[type(value)]
        if (held := getattr(value, field.name)) != field.default
    }


def _with_python_types(table: dict[str, Any]) -> dict[str, Any]:
    values = {key: tuple(held) if isinstance(held, list) else held for key, held in table.items()}
    if "append" in values:
        values["append"] = Append(table["append"])
    if "expires" in values:
        values["expires"] = datetime.fromisoformat(table["expires"])
    return values


_ENCODER = json.JSONEncoder(default=_as_json_value, separators=(",", ":"))
