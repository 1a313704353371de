"""What earlier zones published and the present ones break: lost links, and numbers passed on."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from hxri.admin.checking.path_coverage import has_default_link, published_paths
from hxri.admin.checking.references import DeadEndError, References, bare, delegates
from hxri.admin.zone_files import ZoneFiles
from hxri.identifiers.qxri import name_below
from hxri.text import clip
from hxri.zones.model import NameRecord
from hxri.zones.paths import REST
from hxri.zones.tree import ConfiguredZone


class ZoneComparison:
    """Walks both sets of zones together, by every sub-segment that an earlier name answered to."""

    def __init__(self, earlier: ZoneFiles, present: ZoneFiles, references: References) -> None:
        self.problems: list[str] = []
        self.moved_away: list[str] = []  # names that another server answers for, unchecked
        self._earlier = earlier
        self._present = present
        self._references = references
        self._present_roots = {
            root.syntax.prefix + root.canonical_name: root for root in present.root_settings
        }
        # For each earlier name, the present ones that it has been compared with.
        self._compared: dict[tuple[str, str], set[tuple[str, str]]] = {}
        self._earlier_references = References(earlier)
        # These wait, so that a loss is reported under the name itself rather than a Ref to it.
        self._reached_by_refs: deque[tuple[NameRecord, NameRecord, str]] = deque()
        self.problems += self._lost_endpoints()
        for zone in earlier.configured:
            self.problems += self._compare_configured(zone)
        while self._reached_by_refs:
            self.problems += self._compare_once(*self._reached_by_refs.popleft())

    def _lost_endpoints(self) -> Iterator[str]:
        for root in self._earlier.root_settings:
            name = root.syntax.prefix + root.canonical_name
            present = self._present_roots.get(name)
            if root.endpoint and not (present and (present.endpoint or present.proxy)):
                yield f"the root {bare(name)} has lost its endpoint; put it back in the settings"

    def _compare_configured(self, zone: ConfiguredZone) -> Iterator[str]:
        name, syntax = zone.unread_zone.name, zone.unread_zone.syntax
        present_key = self._present.configured_key(name) or self._key_under_its_root(zone)
        root = self._present_roots.get(name)
        if present_key:
            yield from self._compare_zones(zone.unread_zone.key, present_key, name, keep_links=True)
        elif root and (root.urls or root.proxy):
            self.moved_away.append(bare(name))
        elif any(self._earlier.names_under(zone.key)):
            yield f"the zone of {bare(name)} (XRI {syntax}) is gone from the settings; put it back"

    def _key_under_its_root(self, zone: ConfiguredZone) -> str | None:
        """A zone that stood under [[zones]] may have become a child zone."""
        zone_key = self._present.configured_key(zone.unread_zone.syntax.prefix + zone.root)
        for subsegment in zone.subsegments:
            name = self._present.find(zone_key, subsegment) if zone_key else None
            zone_key = self._present.key_below(name) if name else None
        return zone_key

    def _compare_zones(
        self, earlier_key: str, present_key: str, parent: str, *, keep_links: bool
    ) -> Iterator[str]:
        for earlier in self._earlier.names_in(earlier_key):
            record = earlier
            must_stay = keep_links and not record.entry.inactive
            for subsegment in earlier.subsegments:
                link = name_below(parent, subsegment, record.zone.syntax)
                present = self._present.find(present_key, subsegment)
                if present is None:
                    if must_stay and present_key not in self._present.faulty_zones:
                        yield _gone(earlier, subsegment, link)
                elif _is_number(subsegment, earlier) and not self._is_same_holder(earlier, present):
                    yield _passed_on(earlier, present, link)
                else:
                    yield from self._compare_once(earlier, present, link)

    def _is_same_holder(self, earlier: NameRecord, present: NameRecord) -> bool:
        """Whether the name that had the number still leads to the one that has it."""
        namesake = self._present.find(present.zone.key, _own_name(earlier))
        if namesake is None or namesake is present:
            return namesake is present
        with suppress(DeadEndError):
            return self._references.end_of_refs(namesake) is present
        return False

    def _compare_once(self, earlier: NameRecord, present: NameRecord, link: str) -> Iterator[str]:
        """Aliases at every level would otherwise multiply the work."""
        compared = self._compared.setdefault(_identity(earlier), set())
        if _identity(present) not in compared:
            compared.add(_identity(present))
            # Where an alias has become a name of its own, one lost link is enough to show it.
            most = None if len(compared) == 1 else 1
            yield from islice(self._compare_names(earlier, present, link), most)

    def _compare_names(self, earlier: NameRecord, present: NameRecord, link: str) -> Iterator[str]:
        place = f"{present.zone.file}: {bare(link)}"
        worked = earlier.is_live
        must_work = worked and present.zone.closed_by is None and not present.retirement
        if must_work and present.entry.inactive:
            yield f'{place} has become inactive; to end it, write retired = "the reason"'
            return
        if must_work:
            try:
                answering = self._references.end_of_refs(present)
            except DeadEndError:
                return  # it is reported as a Ref that leads nowhere
            if answering is None:
                if not earlier.entry.ref:
                    self.moved_away.append(bare(link))
                return
            present = answering
            if earlier.entry.ref:
                self._compare_through_refs(earlier, present, link)
                return
            yield from self._lost_links(earlier, present, place)

        yield from self._compare_below(earlier, present, link, must_work=must_work)

    def _compare_through_refs(self, earlier: NameRecord, present: NameRecord, link: str) -> None:
        """A Ref published whatever the name at its end did."""
        with suppress(DeadEndError):
            if answered := self._earlier_references.end_of_refs(earlier):
                self._reached_by_refs.append((answered, present, link))

    def _compare_below(
        self, earlier: NameRecord, present: NameRecord, link: str, *, must_work: bool
    ) -> Iterator[str]:
        place = f"{present.zone.file}: {bare(link)}"
        earlier_key, present_key = earlier.child_key, self._present.key_below(present)
        had_names = delegates(earlier.entry) or self._has_published_names(earlier_key)
        if present_key and earlier_key:
            # Below a retired name no link can be lost, but a number can still pass on.
            yield from self._compare_zones(earlier_key, present_key, link, keep_links=must_work)
        elif must_work and had_names and not present_key:
            if not delegates(present.entry):
                yield f"{place} has lost the names below it; put them back, or retire them"
            elif earlier_key:
                self.moved_away.append(bare(link))

    def _has_published_names(self, zone_key: str | None) -> bool:
        names = self._earlier.names_in(zone_key) if zone_key else []
        return any(not name.entry.inactive for name in names)

    def _lost_links(self, earlier: NameRecord, present: NameRecord, place: str) -> Iterator[str]:
        had_url = has_default_link(earlier.entry)
        if had_url and not has_default_link(present.entry):
            yield f"{place} has lost its url; give it one, or retire it"
        for path in published_paths(earlier):
            if not self._references.coverage_of(present).covers(path):
                kind = f" for the type {clip(path.service_type)}" if path.service_type else ""
                advice = "keep the path, and point it at a page that says what became of it"
                if path.key == REST and REST not in (earlier.entry.paths or ()):
                    advice = "keep its append, or give it that key in paths"
                yield f"{place}/{clip(path.key.removeprefix('/'))}{kind} is gone; {advice}"


def _identity(name: NameRecord) -> tuple[str, str]:
    return name.zone.key, name.name


def _is_number(subsegment: str, name: NameRecord) -> bool:
    return subsegment.startswith(name.zone.syntax.persistent)


def _own_name(name: NameRecord) -> str:
    """Its first sub-segment that is not a number, if it has one."""
    names = (each for each in name.subsegments if not _is_number(each, name))
    return next(names, name.subsegments[0])


def _passed_on(earlier: NameRecord, present: NameRecord, link: str) -> str:
    before, now = (
        bare(name_below(each.zone.name, _own_name(each), each.zone.syntax))
        for each in (earlier, present)
    )
    label = _own_name(earlier).removeprefix(earlier.zone.syntax.reassignable)
    return (
        f"{present.zone.file}: the number {bare(link)} has passed from {before} to {now}; "
        f'give it back, or if this is a renaming add aliases = ["{clip(label)}"]'
    )


def _gone(earlier: NameRecord, subsegment: str, link: str) -> str:
    if subsegment == earlier.subsegments[0]:
        return (
            f"{bare(link)} is gone; put it back, add it to the aliases of its new name, "
            f'or retire it: "{clip(earlier.label)}" = {{ retired = "the reason" }}'
        )
    kind = "number" if _is_number(subsegment, earlier) else "alias"
    return (
        f"the {kind} {bare(link)} is gone; keep it on {bare(earlier.name)}, even if that is retired"
    )
