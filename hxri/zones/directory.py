"""The names as the zone files have them, for commands that need more than the index holds."""

from collections.abc import Iterator, Sequence

from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.reading import from_native_form
from hxri.identifiers.xri import XRI
from hxri.resolution.roots import Root, Roots
from hxri.resolution.status import ResolutionError
from hxri.settings.schema import Settings
from hxri.zones.configured import ConfiguredZone, configured_zones
from hxri.zones.entries import plain_spelling
from hxri.zones.loading import LoadedName, ZoneFile, ZoneLoader
from hxri.zones.model import NameRecord


class Directory:
    """Each file is read when it is first needed. A name with a mistake is left out."""

    def __init__(self, settings: Settings) -> None:
        self.problems: list[str] = []
        self._zones = configured_zones((*settings.roots, *settings.zones))
        roots = [Root(root.canonical_name, root.syntax) for root in settings.roots]
        self._roots = Roots(roots, settings.policy())
        # These two are by the key of a zone.
        self._files = {zone.unread_zone.key: ZoneFile(zone.unread_zone) for zone in self._zones}
        self._records: dict[str, dict[str, NameRecord]] = {}

    def read(self, authority: str) -> XRI:
        """Parse a name in the syntax of its root. Raises XRISyntaxError or ResolutionError."""
        return self._roots.read(from_native_form(authority)).xri

    def holder_of(self, xri: XRI) -> ConfiguredZone | None:
        """The deepest configured zone that the name is below."""
        parents = subsegments_of(xri)[:-1]
        holders = [
            zone
            for zone in self._zones
            if zone.root == str(xri.normalised.root)
            and zone.unread_zone.syntax == xri.syntax
            and zone.subsegments == parents[: len(zone.subsegments)]
        ]
        return max(holders, key=lambda zone: len(zone.subsegments), default=None)

    def trail(self, holder: ConfiguredZone, subsegments: Sequence[str]) -> list[NameRecord]:
        """The name for each sub-segment below `holder`, as far as there is one."""
        trail: list[NameRecord] = []
        key: str | None = holder.unread_zone.key
        for subsegment in subsegments:
            records = self._records_in(key) if key else {}
            record = records.get(subsegment) or records.get(plain_spelling(subsegment))
            if record is None:
                break
            trail.append(record)
            key = record.child_key
        return trail

    def lacks(self, name: str) -> bool:
        """Whether `name` is an XRI that one of these zones would hold, and none does."""
        try:
            xri = self.read(name)
        except (XRISyntaxError, ResolutionError):
            return False
        holder = self.holder_of(xri)
        if holder is None:
            return False
        subsegments = subsegments_of(xri)[len(holder.subsegments) :]
        trail = self.trail(holder, subsegments)
        return len(trail) < len(subsegments) and not (trail and kept_elsewhere(trail[-1]))

    def child_file_of(self, record: NameRecord) -> ZoneFile | None:
        return self._files.get(record.child_key or "")

    def reachable_names(self) -> Iterator[NameRecord]:
        """All but those below a name that is inactive, retired or expired."""
        for zone in self._zones:
            yield from self._reachable_in(zone.unread_zone.key)

    def _reachable_in(self, key: str) -> Iterator[NameRecord]:
        by_label = {record.label: record for record in self._records_in(key).values()}
        for record in by_label.values():
            yield record
            if record.child_key and is_live(record):
                yield from self._reachable_in(record.child_key)

    def _records_in(self, key: str) -> dict[str, NameRecord]:
        if key not in self._records:
            self._records[key] = {}
            if key in self._files:
                self._load(self._files[key])
        return self._records[key]

    def _load(self, file: ZoneFile) -> None:
        loader = ZoneLoader(file)
        for part in loader.load():
            if isinstance(part, ZoneFile):
                self._files[part.unread_zone.key] = part
            elif isinstance(part, LoadedName):
                records = self._records.setdefault(part.record.zone.key, {})
                for subsegment in part.subsegments:
                    records[subsegment] = part.record
                    records.setdefault(plain_spelling(subsegment), part.record)
        self.problems += loader.problems


def subsegments_of(xri: XRI) -> tuple[str, ...]:
    return tuple(part.qualified for part in xri.normalised.subsegments)


def is_live(record: NameRecord) -> bool:
    return record.is_active and not record.has_expired


def kept_elsewhere(record: NameRecord) -> str | None:
    """Where the names below it are, if it has handed them over."""
    return next(iter(record.entry.delegate or record.entry.ref), None)


def short_name(name: str) -> str:
    """A canonical name as people write it. XRI 1.0 keeps its prefix, which tells it apart."""
    return name.removeprefix("xri://")
