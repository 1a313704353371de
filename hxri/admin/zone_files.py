"""The names as the zone files have them now, for commands. No index is read or written."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Self

from hxri.identifiers.unparsed import from_native_form
from hxri.identifiers.xri import XRI
from hxri.resolution.request import Policy
from hxri.resolution.roots import Root, Roots
from hxri.settings.errors import ConfigError
from hxri.settings.schema import RootSettings, Settings, ZoneSettings
from hxri.zones.configured import ConfiguredZone, configured_zones, holder_among, subsegments_of
from hxri.zones.entries import plain_spelling
from hxri.zones.loading import LoadedName, ZoneFile, ZoneLoader
from hxri.zones.model import NameRecord


class Trail(NamedTuple):
    """How far the zone files lead towards a name."""

    holder: ConfiguredZone
    found: list[NameRecord]  # one for each sub-segment below the holder, as far as there is one
    remaining: tuple[str, ...]  # the sub-segments after those

    @property
    def is_missing(self) -> bool:
        """Whether the name would have to be in these files, and is not."""
        return bool(self.remaining) and not (self.found and self.found[-1].kept_elsewhere)


class ZoneFiles:
    """Each file is read when it is first needed. A name with a mistake is left out.

    Zones are known by their keys, as in the index.
    """

    def __init__(self, tables: Sequence[RootSettings | ZoneSettings], policy: Policy) -> None:
        self.policy = policy
        self.root_settings = [table for table in tables if isinstance(table, RootSettings)]
        self.roots = Roots(
            (Root(root.canonical_name, root.syntax) for root in self.root_settings), policy
        )
        self.configured = configured_zones(tables)
        # These three cover the files that have been read so far.
        self.problems: list[str] = []
        self.problems_of_whole_files: list[str] = []  # of those that gave no names at all
        self.faulty_zones: set[str] = set()  # a name that these lack may only have a mistake

        zones = [configured.unread_zone for configured in self.configured]
        self._configured_keys = {zone.name: zone.key for zone in zones}
        self._files = {zone.key: ZoneFile(zone) for zone in zones}
        self._contents: dict[ZoneFile, list[LoadedName | ZoneFile]] = {}
        self._names: dict[str, list[LoadedName]] = {}
        self._by_subsegment: dict[tuple[str, str], LoadedName] = {}

    @classmethod
    def from_settings(cls, settings: Settings) -> Self:
        return cls((*settings.roots, *settings.zones), settings.policy())

    def all_problems(self) -> list[str]:
        """This reads every file."""
        self.all_names()
        return self.problems

    def all_names(self) -> list[LoadedName]:
        """Parents come first."""
        return [name for zone in self.configured for name in self.names_under(zone)]

    def names_under(self, zone: ConfiguredZone) -> Iterator[LoadedName]:
        """At any depth."""
        return self._names_from(self._files[zone.unread_zone.key])

    def names_in(self, zone_key: str) -> list[LoadedName]:
        self._read_zone(zone_key)
        return self._names.get(zone_key, [])

    def reachable_names(self) -> Iterator[NameRecord]:
        """All but those below a name that is inactive, retired or expired."""
        for zone in self.configured:
            yield from self._reachable_in(zone.unread_zone.key)

    def find(self, zone_key: str, subsegment: str) -> LoadedName | None:
        self._read_zone(zone_key)
        as_spelled = self._by_subsegment.get((zone_key, subsegment))
        return as_spelled or self._by_subsegment.get((zone_key, plain_spelling(subsegment)))

    def parse(self, authority: str) -> XRI:
        """In the syntax of its root. Raises XRISyntaxError or ResolutionError."""
        return self.roots.read(from_native_form(authority)).xri

    def trail_to(self, xri: XRI, further: tuple[str, ...] = ()) -> Trail | None:
        """To the name, and on by any `further` sub-segments. Refs are not followed.

        None if that is below no configured zone.
        """
        subsegments = subsegments_of(xri) + further
        root = str(xri.normalised.root)
        holder = holder_among(self.configured, root, xri.syntax, subsegments[:-1])
        if holder is None or not subsegments:
            return None
        below = subsegments[len(holder.subsegments) :]
        found: list[NameRecord] = []
        zone_key: str | None = holder.unread_zone.key
        for subsegment in below:
            name = self.find(zone_key, subsegment) if zone_key else None
            if name is None:
                break
            found.append(name.record)
            zone_key = name.record.child_key
        return Trail(holder, found, remaining=below[len(found) :])

    def configured_key(self, name: str) -> str | None:
        """Of the zone that the settings give this canonical name."""
        return self._configured_keys.get(name)

    def key_below(self, name: LoadedName) -> str | None:
        """Of the zone below a name. A delegate may be this server itself."""
        if name.record.entry.delegate:
            return self.configured_key(name.record.name)
        return name.record.child_key

    def child_file_of(self, record: NameRecord) -> ZoneFile | None:
        return self._files.get(record.child_key or "")

    def places_of(self, path: Path) -> list[ZoneFile]:
        """Wherever that file serves as a zone. This reads every file."""
        self.all_names()
        real_path = os.path.realpath(path)
        files = self._files.values()
        return [file for file in files if os.path.realpath(file.unread_zone.file) == real_path]

    def _names_from(self, file: ZoneFile) -> Iterator[LoadedName]:
        for part in self._contents_of(file):
            if isinstance(part, ZoneFile):
                yield from self._names_from(part)
            else:
                yield part

    def _reachable_in(self, zone_key: str) -> Iterator[NameRecord]:
        for name in self.names_in(zone_key):
            yield name.record
            if name.record.child_key and name.record.is_live:
                yield from self._reachable_in(name.record.child_key)

    def _read_zone(self, zone_key: str) -> None:
        """A zone with no file of its own has been read with its parent."""
        if zone_key in self._files:
            self._contents_of(self._files[zone_key])

    def _contents_of(self, file: ZoneFile) -> list[LoadedName | ZoneFile]:
        if file not in self._contents:
            self._contents[file] = self._load(file)
        return self._contents[file]

    def _load(self, file: ZoneFile) -> list[LoadedName | ZoneFile]:
        loader = ZoneLoader(file)
        contents: list[LoadedName | ZoneFile] = []
        zone_keys = []
        for part in loader.load():
            if isinstance(part, ZoneFile):
                self._files.setdefault(part.unread_zone.key, part)
                contents.append(part)
            elif isinstance(part, LoadedName):
                self._add(part)
                contents.append(part)
            else:
                zone_keys.append(part.key)
        if problems := ConfigError(loader.problems).problems:
            self.problems += problems
            self.faulty_zones.update([file.unread_zone.key, *zone_keys])
            if not zone_keys:
                self.problems_of_whole_files += problems
        return contents

    def _add(self, name: LoadedName) -> None:
        zone_key = name.record.zone.key
        self._names.setdefault(zone_key, []).append(name)
        for subsegment in name.subsegments:
            self._by_subsegment[zone_key, subsegment] = name
            # A name that is itself spelled so comes first, wherever it stands in the file.
            self._by_subsegment.setdefault((zone_key, plain_spelling(subsegment)), name)
