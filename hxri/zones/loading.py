"""A zone file to zones and names, collecting every mistake on the way."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from hxri.identifiers.parsing import split_prefix
from hxri.identifiers.qxri import name_below
from hxri.identifiers.tree import DEFAULT_LIMITS
from hxri.settings.key_files import load_certificate
from hxri.settings.toml_files import ConfigError, explain, parse_toml, read_bytes
from hxri.text import clip
from hxri.zones.entries import check_features, explain_entry, number_of, read_entry, subsegment_of
from hxri.zones.model import Record, Zone
from hxri.zones.schema import KEYS, VERSION, NameEntry, ZoneHeader

_HEADER = TypeAdapter(ZoneHeader)

Reader = Callable[[Path], bytes]


@dataclass(frozen=True, slots=True)
class Name:
    """A record, and the canonical sub-segments that it answers to in its zone."""

    zone: Zone
    record: Record
    keys: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class ZoneFile:
    """A file that is yet to be read. `blank` names it, and holds what it inherits."""

    blank: Zone
    labels: tuple[str, ...] = ()  # of the names that lead to it
    files_above: tuple[str, ...] = ()


Found = Zone | Name | ZoneFile


class ZoneLoader:
    """Loads one file, and points to its children. One that gave `problems` must not be served."""

    def __init__(self, file: ZoneFile, read: Reader = read_bytes) -> None:
        self.problems: list[str] = []
        self._file = file
        self._read = read
        self._files_open = file.files_above

    def load(self) -> Iterator[Found]:
        blank, labels = self._file.blank, self._file.labels
        try:
            document = parse_toml(self._read(blank.file), blank.file)
        except ConfigError as error:
            self.problems += error.problems
            return
        real_path = os.path.realpath(blank.file)
        if real_path in self._files_open:
            place = f"{blank.file}: {' > '.join(labels)}"
            self.problems.append(f"{place}: a zone cannot be its own child")
            return
        self._files_open += (real_path,)
        names = document.pop("names", {})
        yield from self._names(self._with_header(blank, document), names, labels)

    def _with_header(self, blank: Zone, document: dict[str, Any]) -> Zone:
        version = document.pop("version", None)
        if version is None:
            self.problems.append(f"{blank.file}: start the file with the line: version = {VERSION}")
        elif version != VERSION or isinstance(version, bool):
            self.problems.append(
                f"{blank.file}: this release reads zone format {VERSION}, not {version!r}; "
                "correct the version or upgrade hxri-resolver"
            )
        try:
            header = _HEADER.validate_python(document)
        except ValidationError as error:
            lines = explain(error, str(blank.file), KEYS)
            self.problems += [
                f"{x} (names go under [names])" if "unknown" in x else x for x in lines
            ]
            return blank
        declared = header.canonical_id and split_prefix(header.canonical_id)[1]
        if declared and (blank.canonical_id or declared).casefold() != declared.casefold():
            self.problems.append(
                f"{blank.file}: canonical_id is {blank.canonical_id} here; remove the line"
            )
        return replace(
            blank,
            canonical_id=blank.canonical_id or declared,
            ttl=blank.ttl if header.ttl is None else header.ttl,
            append=header.append or blank.append,
            listed=blank.listed if header.listed is None else header.listed,
        )

    def _names(self, zone: Zone, names: object, parents: tuple[str, ...]) -> Iterator[Found]:
        if not isinstance(names, Mapping):
            self.problems.append(f"{zone.file}: names should be a table: [names]")
            return
        yield zone
        taken: dict[str, str] = {}
        for label, value in names.items():
            labels = (*parents, label)
            try:
                name = self._name(zone, label, read_entry(value), len(labels))
                _claim(name, taken)
            except (ValueError, ConfigError) as error:
                place = f"{zone.file}: name {' > '.join(map(clip, labels))}"
                self.problems += explain_entry(error, place, label, value)
                # Go on below a faulty entry, so that one run reports everything.
                below = replace(zone, key=f"{zone.key} {label}")
                if isinstance(value, dict) and len(labels) < DEFAULT_LIMITS.subsegments:
                    yield from self._below(below, value, labels)
            else:
                yield name
                if name.record.child:
                    yield from self._below(_child_of(name, name.record.child), value, labels)

    def _below(
        self, blank: Zone, table: dict[str, Any], labels: tuple[str, ...]
    ) -> Iterator[Found]:
        if table.get("zone") and isinstance(table["zone"], str):
            blank = replace(blank, file=blank.file.parent / table["zone"])
            yield ZoneFile(blank, labels, self._files_open)
        elif isinstance(table.get("names"), dict):
            yield from self._names(blank, table["names"], labels)

    def _name(self, zone: Zone, label: str, entry: NameEntry, depth: int) -> Name:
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
            certificates = (load_certificate(zone.file.parent / entry.certificate, self._read),)
        child = f"{zone.key} {subsegment}" if entry.zone or entry.names is not None else None
        record = Record(name, label, entry, number, child, certificates)
        return Name(zone, record, tuple(dict.fromkeys((subsegment, *others))))


def _claim(name: Name, taken: dict[str, str]) -> None:
    for key in name.keys:
        if key in taken:
            raise ValueError(f"{key} is taken by {taken[key]}; spellings compare ignoring case")
        taken[key] = name.record.label


def _child_of(name: Name, key: str) -> Zone:
    zone, record = name.zone, name.record
    return replace(
        zone,
        key=key,
        name=record.name,
        canonical_id=zone.canonical_id_of(record.number),
        hidden=zone.hidden or not zone.listed,
        active=zone.active and not record.entry.inactive,
    )
