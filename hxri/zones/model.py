"""Zones, and the names in them."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from hxri.descriptors.model import Append
from hxri.identifiers.qxri import short_name
from hxri.identifiers.tree import Syntax
from hxri.identifiers.uris import escape_illegal
from hxri.zones.paths import REST
from hxri.zones.schema import NameEntry


@dataclass(frozen=True, slots=True)
class Zone:
    """What the names directly below `name` have in common."""

    key: str  # identifies the zone in the index; two zones may have the same `name`
    name: str
    file: Path
    syntax: Syntax
    canonical_id: str | None
    ttl: int = 300
    append: Append = Append.NONE
    listed: bool = True  # this zone's own setting, or the one that it inherits
    hidden: bool = False  # a zone above it is not listed
    active: bool = True  # no name above it is inactive or retired
    contact: str | None = None  # of the nearest name above it that has one

    @property
    def is_listed(self) -> bool:
        return self.listed and not self.hidden


@dataclass(frozen=True, slots=True, kw_only=True)
class NameRecord:
    """One name: its entry in the zone file, and what follows from where that entry stands."""

    zone: Zone
    name: str  # in canonical form
    label: str  # as the operator wrote it
    entry: NameEntry
    number: str | None = None  # as written, with its delimiter
    child_key: str | None = None  # of the zone below it, if that is published here
    certificates: tuple[str, ...] = ()
    # Set if it has paths. The index keeps those in a table of their own, and not in `entry`.
    stem_lengths: tuple[int, ...] | None = None

    @property
    def canonical_id(self) -> str | None:
        if self.zone.canonical_id and self.number:
            return self.zone.canonical_id + self.number
        return None

    @property
    def is_active(self) -> bool:
        return self.zone.active and not self.entry.inactive and not self.entry.retired

    @property
    def has_expired(self) -> bool:
        return self.entry.expires is not None and self.entry.expires.timestamp() <= time.time()

    @property
    def is_live(self) -> bool:
        return self.is_active and not self.has_expired

    @property
    def kept_elsewhere(self) -> str | None:
        """Where the names below it are, if it has handed them over."""
        return next(iter(self.entry.delegate or self.entry.ref), None)

    @property
    def retirement(self) -> str | None:
        """Why it is gone for good, if it is."""
        if self.entry.retired:
            return self.entry.retired
        if self.has_expired and not self.entry.inactive:
            return f"It expired on {self.entry.expires:%Y-%m-%d}."
        return None

    @property
    def contact(self) -> str | None:
        return self.entry.contact or self.zone.contact

    @property
    def is_listed(self) -> bool:
        """A retired name stays listed, so that people can find out what became of it."""
        return self.zone.is_listed and self.zone.active and not self.entry.inactive

    @property
    def ttl(self) -> int:
        """In seconds from now, and never across the entry's `expires`."""
        ttl = self.zone.ttl if self.entry.ttl is None else self.entry.ttl
        if self.entry.expires is None or self.has_expired:
            return ttl
        seconds_left = int(self.entry.expires.timestamp() - time.time())
        return max(0, min(ttl, seconds_left))

    @property
    def links(self) -> Iterator[str]:
        """The XRIs under this name that a browser can follow."""
        name = short_name(self.name)
        untyped = [service for service in self.entry.services if not service.type]
        if self.entry.url or self.entry.ref or any(not service.path for service in untyped):
            yield name
        for service in untyped:
            for path in service.path:
                yield f"{name}/{path.removeprefix('/')}"
        for key in self.entry.paths or ():
            if not key.endswith(REST):
                yield f"{name}/{escape_illegal(key.removeprefix('/'))}"
