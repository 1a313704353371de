"""A zone file under the name that the settings give it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hxri.descriptors.signatures import Signer
from hxri.identifiers.tree import Syntax
from hxri.identifiers.xri import XRI
from hxri.settings.key_files import load_signer
from hxri.settings.schema import RootSettings, ZoneSettings
from hxri.zones.model import Zone


@dataclass(frozen=True, slots=True, kw_only=True)
class ConfiguredZone:
    root: str
    subsegments: tuple[str, ...]  # of its name, below the root
    unread_zone: Zone  # what is known of it before its file is read
    key_file: Path | None
    certificate_file: Path | None

    @property
    def has_iname_policy(self) -> bool:
        """The policy covers the reassignable names under =, @ and +."""
        return self.unread_zone.syntax is Syntax.V2 and self.root in ("=", "@", "+")

    def load_signer(self) -> Signer | None:
        if self.key_file and self.certificate_file:
            return load_signer(self.key_file, self.certificate_file)
        return None


def configured_zones(tables: Sequence[RootSettings | ZoneSettings]) -> list[ConfiguredZone]:
    """Roots that are resolved elsewhere have no zone file, and are left out."""
    zones: list[ConfiguredZone] = []
    for table in tables:
        if table.zone:
            zones.append(_configured_zone(table, file=table.zone, key=str(len(zones))))
    return zones


def holder_among(
    zones: Sequence[ConfiguredZone], root: str, syntax: Syntax, subsegments: Sequence[str]
) -> ConfiguredZone | None:
    """The zone whose name is the longest start of the given one."""
    holders = [
        zone
        for zone in zones
        if zone.root == root
        and zone.unread_zone.syntax == syntax
        and zone.subsegments == tuple(subsegments[: len(zone.subsegments)])
    ]
    return max(holders, key=lambda zone: len(zone.subsegments), default=None)


def subsegments_of(xri: XRI) -> tuple[str, ...]:
    """In canonical form, as zones know them."""
    return tuple(part.qualified for part in xri.normalised.subsegments)


def _configured_zone(table: RootSettings | ZoneSettings, *, file: Path, key: str) -> ConfiguredZone:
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
        unread_zone=Zone(key=key, name=name, file=file, syntax=syntax, canonical_id=canonical_id),
        key_file=table.key,
        certificate_file=table.certificate,
    )
