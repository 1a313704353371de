"""The zones of one set of settings as a tree, and the one way of descending through it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hxri.descriptors.signatures import Signer
from hxri.identifiers.tree import Syntax
from hxri.identifiers.xri import XRI
from hxri.resolution.request import Policy
from hxri.settings.key_files import load_signer
from hxri.settings.schema import RootSettings, ZoneSettings
from hxri.zones.labels import plain_spelling, subsegments_of
from hxri.zones.model import NameRecord, Zone
from hxri.zones.schema import ZoneHeader


@dataclass(frozen=True, slots=True, kw_only=True)
class ConfiguredZone:
    """A zone file that the settings name, as a root or under [[zones]]."""

    root: str
    subsegments: tuple[str, ...]  # those of its name, below the root
    unread_zone: Zone  # what is known of it before its file is read
    key_file: Path | None
    certificate_file: Path | None
    most_reuses: int  # of files that already serve as a zone, in all the zones together

    @property
    def key(self) -> str:
        return self.unread_zone.key

    @property
    def has_iname_policy(self) -> bool:
        """Whether the i-name policy covers its names, as it does under =, @ and + in XRI 2.0."""
        return self.unread_zone.syntax is Syntax.V2 and self.root in ("=", "@", "+")

    def load_signer(self) -> Signer | None:
        """Read the key that signs its descriptors, if it has one. Raise ConfigError if bad."""
        if self.key_file and self.certificate_file:
            return load_signer(self.key_file, self.certificate_file)
        return None


def configured_zones(
    tables: Iterable[RootSettings | ZoneSettings], policy: Policy
) -> list[ConfiguredZone]:
    """Return a ConfiguredZone for each table of the settings that names a zone file."""
    zones: list[ConfiguredZone] = []
    for table in tables:
        if table.zone:
            zones.append(_configured_zone(table, policy, file=table.zone, key=str(len(zones))))
    return zones


def _configured_zone(
    table: RootSettings | ZoneSettings, policy: Policy, *, file: Path, key: str
) -> ConfiguredZone:
    subsegments: tuple[str, ...] = ()
    if isinstance(table, RootSettings):
        syntax, root = table.syntax, table.canonical_name
        name = syntax.prefix + root
    else:
        xri = XRI.from_text(table.name, table.syntax)
        syntax, root, name = xri.syntax, str(xri.normalised.root), xri.canonical
        subsegments = subsegments_of(xri)
    # A root is its own CanonicalID. A delegated zone states its own in its file.
    canonical_id = None if subsegments else root
    return ConfiguredZone(
        root=root,
        subsegments=subsegments,
        unread_zone=Zone(
            key=key, file_key=key, name=name, file=file, syntax=syntax, canonical_id=canonical_id
        ),
        key_file=table.key,
        certificate_file=table.certificate,
        most_reuses=policy.zone_file_reuses,
    )


@dataclass(frozen=True, slots=True, kw_only=True)
class Trail:
    """How far this server's zones lead towards a name."""

    holder: ConfiguredZone  # where the descent began
    found: list[NameRecord]  # one for each sub-segment below the holder, as far as there is one
    remaining: tuple[str, ...]  # the sub-segments after those
    is_blocked: bool  # the next of those would be in a zone that could not be loaded

    @property
    def record(self) -> NameRecord | None:
        """The name itself, if it was reached."""
        return self.found[-1] if self.found and not self.remaining else None

    @property
    def is_missing(self) -> bool:
        """Whether the name would have to be in these zones, and is not."""
        return bool(self.remaining) and not (self.found and self.found[-1].kept_elsewhere)


class ZoneTree(ABC):
    """Finds names in the configured zones and in those below them. Zones are known by their keys.

    A subclass only stores headers and entries. Inheritance, spelling and descent are decided here,
    so the server and the commands cannot disagree on them.
    """

    def __init__(self, configured: Sequence[ConfiguredZone]) -> None:
        self.configured = configured

    @abstractmethod
    def header_of(self, zone: Zone) -> ZoneHeader | None:
        """Return the header of the file that `zone` starts, or None if that is not loaded."""

    @abstractmethod
    def candidates(self, zone: Zone, spelling: str) -> Sequence[NameRecord]:
        """Return the zone's names that have a sub-segment with this plain spelling."""

    @abstractmethod
    def names_of(self, zone: Zone) -> Iterable[NameRecord]:
        """Return the names directly in the zone, in the order of its file."""

    def unread_zone(self, key: str) -> Zone | None:
        """Return the zone with this key, if there is one, without reading a file that it starts."""
        parent_key, _, subsegment = key.rpartition(" ")
        if not parent_key:
            return self._with_name_above(self.configured[int(key)])
        parent = self.find(parent_key, subsegment)
        return parent.zone_below if parent else None

    def zone(self, key: str) -> Zone | None:
        """Return the zone with this key, or None if there is none or it could not be loaded."""
        zone = self.unread_zone(key)
        if zone is None or not zone.starts_a_file:
            return zone
        header = self.header_of(zone)
        return zone.with_header(header) if header else None

    def find(self, zone_key: str, subsegment: str) -> NameRecord | None:
        """Return the name in a zone that answers to a canonical sub-segment, if one does.

        The policy's spelling and the plain one both find a name. If a zone has a name of each
        spelling, each finds its own.
        """
        zone, plain = self.zone(zone_key), plain_spelling(subsegment)
        names = self.candidates(zone, plain) if zone else ()
        return min(
            names,
            key=lambda name: (subsegment not in name.subsegments, plain not in name.subsegments),
            default=None,
        )

    def names_in(self, zone_key: str) -> Iterable[NameRecord]:
        """Return the names directly in the zone with this key, or none if it is not loaded."""
        zone = self.zone(zone_key)
        return self.names_of(zone) if zone else ()

    def names_under(self, zone_key: str) -> Iterator[NameRecord]:
        """Yield every name in a zone and in the zones below it, each before its children."""
        for name in self.names_in(zone_key):
            yield name
            if name.child_key:
                yield from self.names_under(name.child_key)

    def all_names(self) -> Iterator[NameRecord]:
        """Yield every name of every zone, whatever its state, each before its children."""
        for configured in self.configured:
            yield from self.names_under(configured.key)

    def holder_of(
        self, root: str, syntax: Syntax, subsegments: Sequence[str]
    ) -> ConfiguredZone | None:
        """Return the configured zone whose name is the longest start of the given name."""
        holders = [
            zone
            for zone in self.configured
            if zone.root == root
            and zone.unread_zone.syntax == syntax
            and zone.subsegments == tuple(subsegments[: len(zone.subsegments)])
        ]
        return max(holders, key=lambda zone: len(zone.subsegments), default=None)

    def trail_to(self, xri: XRI, further: tuple[str, ...] = ()) -> Trail | None:
        """Descend to a name, and on by any `further` sub-segments, from the nearest zone above it.

        Return None if no configured zone is above it.
        """
        subsegments = subsegments_of(xri) + further
        holder = self.holder_of(str(xri.normalised.root), xri.syntax, subsegments[:-1])
        return self.descend(holder, subsegments) if holder and subsegments else None

    def descend(self, holder: ConfiguredZone, subsegments: Sequence[str]) -> Trail:
        """Follow a name's canonical sub-segments, counted from its root, down from `holder`.

        The descent passes through closed names. It does not follow Refs or delegations.
        """
        below = tuple(subsegments[len(holder.subsegments) :])
        found: list[NameRecord] = []
        zone_key: str | None = holder.key
        for subsegment in below:
            name = self.find(zone_key, subsegment) if zone_key else None
            if name is None:
                break
            found.append(name)
            zone_key = name.child_key
        remaining = below[len(found) :]
        is_blocked = bool(remaining and zone_key and self.zone(zone_key) is None)
        return Trail(holder=holder, found=found, remaining=remaining, is_blocked=is_blocked)

    def _with_name_above(self, configured: ConfiguredZone) -> Zone | None:
        """Link a zone under [[zones]] to this server's nearest name above it, which may close it.

        Return None if a zone on the way is not loaded, since that one may hold such a name.
        """
        zone, subsegments = configured.unread_zone, configured.subsegments
        holder = self.holder_of(configured.root, zone.syntax, subsegments[:-1])
        if holder is None or not subsegments:
            return zone
        trail = self.descend(holder, subsegments)
        if trail.is_blocked:
            return None
        top = self.zone(holder.key)
        above = trail.found[-1] if trail.found else top.above if top else None
        return replace(zone, above=above, listed=above is None or above.zone.listed)
