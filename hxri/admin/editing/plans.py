"""The one way in which commands change zone files: plan, judge, and only then save.

`editing` takes the locks and gives an `Edit`. A command changes the `ZoneDocument` of each file
that it needs, and asks the edit for a `Plan`, naming the links that it means to change. Nothing is
written before `Plan.save`, which refuses a plan that changes any others.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from hxri.admin.changes import Change, compare, report, side_effects
from hxri.admin.editing.saving import encode_like, explaining_failure, locked, replace_files
from hxri.admin.editing.toml_text import Table, rename_key, rewrite
from hxri.admin.offline import Link, OfflineResolver
from hxri.admin.zone_files import ZoneFiles
from hxri.identifiers.qxri import name_below
from hxri.settings.errors import ConfigError
from hxri.settings.loading import are_settings
from hxri.settings.toml_files import parse_toml, read_bytes
from hxri.text import clip, decode
from hxri.zones.labels import subsegment_of
from hxri.zones.loading import FileReader
from hxri.zones.model import NameRecord, Zone
from hxri.zones.schema import as_table

_PACKAGE = Path(__file__).resolve().parents[2]

# An edit opens the zones twice: with a reader of the files as they are, and as they would be.
ZoneOpener = Callable[[FileReader], ZoneFiles]


class ZoneDocument:
    """The tables of one zone file, with the changes that have been made to them so far.

    `labels` are the keys that lead to a name from the top of the file, exactly as the file spells
    them, such as ("team", "Kim").
    """

    def __init__(self, zone: Zone, content: bytes) -> None:
        self.zone = zone
        self._content = content
        self._tables = parse_toml(content, zone.file)
        self._unchanged = deepcopy(self._tables)
        if are_settings(self._tables):
            raise ConfigError([f"{zone.file}: holds settings; give a zone file that it names"])

    def entry_at(self, labels: Sequence[str]) -> Table | None:
        """Return a name's keys, only to be read. A plain URL is given as {"url": …}."""
        entry = self._tables
        for label in labels:
            names = self._names_in(entry)
            if label not in names:
                return None
            entry = as_table(names[label])
        return entry

    def all_labels(self, above: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
        """Yield the labels of every name in the file, or of every name below `above`."""
        for label in self._names_in(self.entry_at(above) or {}):
            yield (*above, label)
            yield from self.all_labels((*above, label))

    def update(self, labels: Sequence[str], keys: Mapping[str, Any]) -> None:
        """Set a name's keys, creating it and its parents if need be. None removes a key."""
        entry = self._tables
        for depth, label in enumerate(labels):
            if depth and entry.get("zone"):
                place = f"{self.zone.file}: name {clip(labels[depth - 1])}"
                raise ConfigError([f"{place}: the names below it belong in {entry['zone']}"])
            names = entry["names"] = self._names_in(entry)
            was_table = isinstance(names.get(label), dict)
            entry = names[label] = as_table(names.get(label, {}))
        for key, value in keys.items():
            if value is None:
                entry.pop(key, None)
            else:
                entry[key] = value
        if not was_table and list(entry) == ["url"] and isinstance(entry["url"], str):
            names[label] = entry["url"]

    def remove(self, labels: Sequence[str]) -> None:
        """Delete a name that the file has."""
        parent = self.entry_at(labels[:-1]) or {}
        del parent["names"][labels[-1]]
        if labels[:-1] and not parent["names"]:
            del parent["names"]

    def rename(self, labels: Sequence[str], new_label: str) -> None:
        """Give a name another label, and leave it where it stands in the file."""
        content = self.content()
        path = tuple(key for label in labels for key in ("names", label))
        self._content = encode_like(content, rename_key(decode(content), path, new_label))
        self._tables = parse_toml(self._content, self.zone.file)
        self._unchanged = deepcopy(self._tables)

    def content(self) -> bytes:
        """Return the file with the changes, in its own layout and encoding."""
        file, old = self.zone.file, self._unchanged
        if old == self._tables:
            return self._content
        try:
            content = encode_like(self._content, rewrite(decode(self._content), old, self._tables))
        except UnicodeEncodeError:
            problem = f"{file}: the new text is not valid Unicode; check where it came from"
            raise ConfigError([problem]) from None
        with suppress(ConfigError):
            if parse_toml(content, file) == self._tables:
                return content
        raise ConfigError([f"{file}: its layout defeats this edit; make it by hand"])

    def _names_in(self, entry: Table) -> Table:
        names = entry.get("names", {})
        if not isinstance(names, dict):
            raise ConfigError([f"{self.zone.file}: names should be a table: [names]"])
        return names


@dataclass(frozen=True, slots=True, kw_only=True)
class Plan:
    """What an edit would do. It can be saved only while the edit holds its locks."""

    changes: list[Change]
    side_effects: list[Change]  # those of the changes that the edit did not name
    circles: list[Change]  # those that would send a visitor round and round on this server
    warnings: list[str]
    after: ZoneFiles  # the zones as they would be
    originals: dict[Path, bytes]  # of the files that would change, by their real paths
    contents: dict[Path, bytes]

    def check(self) -> None:
        """Raise ConfigError if the edit would change a link that it does not name, or loop."""
        if self.circles:
            heading = "This would lead round in a circle; give a page outside it:"
            raise ConfigError([heading, *report(self.circles)])
        if self.side_effects:
            heading = "This would also change links that it does not name:"
            advice = "If that is meant, add --allow with their name, or a name above them."
            raise ConfigError([heading, *report(self.side_effects), advice])

    def save(self) -> list[str]:
        """Write the files and return further warnings, or raise ConfigError."""
        self.check()
        for path, original in self.originals.items():
            if read_bytes(path) != original:  # Text editors and git do not take the lock.
                raise ConfigError([f"{path}: another program changed it meanwhile; try again"])
        return replace_files(self.contents)


class Edit:
    """Changes to the zone files of one set of settings. `editing` makes one."""

    def __init__(self, open_zones: ZoneOpener, locks: ExitStack) -> None:
        self.before = open_zones(self._original)
        self._open_zones = open_zones
        self._locks = locks
        self._locked: set[Path] = set()
        self._originals: dict[Path, bytes] = {}
        self._documents: dict[Path, ZoneDocument] = {}
        # An edit is judged against all of the zones, so edits take turns on the topmost files.
        # They all lock in the same order, so that two of them never wait for each other.
        for path in sorted(_real(zone.unread_zone.file) for zone in self.before.configured):
            with suppress(OSError):  # That is reported if the file turns out to be needed.
                self._lock(path)

    def document(self, zone: Zone) -> ZoneDocument:
        """Return the file that holds `zone`, to be changed."""
        path = _real(zone.file)
        if path not in self._documents:
            if path.is_relative_to(_PACKAGE):
                advice = "start your own zone with: hxri init"
                raise ConfigError([f"{zone.file}: is part of the demo; {advice}"])
            with explaining_failure(zone.file):
                self._lock(path)
            self._documents[path] = ZoneDocument(zone, self._original(zone.file))
        return self._documents[path]

    def discard_changes(self) -> None:
        """Forget every change that has been made to the documents."""
        self._documents.clear()

    def plan(self, named: Sequence[Link] | None) -> Plan:
        """Work out what the changes do to links, where `named` are those that may change.

        With None, any may. Raise ConfigError if the changes bring in a mistake.
        """
        contents = {path: document.content() for path, document in self._documents.items()}
        contents = {path: new for path, new in contents.items() if new != self._originals[path]}
        after = self._open_zones(lambda path: contents.get(_real(path)) or self._original(path))
        after.earlier = self.before
        changes = compare(self.before, after) if contents else []
        warnings = []
        for path in contents:
            zone = self._documents[path].zone
            self.before.problems_in(zone)  # This reads it, so its old mistakes are known below.
            if after.problems_in(zone):
                warnings.append(
                    f"{zone.file} has other mistakes, so a server will not load it. Run: hxri check"
                )
            if path.stat().st_nlink > 1:
                warnings.append(
                    f"Saving {zone.file} breaks its hard link: the file's other names keep the old "
                    "content. A symbolic link would follow the edit."
                )
        earlier = set(self.before.problems)
        if new_problems := [problem for problem in after.problems if problem not in earlier]:
            raise ConfigError(dict.fromkeys(new_problems))
        unnamed = [] if named is None else side_effects(changes, named)
        if named and unnamed:  # Only now, since finding where a file serves reads every file.
            unnamed = side_effects(unnamed, self._wherever_they_serve(named, after))
        resolver = OfflineResolver(after)
        return Plan(
            changes=changes,
            side_effects=unnamed,
            circles=[
                each
                for each in changes
                if each.new.has_circular_refs
                or (each.new.status and resolver.goes_round(each.new.urls[0], each.link.media_type))
            ],
            warnings=warnings,
            after=after,
            originals={path: self._originals[path] for path in contents},
            contents=contents,
        )

    def _wherever_they_serve(self, links: Iterable[Link], after: ZoneFiles) -> Iterator[Link]:
        """Yield the same entries as `links`, in each zone that their files serve as."""
        for files in (self.before, after):
            places_of = cache(files.places_of)
            for link in links:
                if record := files.record_of(link.name):
                    names = names_of_entry(record, places_of(record.zone.file))
                    yield from (link._replace(name=name) for name in names)

    def _lock(self, path: Path) -> None:
        if path not in self._locked and not path.is_relative_to(_PACKAGE):
            self._locks.enter_context(locked(path))
            self._locked.add(path)

    def _original(self, file: Path) -> bytes:
        """Return what the file held when this edit first read it."""
        path = _real(file)
        if path not in self._originals:
            self._originals[path] = read_bytes(file)
        return self._originals[path]


def names_of_entry(record: NameRecord, places: Sequence[Zone]) -> Iterator[str]:
    """Yield an entry's name in each of `places`, the zones that its file serves as."""
    own = next(place for place in places if place.key == record.zone.file_key)
    for place in places:
        name = place.name
        with suppress(ValueError):  # In the other syntax, a label may be no name.
            for label in (*record.zone.labels, record.label)[len(own.labels) :]:
                name = name_below(name, subsegment_of(label, place.syntax), place.syntax)
            yield name


@contextmanager
def editing(open_zones: ZoneOpener) -> Iterator[Edit]:
    """Start an edit of the zones, and keep other edits waiting until the block ends."""
    with ExitStack() as locks:
        yield Edit(open_zones, locks)


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))
