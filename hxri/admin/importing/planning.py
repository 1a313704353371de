"""Turning imported names into a new zone file, or into a plan for one that exists."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from hxri.admin.changes import Change, Kind, report
from hxri.admin.editing.plans import Edit, Plan, ZoneDocument
from hxri.admin.export import link_to, path_link
from hxri.admin.importing.merging import Merge, Outcome
from hxri.admin.importing.names import ImportedName, Name
from hxri.admin.offline import Link
from hxri.identifiers.xri import XRI
from hxri.settings.errors import ConfigError
from hxri.settings.schema import RootSettings, Settings, ZoneSettings
from hxri.zones.model import Zone
from hxri.zones.paths import PathEntry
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


def settings_for(file: Path, top: Name) -> Settings:
    """Return settings in which `file` is the zone of `top`, for a file that no settings name."""
    if top.subsegments:
        return Settings(zones=(ZoneSettings(name=str(top), zone=file, syntax=top.syntax),))
    root = str(top).removeprefix("xri://").removeprefix("xri:")
    return Settings(roots=(RootSettings(name=root, zone=file, syntax=top.syntax),))


def plan_import(
    edit: Edit, file: Path, names: Sequence[ImportedName], top: Name, *, replacing: bool
) -> tuple[Plan, list[Outcome]]:
    """Plan to add the names below `top` to a zone file, and return what becomes of each name.

    A name that would change a link that it does not name gets a `problem`, and the rest are
    planned again. Without `replacing`, so does one that would move or end any link at all.
    """
    zone = _sound_zone_in(file, edit)
    for _ in range(_MOST_ROUNDS):
        edit.start_again()
        merge = Merge(zone, top, edit.before, replacing=replacing)
        outcomes = merge.add_all(names)
        for labels, keys in merge.updates():
            edit.document(zone).update(labels, keys)
        applied = [
            (Link(each.record.name, each.imported.path), each.imported)
            for each in outcomes
            if each.has_changed and each.record
        ]
        plan = edit.plan([link for link, _ in applied])
        harmful = [] if replacing else [c for c in plan.changes if c.kind is not Kind.ADDED]
        if not (plan.unnamed or harmful):
            return plan, outcomes
        causes = _Causes(applied)
        causes.refuse(plan.unnamed, "it would change a link that it does not name")
        causes.refuse(harmful, "only --replace may change a link")
    heading = "The rows together would change links that they may not; import fewer at once:"
    raise ConfigError([heading, *report(plan.unnamed or harmful)])


def _sound_zone_in(file: Path, edit: Edit) -> Zone:
    """Return the zone that `file` starts. Raise ConfigError if it has mistakes.

    A name with a mistake is not loaded, so an import could overwrite it without knowing.
    """
    [unread_zone] = edit.before.places_of(file)
    edit.document(unread_zone)
    zone = edit.before.zone(unread_zone.key)
    if zone is None or edit.before.problems_in(unread_zone):
        advice = "Mend that first, or give the settings that name this file with --config."
        raise ConfigError([*edit.before.problems, advice])
    return zone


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
    """Return what all spellings of a path share, in any letter case."""
    return PathEntry(path, "").stem.casefold()


def note_edited_links(outcomes: Iterable[Outcome], edit: Edit, public_url: str | None) -> None:
    """Add a note to each row of an export whose `link` cell is not the link that it has."""
    for outcome in outcomes:
        cell, record = outcome.imported.link, outcome.record
        if cell is not None and record and edit.before.record_of(record.name):
            link = path_link(link_to(record, edit.before, public_url), outcome.imported.path)
            if cell != link:
                outcome.notes.append(f"a link cannot be set, and this one stays {link or 'empty'}")
