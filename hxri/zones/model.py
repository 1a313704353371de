"""Zones, and the names in them.

A `NameRecord` holds only what its file says. All the rest follows from its `Zone`, which points to
the name above it. So a name has the same values whether it was read from its file or from the
index, and an edit to a parent needs no change to what is stored of the names below.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from hxri.descriptors.model import Append
from hxri.identifiers.grammar import split_prefix
from hxri.identifiers.qxri import name_below, short_name
from hxri.identifiers.tree import Syntax
from hxri.selection.patterns import ComparableText, Pattern
from hxri.selection.rules import ANY_TYPE, DEFAULT_STATUS, NO_PATHS, PathTable, Rule, Rules
from hxri.zones.labels import number_of, subsegments_answered
from hxri.zones.schema import NameEntry, ServiceEntry, ZoneHeader


class State(StrEnum):
    """Whether a name resolves, in the word that exports and the API use."""

    ACTIVE = "active"
    UNLISTED = "unlisted"
    RETIRED = "retired"
    EXPIRED = "expired"
    INACTIVE = "inactive"


class Role(StrEnum):
    """What a URL in a zone is for. Each value is the key that holds such URLs."""

    DESTINATION = "url"
    LOGIN = "openid"
    DELEGATE = "delegate"
    SUCCESSOR = "successor"


class UrlUse(NamedTuple):
    """One URL in a name's entry, and where it stands."""

    url: str
    role: Role
    rule: Rule | None = None  # the entry of `paths` that has it
    service: ServiceEntry | None = None
    media_type: str = ANY_TYPE  # its key in a `url` table

    @property
    def key(self) -> str:
        """The key of the name's entry under which it stands."""
        return "paths" if self.rule else "services" if self.service else self.role.value

    @property
    def pattern(self) -> Pattern:
        """The URL with its placeholders. Only the destination of an entry of `paths` has any."""
        is_filled = self.rule and self.role is Role.DESTINATION
        return Pattern.from_text(self.url) if is_filled else Pattern((self.url,))

    @property
    def example(self) -> str | None:
        """The URL, filled in for its entry's example. It is None if that is needed and missing."""
        if not (self.rule and self.pattern.placeholders):
            return self.url
        values = self.rule.pattern.match(ComparableText(self.rule.path or ""))
        return self.pattern.fill(values) if values and self.rule.path else None


@dataclass(frozen=True, slots=True, kw_only=True)
class Zone:
    """What the names directly below `name` have in common."""

    # A key is the zone's position in the settings, and then each sub-segment on the way down to
    # it, with spaces between them. A name would not do, since two zones may have the same one.
    key: str
    file_key: str  # the key of the topmost zone in the same file
    name: str  # in canonical form
    file: Path
    syntax: Syntax
    canonical_id: str | None
    labels: tuple[str, ...] = ()  # those that lead here from the zone that the settings name
    ttl: int = 300
    append: Append = Append.NONE
    status: int = DEFAULT_STATUS
    strict_paths: bool = False
    listed: bool = True  # false if its own file, or any above it, says so
    # The nearest name above that this server publishes. For a zone under [[zones]] there may be
    # none, or names on other servers may lie between.
    above: NameRecord | None = field(default=None, compare=False, repr=False)

    def with_header(self, header: ZoneHeader) -> Zone:
        """Return the zone with the keys at the top of its file applied over what it inherits."""
        declared = split_prefix(header.canonical_id)[1] if header.canonical_id else None
        return replace(
            self,
            status=header.status or self.status,
            strict_paths=self.strict_paths if header.strict_paths is None else header.strict_paths,
            canonical_id=self.canonical_id or declared,
            ttl=self.ttl if header.ttl is None else header.ttl,
            append=header.append or self.append,
            listed=self.listed and header.listed is not False,
        )

    @property
    def starts_a_file(self) -> bool:
        """Whether the zone is the top of a file, rather than a `names` table inside one."""
        return self.key == self.file_key

    @property
    def names_above(self) -> list[NameRecord]:
        """This server's names on the way down to the zone, the topmost first."""
        return [*self.above.zone.names_above, self.above] if self.above else []

    @property
    def closed_by(self) -> NameRecord | None:
        """The topmost name above that is inactive, retired or expired, if there is one."""
        return next((name for name in self.names_above if name.is_closed), None)


@dataclass(frozen=True, kw_only=True)
class NameRecord:
    """One name: its entry in a zone file, and what follows from where that entry stands."""

    zone: Zone
    label: str  # as the operator wrote it
    entry: NameEntry  # its `names` table is empty; those names are records of their own
    certificates: tuple[str, ...] = ()  # the contents of the file that `entry.certificate` names

    @cached_property
    def subsegments(self) -> tuple[str, ...]:
        """Every canonical sub-segment that the name answers to, its own first."""
        entry = self.entry
        return subsegments_answered(self.label, entry.number, entry.aliases, self.zone.syntax)

    @cached_property
    def name(self) -> str:
        """The whole XRI, in canonical form."""
        return name_below(self.zone.name, self.subsegments[0], self.zone.syntax)

    @property
    def number(self) -> str | None:
        """Its part of an i-number, with the delimiter."""
        return number_of(self.label, self.entry.number, self.zone.syntax)

    @property
    def canonical_id(self) -> str | None:
        if self.zone.canonical_id and self.number:
            return self.zone.canonical_id + self.number
        return None

    @cached_property
    def paths(self) -> PathTable:
        """The entry's `paths`, ready for matching."""
        paths = self.entry.paths
        if isinstance(paths, PathTable):
            return paths
        return PathTable(paths) if paths else NO_PATHS

    @property
    def own_rule(self) -> Rule:
        """The entry's `url`, as the rule for the name itself."""
        return Rule("", self.entry.url)

    def rules(self, base_url: str) -> Rules:
        """Return what decides where its links lead, on a server at `base_url`."""
        # A name with no destination refuses every path anyway, and XRI 1.0 appends every path.
        may_drop_paths = (
            bool(self.entry.url or self.entry.services) and self.zone.syntax is Syntax.V2
        )
        return Rules(
            status=self.status,
            is_strict=self.strict_paths and may_drop_paths,
            own=self.own_rule,
            paths=self.paths,
            append=self.append,
            is_listed=self.is_listed,
            base_url=base_url,
        )

    def urls(self) -> Iterator[UrlUse]:
        """Yield every URL that the entry holds. A successor may be an XRI instead."""
        entry = self.entry
        if plain_url := entry.plain_url:
            yield UrlUse(plain_url, Role.DESTINATION)
            return
        for rule in (self.own_rule, *self.paths.values()):
            in_paths = rule if rule.key else None
            for media_type, urls in () if rule.retired else rule.variants:
                for url in urls:
                    yield UrlUse(url, Role.DESTINATION, in_paths, media_type=media_type)
            if rule.successor:
                yield UrlUse(rule.successor, Role.SUCCESSOR, in_paths)
        for service in entry.services:
            yield from (UrlUse(url, Role.DESTINATION, service=service) for url in service.url)
        yield from (UrlUse(url, Role.LOGIN) for url in entry.openid)
        yield from (UrlUse(url, Role.DELEGATE) for url in entry.delegate)
        if entry.successor:
            yield UrlUse(entry.successor, Role.SUCCESSOR)

    @property
    def url(self) -> str | None:
        """The first URL of its own `url`, for the default media type, if it has one."""
        return next(iter(self.own_rule.default.urls), None)

    @property
    def append(self) -> Append:
        """Which part of a link is added to the name's URLs: its own setting, or its zone's."""
        return self.entry.append or self.zone.append

    def append_for(self, service: ServiceEntry | None) -> Append:
        """Return the `append` that applies to a service's URLs, or with None to the name's own."""
        return (service and service.append) or self.append

    @property
    def status(self) -> int:
        """The HTTP status of its redirects: its own setting, or its zone's."""
        return self.entry.status or self.zone.status

    @property
    def strict_paths(self) -> bool:
        """Whether it refuses a path that nothing uses: its own setting, or its zone's."""
        own = self.entry.strict_paths
        return self.zone.strict_paths if own is None else own

    @property
    def contact(self) -> str | None:
        """Whom to ask about the name: its own contact, or the nearest one above it."""
        return self.entry.contact or (self.zone.above.contact if self.zone.above else None)

    @property
    def child_key(self) -> str | None:
        """The key of the zone below the name, if it has a `names` table or a `zone` file."""
        has_child = self.entry.zone or self.entry.names is not None
        return f"{self.zone.key} {self.subsegments[0]}" if has_child else None

    @property
    def zone_below(self) -> Zone | None:
        """The zone below the name. If that starts a file, the file's header is not yet applied."""
        if (key := self.child_key) is None:
            return None
        zone = replace(
            self.zone,
            key=key,
            name=self.name,
            canonical_id=self.canonical_id,
            labels=(*self.zone.labels, self.label),
            above=self,
        )
        if self.entry.zone:
            return replace(zone, file_key=key, file=zone.file.parent / self.entry.zone)
        return zone

    @property
    def kept_elsewhere(self) -> str | None:
        """The authority's URL or the Ref to which the names below are handed over, if they are."""
        return next(iter(self.entry.delegate or self.entry.ref), None)

    @property
    def closes_at(self) -> float:
        """The Unix time from which its own entry stops it resolving: perhaps 0, or infinity."""
        if self.entry.inactive or self.entry.retired:
            return 0
        return self.entry.expires.timestamp() if self.entry.expires else math.inf

    @property
    def is_closed(self) -> bool:
        """Whether its own entry makes it inactive, retired or expired."""
        return self.closes_at <= time.time()

    @property
    def is_live(self) -> bool:
        """Whether it resolves: neither it nor any name above it is closed."""
        return not self.is_closed and self.zone.closed_by is None

    @property
    def is_listed(self) -> bool:
        """Whether the directory shows it. A retired name stays, to say what became of it."""
        return self.zone.listed and not self.entry.inactive and self.zone.closed_by is None

    @property
    def retirement(self) -> str | None:
        """The reason to give visitors, if it is retired or expired. An inactive name gives none."""
        if self.entry.inactive or not self.is_closed:
            return None
        return self.entry.retired or f"It expired on {self.entry.expires:%Y-%m-%d}."

    @property
    def state(self) -> State:
        """Whether it resolves. Below a retired or inactive name, a name is inactive."""
        way = [*self.zone.names_above, self]
        if self.entry.retired and not self.entry.inactive:
            return State.RETIRED
        if any(name.entry.inactive or name.entry.retired for name in way):
            return State.INACTIVE
        if not self.is_live:
            return State.EXPIRED
        return State.ACTIVE if self.zone.listed else State.UNLISTED

    @property
    def ttl(self) -> int:
        """For how many seconds an answer may be cached: not past its own or a parent's expiry."""
        ttl = self.zone.ttl if self.entry.ttl is None else self.entry.ttl
        seconds_left = min(name.closes_at for name in (*self.zone.names_above, self)) - time.time()
        return int(min(ttl, seconds_left)) if seconds_left > 0 else ttl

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
        for rule in self.paths.values():
            if rule.path and not rule.retired:
                yield f"{name}/{rule.path}"
