"""What earlier zones published and the present ones break: lost links, and numbers passed on."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from hxri.identifiers.qxri import name_below
from hxri.text import clip
from hxri.zones.checking.path_coverage import PathCoverage, published_paths
from hxri.zones.checking.references import DeadEndError, References, bare, delegates
from hxri.zones.configured import ConfiguredZone
from hxri.zones.loading import LoadedName
from hxri.zones.schema import NameEntry
from hxri.zones.zone_files import ZoneFiles


class Comparison:
    """Walks both sets of zones together, by every sub-segment that an earlier name answered to."""

    def __init__(self, earlier: ZoneFiles, present: ZoneFiles, references: References) -> None:
        self.problems: list[str] = []
        self.moved_away: list[str] = []  # names that another server answers for, unchecked
        self._earlier = earlier
        self._present = present
        self._references = references
        # For each earlier name, the present ones that it has been compared with.
        self._compared: dict[tuple[str, str], set[tuple[str, str]]] = {}
        self._coverages: dict[tuple[str, str], PathCoverage] = {}
        for zone in earlier.configured:
            self.problems += self._compare_configured(zone)

    def _compare_configured(self, zone: ConfiguredZone) -> Iterator[str]:
        name, syntax = zone.unread_zone.name, zone.unread_zone.syntax
        present_key = self._present.configured_key(name) or self._key_under_its_root(zone)
        roots = {
            root.syntax.prefix + root.canonical_name: root for root in self._present.root_settings
        }
        if present_key:
            yield from self._compare_zones(zone.unread_zone.key, present_key, name, keep_links=True)
        elif name in roots and (roots[name].urls or roots[name].proxy):
            self.moved_away.append(bare(name))
        elif any(self._earlier.names_under(zone)):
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
            record = earlier.record
            must_stay = keep_links and not record.entry.inactive
            for subsegment in earlier.subsegments:
                link = name_below(parent, subsegment, record.zone.syntax)
                present = self._present.find(present_key, subsegment)
                if present is None:
                    if must_stay and present_key not in self._present.faulty_zones:
                        yield _gone(earlier, subsegment, link)
                elif _is_number(subsegment, earlier) and not self._is_same_holder(earlier, present):
                    yield (
                        f"{present.record.zone.file}: the number {bare(link)} has passed from "
                        f"{bare(record.name)} to {bare(present.record.name)}; give it back, or "
                        f'if this is a renaming add aliases = ["{clip(record.label)}"]'
                    )
                else:
                    yield from self._compare_once(earlier, present, link)

    def _is_same_holder(self, earlier: LoadedName, present: LoadedName) -> bool:
        """Whether the name that had the number still leads to the one that has it."""
        names = (each for each in earlier.subsegments if not _is_number(each, earlier))
        own_name = next(names, earlier.subsegments[0])
        namesake = self._present.find(present.record.zone.key, own_name)
        if namesake is None or namesake is present:
            return namesake is present
        with suppress(DeadEndError):
            return self._references.end_of_refs(namesake) is present
        return False

    def _compare_once(self, earlier: LoadedName, present: LoadedName, link: str) -> Iterator[str]:
        """Aliases at every level would otherwise multiply the work."""
        compared = self._compared.setdefault(_identity(earlier), set())
        if _identity(present) not in compared:
            compared.add(_identity(present))
            # Where an alias has become a name of its own, one lost link is enough to show it.
            most = None if len(compared) == 1 else 1
            yield from islice(self._compare_names(earlier, present, link), most)

    def _compare_names(self, earlier: LoadedName, present: LoadedName, link: str) -> Iterator[str]:
        place = f"{present.record.zone.file}: {bare(link)}"
        worked = earlier.record.is_live
        must_work = worked and present.record.zone.active and not present.record.retirement
        if must_work and present.record.entry.inactive:
            yield f'{place} has become inactive; to end it, write retired = "the reason"'
            return
        if must_work:
            try:
                answering = self._references.end_of_refs(present)
            except DeadEndError:
                return  # it is reported as a Ref that leads nowhere
            if answering is None:
                if not earlier.record.entry.ref:
                    self.moved_away.append(bare(link))
                return
            present = answering
            yield from self._lost_links(earlier, present, place)

        earlier_key, present_key = earlier.record.child_key, self._present.key_below(present)
        had_names = delegates(earlier.record.entry) or self._has_published_names(earlier_key)
        if present_key and earlier_key:
            # Below a retired name no link can be lost, but a number can still pass on.
            yield from self._compare_zones(earlier_key, present_key, link, keep_links=must_work)
        elif must_work and had_names and not present_key:
            if not delegates(present.record.entry):
                yield f"{place} has lost the names below it; put them back, or retire them"
            elif earlier_key:
                self.moved_away.append(bare(link))

    def _has_published_names(self, zone_key: str | None) -> bool:
        names = self._earlier.names_in(zone_key) if zone_key else []
        return any(not name.record.entry.inactive for name in names)

    def _lost_links(self, earlier: LoadedName, present: LoadedName, place: str) -> Iterator[str]:
        had_url = _has_default_link(earlier.record.entry)
        if had_url and not _has_default_link(present.record.entry):
            yield f"{place} has lost its url; give it one, or retire it"
        for path in published_paths(earlier.record):
            if _identity(present) not in self._coverages:
                self._coverages[_identity(present)] = PathCoverage(present.record)
            if not self._coverages[_identity(present)].covers(path):
                kind = f" for the type {clip(path.service_type)}" if path.service_type else ""
                yield (
                    f"{place}/{clip(path.key.removeprefix('/'))}{kind} is gone; "
                    "keep the path, and point it at a page that says what became of it"
                )


def _identity(name: LoadedName) -> tuple[str, str]:
    return name.record.zone.key, name.record.name


def _is_number(subsegment: str, name: LoadedName) -> bool:
    return subsegment.startswith(name.record.zone.syntax.persistent)


def _has_default_link(entry: NameEntry) -> bool:
    """Whether the name leads somewhere with no path and no service type."""
    return bool(entry.url) or any(
        not service.type and not any(path.strip("/") for path in service.path)
        for service in entry.services
    )


def _gone(earlier: LoadedName, subsegment: str, link: str) -> str:
    if subsegment == earlier.subsegments[0]:
        return (
            f"{bare(link)} is gone; put it back, add it to the aliases of its new name, "
            f'or retire it: "{clip(earlier.record.label)}" = {{ retired = "the reason" }}'
        )
    kind = "number" if _is_number(subsegment, earlier) else "alias"
    return (
        f"the {kind} {bare(link)} is gone; keep it on {bare(earlier.record.name)}, "
        "even if that is retired"
    )
