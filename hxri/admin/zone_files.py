"""The names as the zone files have them now, for commands. No index is read or written."""

import os
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path
from typing import Self

from hxri.identifiers.unparsed import from_native_form
from hxri.identifiers.xri import XRI, xri_or_none
from hxri.resolution.request import Policy
from hxri.resolution.roots import Root, Roots
from hxri.settings.errors import ConfigError
from hxri.settings.schema import RootSettings, Settings, ZoneSettings
from hxri.settings.toml_files import read_bytes
from hxri.zones.labels import plain_spelling
from hxri.zones.loading import FileReader, FileUses, ZoneLoader, may_have_key
from hxri.zones.model import NameRecord, Zone
from hxri.zones.schema import ZoneHeader
from hxri.zones.short_links import ShortLinks, short_links
from hxri.zones.tree import Trail, ZoneTree, configured_zones


class ZoneFiles(ZoneTree):
    """A tree that reads each file, with `read`, on first use. Faulty names are left out."""

    def __init__(
        self,
        tables: Sequence[RootSettings | ZoneSettings],
        policy: Policy,
        read: FileReader = read_bytes,
    ) -> None:
        super().__init__(configured_zones(tables, policy))
        self.policy = policy
        self.earlier: ZoneFiles | None = None  # whose names these share, where they are the same
        self.public_url: str | None = None
        self.short_links: ShortLinks | None = None
        self.root_settings = [table for table in tables if isinstance(table, RootSettings)]
        self.roots = Roots(
            (Root(root.canonical_name, root.syntax) for root in self.root_settings), policy
        )
        # These three cover the files that have been read so far.
        self.problems: list[str] = []
        self.problems_of_whole_files: list[str] = []  # of those that gave no names at all
        self._faulty_zones: set[str] = set()  # a name that these lack may only have a mistake

        self._read = read
        self._uses = FileUses(self.configured, read)
        self._configured_keys = {zone.unread_zone.name: zone.key for zone in self.configured}
        self._loaders: dict[str, ZoneLoader] = {}
        self._zones: dict[str, Zone | None] = {}
        self._names: dict[str, list[NameRecord]] = {}
        self._by_spelling: defaultdict[str, dict[str, Sequence[NameRecord]]] = defaultdict(dict)

    @classmethod
    def from_settings(cls, settings: Settings, read: FileReader = read_bytes) -> Self:
        files = cls((*settings.roots, *settings.zones), settings.policy(), read)
        files.public_url = settings.proxy.public_url
        files.short_links = short_links(settings, files.roots)
        return files

    def zone(self, key: str) -> Zone | None:
        if key not in self._zones:
            self._zones[key] = super().zone(key)
        return self._zones[key]

    def header_of(self, zone: Zone) -> ZoneHeader | None:
        return self._loaded(zone).header

    def candidates(self, zone: Zone, spelling: str) -> Sequence[NameRecord]:
        return self._by_spelling[zone.key].get(spelling, ())

    def names_of(self, zone: Zone) -> list[NameRecord]:
        return self._names.get(zone.key, [])

    def all_files(self) -> Iterator[Zone]:
        """Read every file, and yield the zone that each starts, without its header applied."""
        waiting = [configured.unread_zone for configured in reversed(self.configured)]
        while waiting:
            zone = waiting.pop()
            if not zone.labels:
                self.zone(zone.key)  # loads a configured zone below its name, where it has one
            yield zone
            waiting += reversed(self._loaded(zone).child_files)

    def all_problems(self) -> list[str]:
        """Read every file, and return the mistakes in them."""
        list(self.all_files())
        return self.problems

    def places_of(self, path: Path) -> list[Zone]:
        """Return each zone that the file at `path` starts. This reads every file."""
        real_path = os.path.realpath(path)
        return [zone for zone in self.all_files() if os.path.realpath(zone.file) == real_path]

    def reachable_names(self) -> Iterator[NameRecord]:
        """Yield every name but those below one that is inactive, retired or expired."""
        return (name for name in self.all_names() if name.zone.closed_by is None)

    def parse(self, authority: str) -> XRI:
        """Parse a name in the syntax of its root. Raise XRISyntaxError or ResolutionError."""
        return self.roots.read(from_native_form(authority)).xri

    def configured_key(self, name: str) -> str | None:
        """Return the key of the zone that the settings give this canonical name, if any."""
        return self._configured_keys.get(name)

    def key_below(self, name: NameRecord) -> str | None:
        """Return the key of the zone below a name, even if it is delegated to this server."""
        return self.configured_key(name.name) if name.entry.delegate else name.child_key

    def key_of(self, name: str) -> str | None:
        """Return the key of the zone below a canonical name, which may be a root."""
        if key := self.configured_key(name):
            return key
        record = self.record_of(name)
        return self.key_below(record) if record else None

    def record_of(self, name: str) -> NameRecord | None:
        """Return the entry that a canonical name reaches without any Ref, if there is one."""
        trail = self._trail_of(name)
        return trail.record if trail else None

    def may_be_faulty(self, name: str) -> bool:
        """Return whether a canonical name is absent from a file that has mistakes."""
        trail = self._trail_of(name)
        if trail is None or trail.record:
            return False
        key = trail.found[-1].child_key if trail.found else trail.holder.key
        return trail.is_blocked or key in self._faulty_zones

    def problems_in(self, zone: Zone) -> list[str]:
        """Return the mistakes in `zone.file` alone, loading it if need be. `zone` is its top."""
        self.zone(zone.key)  # This loads it below its present parent, if it has one.
        return self._loaded(zone).problems

    def fingerprint(self, key: str) -> Hashable | None:
        """Return a value that is equal for two zones only if all their links are, without loading.

        Return None unless the zone is a whole file that has no Refs and no child files.
        """
        zone = self.unread_zone(key)
        if zone is None or not zone.starts_a_file:
            return None
        try:
            content = self._read(zone.file)
        except ConfigError:
            return None
        inherited = zone.name, zone.canonical_id, zone.append, zone.status, zone.strict_paths
        return (
            None
            if may_have_key(content, "ref|zone")
            else (content, inherited, zone.closed_by is None)
        )

    def _trail_of(self, name: str) -> Trail | None:
        xri = xri_or_none(name)
        return self.trail_to(xri) if xri else None

    def _shared(self, name: NameRecord) -> NameRecord:
        """Return the earlier files' record of a plain name, if it and its zone are as they were."""
        if self.earlier and name.zone.above is None and name.entry.plain_url:
            for old in self.earlier.candidates(name.zone, name.subsegments[0]):
                if old == name and old.zone.above is None:
                    return old
        return name

    def _loaded(self, zone: Zone) -> ZoneLoader:
        """Load the file that `zone` starts, unless that has been done, and return its loader."""
        if zone.key in self._loaders:
            return self._loaders[zone.key]
        loader = self._loaders[zone.key] = ZoneLoader(zone, self._read, self._uses)
        zone_keys = {zone.key}
        for name in map(self._shared, loader.load()):
            self._names.setdefault(name.zone.key, []).append(name)
            for spelling in dict.fromkeys(map(plain_spelling, name.subsegments)):
                by_spelling = self._by_spelling[name.zone.key]
                by_spelling[spelling] = (*by_spelling.get(spelling, ()), name)
            if name.child_key and not name.entry.zone:
                zone_keys.add(name.child_key)
        if problems := ConfigError(loader.problems).problems:
            self.problems += problems
            self._faulty_zones |= zone_keys
            if loader.header is None:
                self.problems_of_whole_files += problems
        return loader
