"""Zone files to zones, collecting every mistake on the way."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from hxri.descriptors.signatures import SignatureError, read_certificate
from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.parsing import split_prefix
from hxri.identifiers.parts import DEFAULT_LIMITS, Syntax
from hxri.identifiers.xri import XRI
from hxri.text import clip
from hxri.toml_files import ConfigError, explain, read_bytes, read_toml
from hxri.zones.schema import KEYS, VERSION, NameEntry, ZoneHeader, check_link
from hxri.zones.zone import Record, Zone

_ENTRY = TypeAdapter(NameEntry)
_HEADER = TypeAdapter(ZoneHeader)

Stamp = tuple[int, int, int] | None


def stamp_of(path: Path) -> Stamp:
    """Something that changes when the file is edited, replaced or removed."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


def subsegment_of(label: str, syntax: Syntax) -> str:
    """The canonical sub-segment that a key of [names] stands for."""
    try:
        xri = XRI.from_text(f"={label}", syntax)
    except XRISyntaxError as error:
        hint = "; leave out the root, which the settings give" if label[:1] in "=@+$" else ""
        raise ValueError(f"not a valid name: {error.message}{hint}") from None
    parts = xri.normalised.subsegments
    if len(parts) != 1 or not parts[0].value or xri.path or xri.written.tail_text:
        raise ValueError("a name here is one sub-segment; put deeper ones under its names table")
    return parts[0].qualified


def load_certificate(path: Path) -> str:
    try:
        return read_certificate(read_bytes(path))
    except SignatureError as error:
        raise ConfigError([f"{path}: {error}"]) from None


class ZoneLoader:
    """Loads the zone of `name` with its children. One that gave `problems` must not be served."""

    def __init__(self, name: str) -> None:
        self.problems: list[str] = []
        self.stamps: dict[Path, Stamp] = {}
        self._name = name
        self._open_files: list[Path] = []

    def load(self, blank: Zone, parents: tuple[str, ...] = ()) -> Zone:
        """`blank` says which file to read, and holds what the file inherits."""
        path = blank.file
        self.stamps[path] = stamp_of(path)  # before reading, so that no edit is missed
        try:
            document = read_toml(path)
        except ConfigError as error:
            self.problems += error.problems
            return blank
        if path.resolve() in self._open_files:
            self.problems.append(f"{path}: {' > '.join(parents)}: a zone cannot be its own child")
            return blank
        names = document.pop("names", {})
        zone = self._with_header(blank, document)
        self._open_files.append(path.resolve())
        self._add_names(zone, names, parents)
        self._open_files.pop()
        return zone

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

    def _add_names(self, zone: Zone, names: object, parents: tuple[str, ...]) -> None:
        if not isinstance(names, Mapping):
            self.problems.append(f"{zone.file}: names should be a table: [names]")
            return
        for label, value in names.items():
            labels = (*parents, label)
            place = f"{zone.file}: name {' > '.join(map(clip, labels))}"
            try:
                self._add(zone, labels, _entry(value))
            except ValidationError as error:
                self.problems += _explain_entry(error, place, label, value)
                self._check_children(zone, value, labels)
            except ValueError as error:
                self.problems.append(f"{place}: {error}")
            except ConfigError as error:
                self.problems += [f"{place}: {problem}" for problem in error.problems]

    def _check_children(self, zone: Zone, faulty: dict[str, Any], labels: tuple[str, ...]) -> None:
        """Go on below a faulty entry, so that one run reports everything."""
        below = replace(zone, records={})
        if isinstance(faulty.get("zone"), str):
            self.load(replace(below, file=zone.file.parent / faulty["zone"]), labels)
        elif isinstance(faulty.get("names"), dict) and len(labels) < DEFAULT_LIMITS.subsegments:
            self._add_names(below, faulty["names"], labels)

    def _add(self, zone: Zone, labels: tuple[str, ...], entry: NameEntry) -> None:
        label = labels[-1]
        subsegment = subsegment_of(label, zone.syntax)
        number = _number(label, entry, zone)
        other_keys = [
            subsegment_of(key, zone.syntax) for key in (number, *entry.aliases) if key is not None
        ]
        length = len(self._name) + len(labels) + sum(map(len, labels[:-1])) + len(subsegment)
        if len(labels) > DEFAULT_LIMITS.subsegments or length > DEFAULT_LIMITS.length:
            raise ValueError("with the names above it, this is too long or too deep for an XRI")

        child = None
        if entry.zone or entry.names is not None:
            child = replace(zone, canonical_id=zone.canonical_id_of(number), records={})
            if entry.zone:
                child = self.load(replace(child, file=zone.file.parent / entry.zone), labels)
            else:
                self._add_names(child, entry.names, labels)
        certificates: tuple[str, ...] = ()
        if entry.certificate:
            path = zone.file.parent / entry.certificate
            self.stamps[path] = stamp_of(path)
            certificates = (load_certificate(path),)

        record = Record(subsegment, label, entry, number, child, certificates)
        for key in (subsegment, *other_keys):
            other = zone.records.setdefault(key, record)
            if other is not record:
                raise ValueError(
                    f"{key} is taken by {other.label}; spellings compare ignoring case"
                )
        _check_features(entry, number, zone)


def _entry(value: object) -> NameEntry:
    if isinstance(value, str):
        return NameEntry(url=(check_link(value),))
    if not isinstance(value, dict):
        raise ValueError("should be a URL in quotes, or a table")
    return _ENTRY.validate_python(value)


def _explain_entry(error: ValidationError, place: str, label: str, value: Any) -> list[str]:
    """TOML reads an unquoted `mary.smith = …` as the table mary with the key smith."""
    lines = explain(error, place, KEYS)
    if not any(key in KEYS for key in value) and "did you mean" not in lines[0]:
        lines[0] += f'; a name with a dot needs quotes: "{label}.{next(iter(value))}"'
    return lines


def _number(label: str, entry: NameEntry, zone: Zone) -> str | None:
    persistent = zone.syntax.persistent
    if entry.number is None:
        return label if label.startswith(persistent) else None
    if zone.canonical_id is None:
        raise ValueError(
            "a number needs one on every name above it, "
            "or canonical_id at the top of a delegated zone"
        )
    # As written: OpenID sites compare a CanonicalID letter for letter.
    return persistent + entry.number.removeprefix(persistent)


def _check_features(entry: NameEntry, number: str | None, zone: Zone) -> None:
    if zone.syntax is Syntax.V1:
        if entry.ref or entry.canonical_equiv_id or any(s.ref or s.path for s in entry.services):
            raise ValueError("XRI 1.0 has no ref, path or canonical_equiv_id")
    elif (entry.openid or entry.canonical_equiv_id) and not zone.canonical_id_of(number):
        raise ValueError('openid and canonical_equiv_id need a CanonicalID: add number = "!1001"')
