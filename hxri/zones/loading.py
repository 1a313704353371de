"""A zone file to zones and names, collecting every mistake on the way."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from hxri.identifiers.grammar import split_prefix
from hxri.identifiers.qxri import name_below
from hxri.identifiers.tree import DEFAULT_LIMITS
from hxri.settings.errors import ConfigError
from hxri.settings.key_files import load_certificates
from hxri.settings.toml_files import explain, parse_toml, read_bytes
from hxri.text import clip
from hxri.zones.entries import check_features, number_of, read_entry, subsegment_of
from hxri.zones.entry_hints import explain_entry
from hxri.zones.model import NameRecord, Zone
from hxri.zones.paths import stem_lengths
from hxri.zones.schema import KEYS, VERSION, NameEntry, ZoneHeader

_HEADER = TypeAdapter(ZoneHeader)

FileReader = Callable[[Path], bytes]


@dataclass(frozen=True, slots=True)
class LoadedName:
    record: NameRecord
    subsegments: tuple[str, ...]  # all that it answers to: its own, its number and its aliases


@dataclass(frozen=True, slots=True)
class ZoneFile:
    """A file that is yet to be read."""

    unread_zone: Zone  # has the file's path, and the settings that it inherits
    labels: tuple[str, ...] = ()  # of the names that lead to it
    files_above: tuple[str, ...] = ()  # to notice a file that is its own child


ZonePart = Zone | LoadedName | ZoneFile


class ZoneLoader:
    """Loads one file, and points to its children. One that gave `problems` must not be served."""

    def __init__(self, file: ZoneFile, read: FileReader = read_bytes) -> None:
        self.problems: list[str] = []
        self._file = file
        self._read = read
        self._files_open = file.files_above

    def load(self) -> Iterator[ZonePart]:
        unread_zone, labels = self._file.unread_zone, self._file.labels
        try:
            document = parse_toml(self._read(unread_zone.file), unread_zone.file)
        except ConfigError as error:
            self.problems += error.problems
            return
        real_path = os.path.realpath(unread_zone.file)
        if real_path in self._files_open:
            place = f"{unread_zone.file}: {' > '.join(labels)}"
            self.problems.append(f"{place}: a zone cannot be its own child")
            return
        self._files_open += (real_path,)
        names = document.pop("names", {})
        yield from self._load_names(self._with_header(unread_zone, document), names, labels)

    def _with_header(self, unread_zone: Zone, document: dict[str, Any]) -> Zone:
        version = document.pop("version", None)
        if version is None or version == str(VERSION):
            self.problems.append(
                f"{unread_zone.file}: start the file with the line: version = {VERSION}"
            )
        elif version != VERSION or isinstance(version, bool):
            self.problems.append(
                f"{unread_zone.file}: this release reads zone format {VERSION}, not {version!r}; "
                "correct the version or upgrade hxri-resolver"
            )
        try:
            header = _HEADER.validate_python(document)
        except ValidationError as error:
            for line in explain(error, str(unread_zone.file), KEYS):
                hint = " (names go under [names])" if "unknown" in line else ""
                self.problems.append(line + hint)
            return unread_zone
        inherited = unread_zone.canonical_id
        declared = split_prefix(header.canonical_id)[1] if header.canonical_id else None
        if inherited and declared and inherited.casefold() != declared.casefold():
            self.problems.append(
                f"{unread_zone.file}: canonical_id is {inherited} here; remove the line"
            )
        return replace(
            unread_zone,
            canonical_id=inherited or declared,
            ttl=unread_zone.ttl if header.ttl is None else header.ttl,
            append=header.append or unread_zone.append,
            listed=unread_zone.listed if header.listed is None else header.listed,
        )

    def _load_names(
        self, zone: Zone, names: object, parents: tuple[str, ...]
    ) -> Iterator[ZonePart]:
        if not isinstance(names, Mapping):
            self.problems.append(f"{zone.file}: names should be a table: [names]")
            return
        yield zone
        taken: dict[str, str] = {}
        for label, value in names.items():
            labels = (*parents, label)
            try:
                name = self._load_name(zone, label, read_entry(value), depth=len(labels))
                _claim_subsegments(name, taken)
            except (ValueError, ConfigError) as error:
                place = f"{zone.file}: name {' > '.join(map(clip, labels))}"
                self.problems += explain_entry(error, place, label, value)
                # Go on below a faulty entry, so that one run reports everything.
                below = replace(zone, key=f"{zone.key} {label}")
                if isinstance(value, dict) and len(labels) < DEFAULT_LIMITS.subsegments:
                    yield from self._load_below(below, value, labels)
            else:
                yield name
                if name.record.child_key:
                    child = _zone_below(name.record, key=name.record.child_key)
                    yield from self._load_below(child, value, labels)

    def _load_below(
        self, unread_zone: Zone, table: dict[str, Any], labels: tuple[str, ...]
    ) -> Iterator[ZonePart]:
        if table.get("zone") and isinstance(table["zone"], str):
            unread_zone = replace(unread_zone, file=unread_zone.file.parent / table["zone"])
            yield ZoneFile(unread_zone, labels, self._files_open)
        elif isinstance(table.get("names"), dict):
            yield from self._load_names(unread_zone, table["names"], labels)

    def _load_name(self, zone: Zone, label: str, entry: NameEntry, depth: int) -> LoadedName:
        subsegment = subsegment_of(label, zone.syntax)
        number = number_of(label, entry, zone)
        others = [
            subsegment_of(key, zone.syntax) for key in (number, *entry.aliases) if key is not None
        ]
        name = name_below(zone.name, subsegment, zone.syntax)
        if depth > DEFAULT_LIMITS.subsegments or len(name) > DEFAULT_LIMITS.length:
            raise ValueError("with the names above it, this is too long or too deep for an XRI")
        check_features(entry, number, zone)

        certificates: tuple[str, ...] = ()
        if entry.certificate:
            certificates = load_certificates(zone.file.parent / entry.certificate, self._read)
        has_child_zone = bool(entry.zone) or entry.names is not None
        record = NameRecord(
            zone=zone,
            name=name,
            label=label,
            entry=entry,
            number=number,
            child_key=f"{zone.key} {subsegment}" if has_child_zone else None,
            certificates=certificates,
            stem_lengths=stem_lengths(entry.paths) if entry.paths else None,
        )
        return LoadedName(record, subsegments=tuple(dict.fromkeys((subsegment, *others))))


def _claim_subsegments(name: LoadedName, taken: dict[str, str]) -> None:
    for key in name.subsegments:
        if key in taken:
            raise ValueError(f"{key} is taken by {taken[key]}; spellings compare ignoring case")
        taken[key] = name.record.label


def _zone_below(record: NameRecord, *, key: str) -> Zone:
    zone = record.zone
    return replace(
        zone,
        key=key,
        name=record.name,
        canonical_id=record.canonical_id,
        hidden=zone.hidden or not zone.listed,
        active=record.is_active,
        contact=record.contact,
    )
