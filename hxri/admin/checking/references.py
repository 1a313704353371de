"""Following Refs and successors through this server's own zones, with no network."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from hxri.admin.checking.path_coverage import PathCoverage, PublishedPath
from hxri.admin.zone_files import ZoneFiles
from hxri.descriptors.vocabulary import AUTHORITY
from hxri.identifiers.qxri import short_name
from hxri.identifiers.unparsed import from_any_form
from hxri.identifiers.xri import XRI, identifier_key, xri_or_none
from hxri.resolution.status import ResolutionError
from hxri.text import clip
from hxri.zones.labels import subsegments_of
from hxri.zones.model import NameRecord
from hxri.zones.schema import NameEntry, ServiceEntry

_GLOBAL_ROOTS = ("=", "@", "+", "$", "!")
# What selects a service: its types, paths and media types.
_Conditions = tuple[tuple[str, ...], ...]


class Pointer(NamedTuple):
    """A Ref or a successor."""

    key: str
    target: str
    conditions: _Conditions | None = None  # of the service that it stands in

    def __str__(self) -> str:
        return f"{self.key} {clip(self.target)}"


class DeadEndError(Exception):
    """The message says why an XRI leads nowhere."""


class References:
    """Where a method gives None, the zones cannot tell: the name is another server's to answer."""

    def __init__(self, files: ZoneFiles) -> None:
        self._files = files
        self._most_refs = files.policy.detours
        self._zones_with_fallback = {
            files.configured_key(root.syntax.prefix + root.canonical_name)
            for root in files.root_settings
            if root.fallback
        }
        self._coverages: dict[tuple[str, str], PathCoverage] = {}
        self._refs_taken = 0

    @cached_property
    def _service_refs(self) -> dict[tuple[str, _Conditions], tuple[str, ...]]:
        return {
            (name.name, _conditions(service)): service.ref
            for name in self._files.all_names()
            for service in reversed(name.entry.services)
        }

    def problems_of(self, name: NameRecord) -> Iterator[str]:
        for pointer in pointers_of(name):
            if reason := self.dead_end_of(pointer):
                yield f"its {pointer} leads nowhere: {reason}; point it at a working name"

    def dead_end_of(self, pointer: Pointer) -> str | None:
        """Why it leads nowhere, if the zones show that."""
        is_ref = pointer.key == "ref"
        self._refs_taken = 1 if is_ref else 0
        try:
            found = self._follow(pointer.target, (), pointer.conditions)
        except DeadEndError as error:
            return str(error)
        if found is None:
            return None
        record = found
        if _is_empty(record.entry, counting_names_below=is_ref):
            return f"{bare(record.name)} has no url"
        return None if is_ref else self._missing_path(record, pointer.target)

    def unknown_root_of(self, pointer: Pointer) -> str | None:
        """Its root, if the settings neither give that nor leave it to be discovered."""
        try:
            xri = self._files.roots.read_ref(pointer.target).xri
        except ResolutionError:
            return None
        root = str(xri.normalised.root)
        is_known = self._files.roots.find(xri) or self._start_of(xri)[0]
        return root if root in _GLOBAL_ROOTS and not is_known else None

    def _missing_path(self, record: NameRecord, target: str) -> str | None:
        """A name with paths alone has nothing to fall back on."""
        if record.entry.url or record.entry.services or record.entry.openid:
            return None
        path = from_any_form(target).path.removeprefix("/")
        if not path:
            return f"{bare(record.name)} has paths, but no url"
        if self.coverage_of(record).covers(PublishedPath(path)):
            return None
        return f"{bare(record.name)} has no path {clip(path)}"

    def coverage_of(self, record: NameRecord) -> PathCoverage:
        identity = record.zone.key, record.name
        if identity not in self._coverages:
            self._coverages[identity] = PathCoverage(record)
        return self._coverages[identity]

    def end_of_refs(self, name: NameRecord) -> NameRecord | None:
        """The name that answers for this one. Raises DeadEndError."""
        self._refs_taken = 0
        return self._take_refs(name, (), None)

    def _follow(
        self, target: str, under_way: tuple[str, ...], conditions: _Conditions | None
    ) -> NameRecord | None:
        try:
            xri = self._files.roots.read_ref(target).xri
        except ResolutionError as error:
            raise DeadEndError(error.status.message.removesuffix(".")) from None
        zone_key, subsegments = self._start_of(xri)
        name = None
        for subsegment in subsegments:
            if name is not None:
                name = self._take_refs(name, under_way, None)
                zone_key = self._key_below(name) if name else None
            if zone_key is None:
                return None
            name = self._find(zone_key, subsegment, xri)
            if name is None:
                return None
        return self._take_refs(name, under_way, conditions) if name else None

    def _start_of(self, xri: XRI) -> tuple[str | None, tuple[str, ...]]:
        """The deepest configured zone above the XRI, and the sub-segments below that."""
        subsegments = subsegments_of(xri)
        for count in reversed(range(len(subsegments))):
            if zone_key := self._files.configured_key(str(xri.normalised.up_to(count))):
                return zone_key, subsegments[count:]
        return None, ()

    def _find(self, zone_key: str, subsegment: str, xri: XRI) -> NameRecord | None:
        name = self._files.find(zone_key, subsegment)
        if name is None:
            if zone_key in self._files.faulty_zones or zone_key in self._zones_with_fallback:
                return None
            raise DeadEndError(f"there is no {clip(xri.normalised.authority_text)}")
        if name.retirement:
            successor = name.entry.successor
            advice = f" in favour of {clip(successor)}" if successor else ""
            raise DeadEndError(f"{bare(name.name)} is retired{advice}")
        if name.entry.inactive:
            raise DeadEndError(f"{bare(name.name)} is inactive")
        return name

    def _key_below(self, name: NameRecord) -> str | None:
        zone_key = self._files.key_below(name)
        if zone_key is None and not delegates(name.entry):
            raise DeadEndError(f"{bare(name.name)} has no names below it")
        return zone_key

    def _take_refs(
        self, name: NameRecord, under_way: tuple[str, ...], conditions: _Conditions | None
    ) -> NameRecord | None:
        """As in a resolution, the first Ref that works is taken, and their number is limited."""
        record = name
        refs = record.entry.ref
        if conditions and not refs:
            refs = self._service_refs.get((record.name, conditions), ())
        if not refs:
            return name
        under_way += (record.name,)
        if record.name in under_way[:-1]:
            raise DeadEndError(f"the Refs form a loop ({' -> '.join(map(bare, under_way))})")
        for ref in refs:
            self._refs_taken += 1
            if self._refs_taken > self._most_refs:
                raise DeadEndError(f"it takes more than {self._most_refs} Refs (limits.detours)")
            try:
                return self._follow(ref, under_way, conditions)
            except DeadEndError as error:
                last_error = error
        raise last_error


def pointers_of(record: NameRecord) -> Iterator[Pointer]:
    """Those that visitors are sent along, or offered."""
    entry = record.entry
    if record.is_live:
        yield from (Pointer("ref", ref) for ref in entry.ref)
        for service in entry.services:
            yield from (Pointer("ref", ref, _conditions(service)) for ref in service.ref)
    if entry.successor and record.zone.closed_by is None and xri_or_none(entry.successor):
        yield Pointer("successor", entry.successor)


def bare(canonical_name: str) -> str:
    return clip(short_name(canonical_name))


def delegates(entry: NameEntry) -> bool:
    """With `delegate`, or with an authority service that is written out."""
    types = (identifier_key(each) for service in entry.services for each in service.type)
    return bool(entry.delegate) or identifier_key(AUTHORITY) in types


def _conditions(service: ServiceEntry) -> _Conditions:
    return service.type, service.path, service.media_type


def _is_empty(entry: NameEntry, *, counting_names_below: bool) -> bool:
    if counting_names_below and (entry.names is not None or entry.zone or entry.delegate):
        return False
    return not (entry.url or entry.paths or entry.services or entry.openid)
