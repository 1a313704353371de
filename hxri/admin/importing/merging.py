"""Adding imported names to a zone, one by one, and saying what became of each.

Each name is tried against the zone as the names before it have left it, with the rules that load
a zone file. One that does not fit is left out, and changes nothing.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

from hxri.admin.editing.operations import obstacles_in, with_url
from hxri.admin.editing.plans import Edit
from hxri.admin.export import INHERITED_DEFAULTS, EntryTable, entry_table, inherited_keys
from hxri.admin.importing.names import ImportedName, Name, reason_for
from hxri.identifiers.iname import check_iname
from hxri.identifiers.qxri import short_name
from hxri.selection.rules import Rule
from hxri.text import clip
from hxri.zones.labels import plain_spelling, policy_spelling, subsegment_of
from hxri.zones.loading import read_name
from hxri.zones.model import NameRecord, State, Zone
from hxri.zones.schema import NameEntry, as_table, rule_value, url_value

_OPEN = (State.ACTIVE, State.UNLISTED)
_HOW_TO_REACH = {
    State.RETIRED: "give the reason in its retired cell",
    State.EXPIRED: "give a past date in its expires cell",
    State.UNLISTED: "only listed = false at the top of a zone file does that",
    State.ACTIVE: "see its expires cell, the names above it, and listed in its zone file",
}


@dataclass(slots=True)
class Outcome:
    """What became of one imported name."""

    imported: ImportedName
    record: NameRecord | None = None  # the name in the zone that it is about, if that was found
    has_changed: bool = False
    problem: str | None = None  # why it was left out
    notes: list[str] = field(default_factory=list)

    @property
    def is_understood(self) -> bool:
        """Whether it is a name for this zone, even if it was left out for what the zone has."""
        return self.record is not None or self.imported.is_refused


@dataclass
class _Entry:
    """A name that the merge has reached, with the changes made to it so far."""

    record: NameRecord  # as it is now, but for `paths`
    before: NameRecord | None = None
    changes: EntryTable = field(default_factory=dict)  # None removes a key.
    # These are the rows that have set the name itself, and each of its paths.
    places: dict[object, ImportedName] = field(default_factory=dict)

    @property
    def paths_table(self) -> dict[str, object]:
        """Its paths as the zone file will have them."""
        return {rule.key: rule_value(rule) for rule in self.paths.values()}

    @cached_property
    def paths(self) -> dict[tuple[str, ...], Rule]:
        """Its paths as they are now, by their identities."""
        return {rule.pattern.identity: rule for rule in self.record.paths.values()}


class Merge:
    """The changes that imported names make to the file of `zone`.

    `edit` has the names that are there already, and is None for a new zone. Of the imported
    names, those below `top` belong in it. With `force`, a row replaces a ref and reopens a name.
    """

    def __init__(
        self,
        zone: Zone,
        top: Name,
        edit: Edit | None = None,
        *,
        replacing: bool = False,
        force: bool = False,
    ) -> None:
        self._zone = zone
        self._top = top
        self._files = edit.before if edit else None
        self._faulty = _faulty_names(edit, zone) if edit else set()
        self._replacing = replacing
        self._force = force
        self._has_policy = top.root in ("=", "@", "+")
        self._entries: dict[str, _Entry] = {}  # by canonical name
        self._by_subsegment: dict[tuple[str, str], _Entry] = {}  # with the key of its zone

    def add_all(self, names: Sequence[ImportedName]) -> list[Outcome]:
        """Add the names, and return their outcomes in the same order."""
        outcomes = [Outcome(each, problem=each.problem, notes=[*each.notes]) for each in names]
        # A parent goes first, since its number and its state bear on the names below it.
        for outcome in sorted(outcomes, key=lambda each: len(each.imported.name.subsegments)):
            try:
                if not outcome.problem:
                    self._add(outcome)
            except ValueError as error:
                outcome.problem = reason_for(error)
        for outcome in outcomes:
            outcome.notes += self._remarks_on_missing_paths(outcome)
        return outcomes

    def updates(self) -> Iterator[tuple[tuple[str, ...], EntryTable]]:
        """Yield each changed name's labels from the top of the file, and the keys to set in it."""
        for entry in self._entries.values():
            keys = dict(entry.changes)
            if "paths" in keys:
                keys["paths"] = entry.paths_table
            if keys or (entry.places and not entry.before):
                labels = (*entry.record.zone.labels, entry.record.label)
                yield labels[len(self._zone.labels) :], keys

    def _add(self, outcome: Outcome) -> None:
        imported = outcome.imported
        *above, label = imported.name.below(self._top)
        zone, way = self._zone, []
        for parent_label in above:
            way.append(self._entry_for(zone, parent_label))
            zone = self._zone_below(way[-1].record)
        way.append(entry := self._entry_for(zone, label))
        set_in = self._set_path if imported.path else self._set_keys
        outcome.record = entry.before
        outcome.has_changed = set_in(entry, imported, outcome.notes)
        outcome.record = entry.record
        outcome.notes += self._remarks_on(entry, imported, label)
        for each in way:
            self._keep(each)

    # Finding names

    def _find(self, zone: Zone, subsegment: str) -> _Entry | None:
        """Return the name that answers to a sub-segment in the zone as it is now."""
        plain = plain_spelling(subsegment)
        candidates = [self._by_subsegment.get((zone.key, plain))]
        if self._files and (found := self._files.find(zone.key, subsegment)):
            # A name above may have changed since the file was read, so the zone is replaced.
            as_read = _Entry(replace(found, zone=zone), before=found)
            candidates.insert(0, self._entries.get(found.name, as_read))
        # A name may have given up the alias by which it was found.
        for entry in filter(None, candidates):
            if plain in map(plain_spelling, entry.record.subsegments):
                return entry
        return None

    def _entry_for(self, zone: Zone, label: str) -> _Entry:
        """Return the name that answers to `label`, or a new one that has no keys yet."""
        subsegment = subsegment_of(label, zone.syntax)
        if found := self._find(zone, subsegment):
            return found
        if (zone.labels[len(self._zone.labels) :], plain_spelling(subsegment)) in self._faulty:
            name = label.removeprefix(zone.syntax.reassignable)
            raise ValueError(f"the zone has {name} with a mistake; mend that first: hxri check")
        return _Entry(read_name(zone, self._spelled(label, zone), {}))

    def _keep(self, entry: _Entry) -> None:
        """Make a name, with all its labels, known to the names that are added after it."""
        record = entry.record
        self._entries[record.name] = entry
        for subsegment in record.subsegments:
            self._by_subsegment[record.zone.key, plain_spelling(subsegment)] = entry

    def _spelled(self, label: str, zone: Zone) -> str:
        """Return a new label as it goes in the file, so that it passes `hxri check`."""
        subsegment = subsegment_of(label, zone.syntax)
        key = subsegment.removeprefix(zone.syntax.reassignable)
        return policy_spelling(key) if self._has_policy else key

    def _zone_below(self, parent: NameRecord) -> Zone:
        """Return the zone of a name's `names` table. Raise ValueError if it can have none."""
        name = short_name(parent.name)
        if parent.entry.zone:
            raise ValueError(f"the names below {name} belong in {parent.entry.zone}; use --into it")
        if parent.kept_elsewhere:
            raise ValueError(f"the zone hands the names below {name} to another authority")
        zone = replace(parent, entry=replace(parent.entry, names={})).zone_below
        assert zone
        return zone

    # Changing them

    def _set_path(self, entry: _Entry, imported: ImportedName, notes: list[str]) -> bool:
        """Set one of a name's paths, and return whether that changed it."""
        record, identity = entry.record, Rule(imported.path).pattern.identity
        held, keys = entry.paths.get(identity), dict(imported.keys)
        if held:
            link = f"{short_name(record.name)}/{clip(held.key)}"
            where, spelling = next(iter(held.default.urls), None), f"{record.label}/{held.key}"
            self._check_is_free(imported, link, spelling, where, entry.places.get(identity))
            if held.retired and "retired" not in keys:
                if not self._force:
                    raise ValueError("it is retired, so no new URL would be used; see --force")
                keys |= {"retired": None, "successor": None}
            if isinstance(keys["url"], str):
                keys["url"] = with_url(url_value(held.variants), keys["url"])
            keys = as_table(rule_value(held)) | keys
        given = {key: value for key, value in keys.items() if value is not None}
        path = read_name(record.zone, record.label, {"paths": {imported.path: given}}).paths[
            imported.path
        ]
        if record.entry.ref:
            raise ValueError("its name is a ref, which hands over all of its paths")
        if entry.before and not held:
            _check_case_stays_ignored(path, entry.before)
        if entry.before and imported.state not in (None, entry.before.state, record.state):
            notes.append("its state is left out; a path has the state of its name")
        entry.places[identity] = imported
        if held == (path := replace(path, key=(held or path).key)):
            return False
        entry.paths[identity] = path
        entry.changes["paths"] = True
        return True

    def _set_keys(self, entry: _Entry, imported: ImportedName, notes: list[str]) -> bool:
        """Set the keys that were imported for a name, and return whether that changed it."""
        old, before = entry.record, entry.before
        # A name that only holds the names below it is as good as new.
        exists = before is not None and replace(before.entry, names=None) != NameEntry()
        if exists or "name" in entry.places:
            where = (old.url or next(iter(old.entry.ref), None)) if old.is_live else None
            self._check_is_free(
                imported, short_name(old.name), old.label, where, entry.places.get("name")
            )
        keys = self._keys_for(entry, imported, notes)
        table = entry_table(old.entry) | keys
        if entry.paths:
            table["paths"] = entry.paths_table
        given = {key: value for key, value in table.items() if value is not None}
        # A certificate's file is not needed yet, so none is read here.
        new = read_name(old.zone, old.label, given | {"certificate": None})
        new = replace(new, entry=replace(new.entry, certificate=given.get("certificate")))
        self._check_labels(entry, new)
        _check_state(imported.state, before, new)

        changed = [key for key in keys if getattr(new.entry, key) != getattr(old.entry, key)]
        entry.record, entry.places["name"] = new, imported
        entry.changes |= {key: keys[key] for key in changed}
        return bool(changed) or not before

    def _check_is_free(
        self,
        imported: ImportedName,
        link: str,
        spelling: str,
        destination: str | None,
        earlier: ImportedName | None,
    ) -> None:
        """Raise ValueError unless a link that exists may be set. `earlier` is what has set it."""
        leads_to = f"to {clip(destination, 200)}" if destination else "where it does"
        held, written = earlier.written if earlier else spelling, imported.written
        differs_by_case = written.lower().endswith(held.lower()) and not written.endswith(held)
        why = "letter case is ignored" if differs_by_case else "the first row counts"
        if earlier:
            raise ValueError(
                f"{link} was already imported, from {earlier.place}; "
                f"{why}, so this link too will lead {leads_to}"
            )
        if not self._replacing:
            case = f" ({why})" if differs_by_case else ""
            and_leads = f", and leads {leads_to}" if destination else ""
            raise ValueError(
                f"{link} is in the zone already{case}{and_leads}; --replace would change it"
            )

    def _keys_for(self, entry: _Entry, imported: ImportedName, notes: list[str]) -> EntryTable:
        """Return the imported keys as they apply to this name, or raise ValueError."""
        keys, old, zone = dict(imported.keys), entry.record, entry.record.zone
        exists = entry.before is not None
        if exists and imported.state == "":
            notes.append("it has no state, so that and its other empty cells are left as they were")
            keys = {key: value for key, value in keys.items() if value is not None}
        if self._force and imported.state is None and keys.get("url"):
            keys = dict.fromkeys([*obstacles_in(entry_table(old.entry), old), "inactive"]) | keys
        elif "ref" not in keys and old.entry.ref and keys.get("url"):
            raise ValueError(f"it is a ref to {old.entry.ref[0]}; --force replaces that")
        elif old.is_closed and imported.state is None and "retired" not in keys:
            raise ValueError(f"it is {old.state}, so no new URL would be used; --force reopens it")
        if isinstance(url := keys.get("url"), str):
            keys["url"] = with_url(url_value(old.entry.url), url)
        if isinstance(keys.get("url"), list) and len(keys["url"]) == 1:
            keys["url"] = keys["url"][0]
        if aliases := keys.get("aliases"):
            kept = old.entry.aliases if imported.is_descriptor else ()
            spelled = (a if a in old.entry.aliases else self._spelled(a, zone) for a in aliases)
            keys["aliases"] = list(dict.fromkeys((*kept, *spelled)))
        if imported.is_descriptor and "number" in keys and zone.canonical_id is None:
            notes.append(f"its number {keys.pop('number')} is left out; a name above it has none")
        if exists:
            _leave_inherited(keys, old)
        return keys | _keys_for_state(imported.state, entry.before, zone)

    def _check_labels(self, entry: _Entry, new: NameRecord) -> None:
        """Raise ValueError if the name would lose its number or take another name's label."""
        old = entry.record
        if old.number and (new.number or "").casefold() != old.number.casefold():
            raise ValueError(f"{short_name(old.name)} has the number {old.number}, which must stay")
        for subsegment in new.subsegments:
            owner = self._find(new.zone, subsegment)
            if owner and owner.record.name != new.name:
                label = subsegment.removeprefix(new.zone.syntax.reassignable)
                raise ValueError(
                    f"{label} belongs to another name, {short_name(owner.record.name)}"
                )

    def _remarks_on_missing_paths(self, outcome: Outcome) -> Iterator[str]:
        """Yield a remark if an export has a name without all of its paths, since those stay."""
        imported, record = outcome.imported, outcome.record
        if record is None or outcome.problem or imported.path or imported.state is None:
            return
        entry = self._entries[record.name]
        if kept := [path.key for each, path in entry.paths.items() if each not in entry.places]:
            yield f"it keeps {clip(', '.join(kept))}; to delete a path, use: hxri remove"

    def _remarks_on(self, entry: _Entry, imported: ImportedName, label: str) -> Iterator[str]:
        """Yield what the operator may not expect of a name that has been set."""
        record = entry.record
        subsegment = subsegment_of(label, record.zone.syntax)
        if plain_spelling(subsegment) != plain_spelling(record.subsegments[0]):
            yield f"its name is an alias or the number of {short_name(record.name)}"
        closed = record if imported.path and record.is_closed else record.zone.closed_by
        if closed and not imported.state:
            yield f"it will not resolve while {short_name(closed.name)} is {closed.state}"
        if entry.changes.get("certificate") and not imported.path:
            yield f"needs the file {record.entry.certificate} beside the zone"
        is_cross_reference = self._has_policy and record.label.startswith("(")
        if is_cross_reference and not check_iname(f"={record.label}").valid:
            yield f"{clip(record.label)} is no i-name, which hxri check will report"


def _leave_inherited(keys: EntryTable, old: NameRecord) -> None:
    """Take out of `keys` what the name inherits, which an export shows as if it were its own."""
    for key in inherited_keys(is_ref=bool(keys.get("ref"))):
        if key in keys and (value := keys.pop(key) or INHERITED_DEFAULTS[key]) != getattr(old, key):
            keys[key] = None if value == getattr(old.zone, key) else value


def _check_case_stays_ignored(new: Rule, name: NameRecord) -> None:
    """Raise ValueError if a new path would end the other spellings of one that the name has.

    The plan would not refuse that if another row changed the name, which names all its paths.
    """
    twins = name.paths.twins_of(new.key)
    if len(twins) == 1:
        raise ValueError(
            "it would change a link that it does not name: letter case would start to count in "
            f"{short_name(name.name)}/{clip(twins[0].key)}; to change that path, spell it so"
        )


def _faulty_names(edit: Edit, zone: Zone) -> set[tuple[tuple[str, ...], str]]:
    """Return the labels above, and the plain sub-segment, of each name in a file that is faulty.

    Such a name is not loaded, so an import could overwrite it, or take its alias, without knowing.
    """
    if not edit.before.problems_in(zone):
        return set()
    loaded = {(*name.zone.labels, name.label) for name in edit.before.names_under(zone.key)}
    document, faulty = edit.document(zone), set()
    for labels in document.all_labels():
        if zone.labels + labels in loaded:
            continue
        aliases = (document.entry_at(labels) or {}).get("aliases", [])
        for label in (labels[-1], *(aliases if isinstance(aliases, list) else [aliases])):
            with suppress(ValueError):
                faulty.add((labels[:-1], plain_spelling(subsegment_of(str(label), zone.syntax))))
    return faulty


def _keys_for_state(state: str | None, old: NameRecord | None, zone: Zone) -> EntryTable:
    """Return the keys that carry out an export's state cell, if that has been changed."""
    if not state or (old and state == old.state):
        return {}
    if state == State.INACTIVE:
        return {"inactive": True} if old or zone.closed_by is None else {}
    if old is None:
        return {}
    if state in _OPEN and old.entry.retired:
        return dict.fromkeys(("inactive", "retired", "successor"))
    return {"inactive": None}


def _check_state(state: str | None, before: NameRecord | None, new: NameRecord) -> None:
    """Raise ValueError if an export's state cell has been changed, and that has had no effect."""
    if not state or state == new.state or (before and state == before.state):
        return
    if state not in list(State):
        raise ValueError(f"{clip(state)!r} is no state; use one of {', '.join(State)}")
    # A name may have expired since it was exported, and a new zone has no `listed` yet.
    if before or (new.is_live and state not in _OPEN):
        advice = _HOW_TO_REACH.get(State(state), "see the names above it")
        raise ValueError(f"it would be {new.state}, and not {state}; {advice}")
