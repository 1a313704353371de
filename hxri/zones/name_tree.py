"""The zone files as they are now, in memory, for checking. No index is read or written."""

from collections.abc import Sequence

from hxri.settings.errors import ConfigError
from hxri.settings.schema import RootSettings, ZoneSettings
from hxri.zones.configured import ConfiguredZone, configured_zones
from hxri.zones.entries import plain_spelling
from hxri.zones.loading import LoadedName, ZoneFile, ZoneLoader


class NameTree:
    """Zones are known by their keys, as in the index."""

    def __init__(self, tables: Sequence[RootSettings | ZoneSettings]) -> None:
        self.roots = [table for table in tables if isinstance(table, RootSettings)]
        self.configured = configured_zones(tables)
        self.problems: list[str] = []
        self.unread_files: list[str] = []  # the problems of files that gave no names at all
        self.faulty_zones: set[str] = set()  # a name that these lack may only have a mistake
        self._names: dict[str, list[LoadedName]] = {}
        self._by_subsegment: dict[tuple[str, str], LoadedName] = {}
        self._by_plain_spelling: dict[tuple[str, str], LoadedName] = {}
        self._names_under: dict[ConfiguredZone, list[LoadedName]] = {}
        self._configured_keys = {
            zone.unread_zone.name: zone.unread_zone.key for zone in self.configured
        }
        for zone in self.configured:
            self._names_under[zone] = []
            self._load(ZoneFile(zone.unread_zone), zone)

    def _load(self, file: ZoneFile, configured: ConfiguredZone) -> None:
        loader = ZoneLoader(file)
        zone_keys = []
        for part in loader.load():
            if isinstance(part, ZoneFile):
                self._load(part, configured)
            elif isinstance(part, LoadedName):
                self._add(part)
                self._names_under[configured].append(part)
            else:
                zone_keys.append(part.key)
        problems = ConfigError(loader.problems).problems
        if problems:
            self.problems += problems
            self.faulty_zones.update([file.unread_zone.key, *zone_keys])
        if not zone_keys:
            self.unread_files += problems

    def _add(self, name: LoadedName) -> None:
        zone_key = name.record.zone.key
        self._names.setdefault(zone_key, []).append(name)
        for subsegment in name.subsegments:
            self._by_subsegment[zone_key, subsegment] = name
            if (plain := plain_spelling(subsegment)) != subsegment:
                self._by_plain_spelling.setdefault((zone_key, plain), name)

    def names_under(self, zone: ConfiguredZone) -> list[LoadedName]:
        """At any depth."""
        return self._names_under[zone]

    def names_in(self, zone_key: str) -> list[LoadedName]:
        return self._names.get(zone_key, [])

    def find(self, zone_key: str, subsegment: str) -> LoadedName | None:
        plain = plain_spelling(subsegment)
        return (
            self._by_subsegment.get((zone_key, subsegment))
            or self._by_subsegment.get((zone_key, plain))
            or self._by_plain_spelling.get((zone_key, plain))
        )

    def configured_key(self, name: str) -> str | None:
        """Of the zone that the settings give this canonical name."""
        return self._configured_keys.get(name)

    def key_below(self, name: LoadedName) -> str | None:
        """Of the zone below a name. A delegate may be this server itself."""
        if name.record.entry.delegate:
            return self.configured_key(name.record.name)
        return name.record.child_key
