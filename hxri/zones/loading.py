"""Reading one zone file into names, collecting every mistake on the way."""

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from hxri.identifiers.grammar import split_prefix
from hxri.identifiers.tree import DEFAULT_LIMITS, Syntax
from hxri.settings.errors import ConfigError
from hxri.settings.key_files import load_certificates
from hxri.settings.toml_files import explain, parse_toml, read_bytes
from hxri.text import EncodingError, clip, decode
from hxri.zones.entry_hints import explain_entry
from hxri.zones.model import NameRecord, Zone
from hxri.zones.schema import HEADER, KEYS, VERSION, NameEntry, ZoneHeader, read_entry
from hxri.zones.tree import ConfiguredZone

FileReader = Callable[[Path], bytes]


class FileUses:
    """Counts how often files serve as a further zone, before any of those zones is loaded.

    A few files that each use the next twice would otherwise make millions of zones.
    """

    def __init__(self, configured: Sequence[ConfiguredZone], read: FileReader) -> None:
        self.files: list[Path] = []  # those that were read for a count that was too high
        self.limit = min((zone.most_reuses for zone in configured), default=0)
        self._tops = [zone.unread_zone.file for zone in configured]
        self._read = read
        self._real = cache(os.path.realpath)
        self._children: dict[str, list[str]] = {}  # by real path
        self._is_counted = False

    def are_too_many(self, file: Path, names: object) -> bool:
        """Return whether `file`, which has these `names`, leads on to zones past the limit."""
        children = self._children[self._real(file)] = list(_child_files(names))
        if children and not self._is_counted:
            self._is_counted = True
            self.files = self._files_if_too_many()
        return bool(children and self.files)

    def _files_if_too_many(self) -> list[Path]:
        waiting: list[tuple[Path, tuple[str, ...]]] = [(file, ()) for file in self._tops]
        seen, read, uses = set(map(self._real, self._tops)), [], len(waiting)
        while waiting and uses - len(seen) <= self.limit:
            file, above = waiting.pop()
            if (real := self._real(file)) in above or len(above) >= DEFAULT_LIMITS.subsegments:
                continue
            if real not in self._children:
                self._children[real] = []
                read.append(file)
                with suppress(ConfigError):
                    if may_have_key(content := self._read(file), "zone"):
                        self._children[real] += _child_files(parse_toml(content, file).get("names"))
            for child in self._children[real]:
                waiting.append((file.parent / child, (*above, real)))
                seen.add(self._real(waiting[-1][0]))
                uses += 1
        return read or self._tops if uses - len(seen) > self.limit else []


def _child_files(names: object) -> Iterator[str]:
    """Yield each `zone` key in a `names` table and in those within it, however faulty they are."""
    waiting = [names]
    while waiting:
        table = waiting.pop()
        for entry in table.values() if isinstance(table, dict) else ():
            if isinstance(entry, dict):
                waiting.append(entry.get("names"))
                if isinstance(file := entry.get("zone"), str) and "\0" not in file:
                    yield file


def may_have_key(content: bytes, key: str) -> bool:
    """Return whether a TOML file may have a key that the regex `key` matches, without parsing."""
    with suppress(EncodingError):
        return bool(re.search(rf"""(?:{key})["']?[ \t]*=|\\[uU]""", decode(content)))
    return True


class ZoneLoader:
    """Loads the file that `zone` starts, but not the files of the zones below it.

    The attributes are complete once `load` is exhausted. A file with `problems` must not be served.
    """

    def __init__(self, zone: Zone, read: FileReader, uses: FileUses) -> None:
        self.problems: list[str] = []
        self.header: ZoneHeader | None = None  # stays None if the file cannot be read at all
        self.child_files: list[Zone] = []  # those below faulty entries too
        self._zone = zone
        self._uses = uses
        self._read = read

    def load(self) -> Iterator[NameRecord]:
        """Yield each name that has no mistake, before the names in its `names` table."""
        zone = self._zone
        try:
            document = parse_toml(self._read(zone.file), zone.file)
        except ConfigError as error:
            self.problems += error.problems
            return
        if _is_its_own_child(zone):
            place = f"{zone.file}: {' > '.join(zone.labels)}"
            self.problems.append(f"{place}: a zone cannot be its own child")
            return
        names = document.pop("names", {})
        if self._uses.are_too_many(zone.file, names):
            self.problems.append(
                f"{zone.file}: files that already serve as a zone are used over "
                f"{self._uses.limit:,} more times; use refs, or raise limits.zone_file_reuses"
            )
            return
        self._check_version(document.pop("version", None))
        header = self._read_header(document)
        if not isinstance(names, Mapping):
            self.problems.append(f"{zone.file}: names should be a table: [names]")
            return
        self.header = header
        yield from self._load_names(zone.with_header(header), names)

    def _check_version(self, version: object) -> None:
        file = self._zone.file
        if version is None or version == str(VERSION):
            self.problems.append(f"{file}: start the file with the line: version = {VERSION}")
        elif version != VERSION or isinstance(version, bool):
            self.problems.append(
                f"{file}: this release reads zone format {VERSION}, not {version!r}; "
                "correct the version or upgrade hxri-resolver"
            )

    def _read_header(self, document: dict[str, Any]) -> ZoneHeader:
        file, inherited = self._zone.file, self._zone.canonical_id
        try:
            header = HEADER.validate_python(document)
        except ValidationError as error:
            for line in explain(error, str(file), KEYS):
                hint = " (names go under [names])" if "unknown" in line else ""
                self.problems.append(line + hint)
            return ZoneHeader()
        declared = split_prefix(header.canonical_id)[1] if header.canonical_id else None
        if inherited and declared and inherited.casefold() != declared.casefold():
            self.problems.append(f"{file}: canonical_id is {inherited} here; remove the line")
        return header

    def _load_names(self, zone: Zone, names: Mapping[str, Any]) -> Iterator[NameRecord]:
        taken: dict[str, str] = {}
        for label, value in names.items():
            try:
                name = read_name(zone, label, value, self._read)
                _claim_subsegments(name, taken)
            except (ValueError, ConfigError) as error:
                place = f"{zone.file}: name {' > '.join(map(clip, (*zone.labels, label)))}"
                self.problems += explain_entry(error, place, label, value)
                below = _below_faulty_entry(zone, label, value)
            else:
                yield name
                below = name.zone_below
            if below and below.starts_a_file:
                self.child_files.append(below)
            elif below:
                yield from self._load_names(below, value["names"])


def read_name(zone: Zone, label: str, value: object, read: FileReader = read_bytes) -> NameRecord:
    """Return the name that `label = value` makes in `zone`, without the names below it.

    Raise ValueError for a mistake in the entry, and ConfigError for one in its certificate file.
    """
    entry = read_entry(value)
    if entry.names:
        entry = replace(entry, names={})
    name = NameRecord(zone=zone, label=label, entry=entry)
    too_deep = len(zone.labels) >= DEFAULT_LIMITS.subsegments
    if len(name.name) > DEFAULT_LIMITS.length or too_deep:
        raise ValueError("with the names above it, this is too long or too deep for an XRI")
    _check_features(name)
    if entry.certificate:
        certificates = load_certificates(zone.file.parent / entry.certificate, read)
        return replace(name, certificates=certificates)
    return name


def _check_features(name: NameRecord) -> None:
    """Raise ValueError if the entry has a key that its zone cannot support."""
    entry = name.entry
    if entry.number is not None and name.zone.canonical_id is None:
        raise ValueError(
            "a number needs one on every name above it, "
            "or canonical_id at the top of a delegated zone"
        )
    if name.zone.syntax is Syntax.V1:
        uses_ref_or_path = any(service.ref or service.path for service in entry.services)
        if entry.ref or entry.canonical_equiv_id or uses_ref_or_path:
            raise ValueError("XRI 1.0 has no ref, path or canonical_equiv_id")
        if name.own_rule.media_types:
            raise ValueError("XRI 1.0 has no url by media type; use services with a media_type")
        if entry.paths:
            raise ValueError("XRI 1.0 has no paths; it appends the whole path to url")
    elif (entry.openid or entry.canonical_equiv_id) and not name.canonical_id:
        raise ValueError('openid and canonical_equiv_id need a CanonicalID: add number = "!1001"')


def _claim_subsegments(name: NameRecord, taken: dict[str, str]) -> None:
    for subsegment in name.subsegments:
        if subsegment in taken:
            raise ValueError(
                f"{subsegment} is taken by {taken[subsegment]}; spellings compare ignoring case"
            )
        taken[subsegment] = name.label


def _below_faulty_entry(zone: Zone, label: str, value: object) -> Zone | None:
    """Return a zone in which to check the names below a faulty entry, so one run reports all."""
    if not isinstance(value, dict) or len(zone.labels) + 1 >= DEFAULT_LIMITS.subsegments:
        return None
    # No sub-segment starts with a question mark, so no descent can reach this key.
    key = f"{zone.key} ?{label}"
    stand_in = NameRecord(zone=zone, label="?", entry=NameEntry())
    below = replace(zone, key=key, labels=(*zone.labels, label), above=stand_in)
    if value.get("zone") and isinstance(value["zone"], str):
        return replace(below, file_key=key, file=zone.file.parent / value["zone"])
    return below if isinstance(value.get("names"), dict) else None


def _is_its_own_child(zone: Zone) -> bool:
    """Return whether the zone's file is among those that lead to it from its configured zone."""
    parents = zone.names_above[-len(zone.labels) :] if zone.labels else []
    return os.path.realpath(zone.file) in {os.path.realpath(name.zone.file) for name in parents}
