"""Adding imported names to a zone file that exists."""

from dataclasses import replace
from pathlib import Path

from hxri.admin.editing.zone_file import ZoneEdit, editing
from hxri.admin.importing.draft import ZoneDraft
from hxri.admin.importing.draft_names import DraftName, EntryTable
from hxri.settings.errors import ConfigError
from hxri.zones.model import Zone
from hxri.zones.paths import PathEntry

_DESTINATIONS = ("url", "paths", "services", "openid", "openid_local_id")  # none goes with a ref


def merge(
    names: list[DraftName],
    path: Path,
    *,
    draft: ZoneDraft,
    replacing: bool,
    place: Zone | None = None,
) -> list[DraftName]:
    """The names that came in, each with the paths that did. ConfigError if nothing was saved.

    Without the `place` that settings give the file, it is judged as the zone of a root.
    """
    zone = Zone(key="", file_key="", name="=", file=path, syntax=draft.syntax, canonical_id="=")
    file = replace(place, file=path) if place else None
    merged = []
    with editing(path, file or zone) as edit:
        merger = _Merger(draft, edit, replacing=replacing)
        for name in names:
            try:
                arrived = merger.add(name)
            except (ValueError, ConfigError) as error:
                rows = bool(name.keys) + len(name.paths) or 1
                draft.leave_out(name.place, str(error), count=rows)
            else:
                if arrived:
                    merged.append(arrived)
    return merged


class _Merger:
    def __init__(self, draft: ZoneDraft, edit: ZoneEdit, *, replacing: bool) -> None:
        self._draft = draft
        self._edit = edit
        self._replacing = replacing

    def add(self, name: DraftName) -> DraftName | None:
        """None if it brings nothing new. Raises ValueError with the reason to leave it out."""
        self._check_names_above(name)
        held = self._edit.entry_at(name.labels) or {}
        exists = bool(held.keys() - {"names"})
        # A new path takes nothing from the name that it joins.
        only_adds_paths = bool(name.paths) and not name.keys and "ref" not in held
        if exists and not only_adds_paths and not self._replacing:
            raise ValueError(f"{_shown(name)} is in the zone already; --replace would change it")
        self._check_other_labels(name, held)
        keys = self._changed_keys(name, held)
        if name.paths:
            name, keys["paths"] = self._merged_paths(name, held.get("paths", {}))
            if not name.paths:
                return None
        self._edit.update(name.labels, keys)
        return name

    def _check_names_above(self, name: DraftName) -> None:
        for depth in range(1, len(name.labels)):
            label = name.labels[depth - 1]
            above = self._edit.entry_at(name.labels[:depth]) or {}
            if "zone" in above:
                raise ValueError(f"the names below {label} belong in {above['zone']}; see --under")
            if "delegate" in above or "ref" in above:
                raise ValueError(f"the zone hands the names below {label} to another authority")
            is_numbered = "number" in above or label.startswith(self._draft.syntax.persistent)
            if "number" in name.keys and not is_numbered:
                raise ValueError(f"it has a number, and {label} above it has none in the zone")

    def _check_other_labels(self, name: DraftName, held: EntryTable) -> None:
        labels = list(name.keys.get("aliases", ()))
        if number := name.keys.get("number"):
            persistent = self._draft.syntax.persistent
            labels.append(persistent + number.removeprefix(persistent))
            if "number" in held and self._edit.entry_at([*name.labels[:-1], labels[-1]]) != held:
                raise ValueError(f"{_shown(name)} has the number {held['number']}, which must stay")
        for label in labels:
            if self._edit.entry_at([*name.labels[:-1], label]) not in (None, held):
                raise ValueError(f"{label} belongs to another name in the zone")
        if name.keys.keys() & {"ref", "delegate"} and held.keys() & {"names", "zone"}:
            raise ValueError(f"it would cut off the names that the zone has below {_shown(name)}")

    def _changed_keys(self, name: DraftName, held: EntryTable) -> EntryTable:
        """What the import does not mention stays, unless it would hide what the import says."""
        displaced = [*_DESTINATIONS] if "ref" in name.keys else ["ref"]
        if name.keys and held.keys() & {"retired", "inactive"}:
            displaced += ["retired", "inactive", "successor"]
            if not name.keys.keys() & {"retired", "inactive"}:
                self._draft.notes.append(f"{name.place}: {_shown(name)} is in use again")
        keys = dict.fromkeys(key for key in displaced if key in held) | name.keys
        if "aliases" in name.keys and (aliases := held.get("aliases")):
            aliases = [aliases] if isinstance(aliases, str) else aliases
            keys["aliases"] = list(dict.fromkeys([*aliases, *name.keys["aliases"]]))
        return keys

    def _merged_paths(self, name: DraftName, held: EntryTable) -> tuple[DraftName, EntryTable]:
        """The name with just the paths that come in, and the zone's table of paths with them."""
        entries = (PathEntry(key, destination) for key, destination in held.items())
        held_keys = {(entry.stem, entry.takes_rest): entry.key for entry in entries}
        table, arriving = dict(held), {}
        for identity, path in name.paths.items():
            if identity in held_keys and not self._replacing:
                self._draft.leave_out(
                    name.path_places[path],
                    f"{_shown(name)}/{path.key} is in the zone already; --replace would change it",
                )
            else:
                table[held_keys.get(identity, path.key)] = path.destination
                arriving[identity] = path
        return replace(name, paths=arriving), table


def _shown(name: DraftName) -> str:
    return "*".join(name.labels)
