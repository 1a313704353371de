"""Turning imported names into a new zone file, or into a plan for one that exists."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from hxri.admin.changes import Change, ChangeKind, report
from hxri.admin.editing.plans import Edit, Plan, ZoneDocument, names_of_entry
from hxri.admin.export import link_to, path_link
from hxri.admin.importing.merging import Merge, Outcome
from hxri.admin.importing.names import ImportedName, Name
from hxri.admin.offline import Link
from hxri.admin.zone_files import ZoneFiles
from hxri.identifiers.grammar import split_prefix
from hxri.identifiers.xri import XRI
from hxri.selection.patterns import Pattern
from hxri.settings.errors import ConfigError
from hxri.settings.schema import RootSettings, Settings, ZoneSettings
from hxri.settings.toml_files import parse_toml, read_bytes
from hxri.zones.loading import FileReader
from hxri.zones.model import Zone
from hxri.zones.schema import VERSION

# Leaving rows out may let others in that they had kept out, so a plan can take several rounds.
_MOST_ROUNDS = 5


def new_zone(names: Sequence[ImportedName], top: Name) -> tuple[bytes, list[Outcome]]:
    """Return a zone file with the names below `top`, and what became of each name."""
    zone = Zone(
        key="",
        file_key="",
        name=XRI.from_text(str(top)).canonical,
        file=Path("the new zone"),
        syntax=top.syntax,
        canonical_id=top.root,  # Numbers are kept, wherever the file will stand.
    )
    merge = Merge(zone, top)
    outcomes = merge.add_all(names)
    document = ZoneDocument(zone, f"version = {VERSION}\n".encode())
    for labels, keys in merge.updates():
        document.update(labels, keys)
    return document.content(), outcomes


class LoneZone(ZoneFiles):
    """A zone file that no settings name, taken as the zone of `top`."""

    def __init__(self, file: Path, top: Name, read: FileReader) -> None:
        table: RootSettings | ZoneSettings
        if top.subsegments:
            table = ZoneSettings(name=str(top), zone=file, syntax=top.syntax)
        else:
            table = RootSettings(name=split_prefix(str(top))[1], zone=file, syntax=top.syntax)
        super().__init__([table], Settings().policy(), read)
        # The numbers above it are unknown, so its own are accepted under any CanonicalID.
        canonical_id = top.root
        with suppress(ConfigError):
            if declared := parse_toml(read_bytes(file), file).get("canonical_id"):
                canonical_id = split_prefix(str(declared))[1]
        [zone] = self.configured
        unread_zone = replace(zone.unread_zone, canonical_id=canonical_id)
        self.configured = [replace(zone, unread_zone=unread_zone)]


def plan_import(
    edit: Edit,
    file: Path,
    names: Sequence[ImportedName],
    top: Name,
    *,
    replacing: bool,
    force: bool,
) -> tuple[Plan, list[Outcome]]:
    """Plan to add the names below `top` to a zone file, and return what becomes of each name.

    A name that would change a link that it does not name gets a `problem`, and the rest are
    planned again. Without `replacing`, so does one that would move or end any link at all.
    """
    places = _zones_in(file, edit, top)
    zone = places[0]
    for _ in range(_MOST_ROUNDS):
        edit.discard_changes()
        merge = Merge(zone, top, edit, replacing=replacing, force=force)
        outcomes = merge.add_all(names)
        for labels, keys in merge.updates():
            edit.document(zone).update(labels, keys)
        applied = [
            (Link(name, each.imported.path), each.imported)
            for each in outcomes
            if each.has_changed and each.record
            for name in names_of_entry(each.record, places)
        ]
        plan = edit.plan([link for link, _ in applied])
        harmful = [] if replacing else [c for c in plan.changes if c.kind is not ChangeKind.ADDED]
        if not (plan.side_effects or harmful or plan.circles):
            return plan, outcomes
        causes = _Causes(applied)
        causes.refuse(plan.side_effects, "it would change a link that it does not name")
        causes.refuse(plan.circles, "it would lead round in a circle")
        causes.refuse(harmful, "only --replace may change a link")
    heading = "The rows together would change links that they may not; import fewer at once:"
    raise ConfigError([heading, *report(plan.side_effects or harmful or plan.circles)])


def _zones_in(file: Path, edit: Edit, top: Name) -> list[Zone]:
    """Return each zone that `file` starts, that of `top` first. Raise ConfigError if none loads."""
    places = edit.before.places_of(file)
    edit.document(places[0])  # This refuses a file that cannot be edited.
    zones = [zone for place in places if (zone := edit.before.zone(place.key))]
    if not zones:
        raise ConfigError([*edit.before.problems, "Mend that first."])
    name = XRI.from_text(str(top)).canonical
    return sorted(zones, key=lambda zone: (zone.name != name, zone.syntax is not top.syntax))


class _Causes:
    """Finds the imported names that a change to a link comes from."""

    def __init__(self, applied: Iterable[tuple[Link, ImportedName]]) -> None:
        self._by_path: defaultdict[tuple[str, str], list[ImportedName]] = defaultdict(list)
        self._by_name: defaultdict[str, list[ImportedName]] = defaultdict(list)
        for link, imported in applied:
            self._by_path[link.name, _folded(link.path)].append(imported)
            self._by_name[link.name].append(imported)

    def refuse(self, changes: Iterable[Change], reason: str) -> None:
        """Give a problem to the names that cause each change: the closest, or all that may."""
        for change in changes:
            names, path = change.depends_on, _folded(change.link.path)
            keys = [key for name in names if (key := (name, path)) in self._by_path]
            groups = [self._by_path[key] for key in keys] or [self._by_name[name] for name in names]
            for group in groups:
                while group:
                    imported = group.pop()
                    imported.problem = f"{reason}: {' '.join(str(change).split())}"
                    imported.is_refused = True


def _folded(path: str) -> str:
    """Return what all spellings of a path start with, in any letter case."""
    return Pattern.from_key(path).start


def note_edited_links(outcomes: Iterable[Outcome], edit: Edit) -> None:
    """Add a note to each row of an export whose `link` cell is not the link that it has."""
    for outcome in outcomes:
        cell, record = outcome.imported.link, outcome.record
        if cell is not None and record and edit.before.record_of(record.name):
            link = path_link(link_to(record, edit.before), outcome.imported.path)
            if cell != link:
                outcome.notes.append(f"a link cannot be set, and this one stays {link or 'empty'}")
