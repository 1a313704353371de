"""Building a zone file from names found elsewhere, with a note of all that is left behind."""

from collections.abc import Sequence
from pathlib import Path

import tomli_w

from hxri.admin.importing.draft_names import DraftName, EntryTable, names_table
from hxri.admin.importing.labels import comparable, zone_label
from hxri.identifiers.iname import check_iname
from hxri.identifiers.tree import Syntax
from hxri.text import clip
from hxri.zones.entry_hints import explain_entry
from hxri.zones.loading import read_name
from hxri.zones.model import Zone
from hxri.zones.paths import PathEntry
from hxri.zones.schema import VERSION


class ZoneDraft:
    """`root` and `above` name the zone. Labels that are passed in start at the root."""

    def __init__(self, root: str | None = None, above: Sequence[str] = ()) -> None:
        self.notes: list[str] = []
        self.left_out = 0
        self.top = DraftName()
        self.root = root
        self.above = list(above)

    @property
    def syntax(self) -> Syntax:
        return Syntax.V1 if self.root and self.root.startswith(Syntax.V1.prefix) else Syntax.V2

    @property
    def _has_policy(self) -> bool:
        return self.root in (None, "=", "@", "+")

    def leave_out(self, place: str, reason: str, count: int = 1) -> None:
        self.left_out += count
        self.notes.append(f"{place}: left out; {reason}")

    def accepts_root(self, root: str | None, place: str) -> bool:
        """A zone has one root: the first that a name shows."""
        self.root = self.root or root
        if root is None or root == self.root:
            return True
        self.leave_out(
            place, f"its root is {root}, and the zone's {self.root}; see --under for another root"
        )
        return False

    def is_numbered(self, labels: Sequence[str]) -> bool:
        """Whether that name has a CanonicalID, so that those below it can have numbers."""
        try:
            return self._name_at(labels).is_numbered
        except ValueError:
            return False

    def add(
        self, labels: Sequence[str], keys: EntryTable, place: str, *, may_repeat: bool = False
    ) -> bool:
        """Whether the zone now holds `keys` under that name. A repeat is left out, unless it
        `may_repeat`, as the names at the start of saved chains of descriptors do.
        """
        try:
            self._own_labels(labels, at_least=1)
            parent = self._name_at(labels[:-1])
            label = self._label(labels[-1])
            if "aliases" in keys:
                keys = keys | {"aliases": [self._label(alias) for alias in keys["aliases"]]}
            number = self._checked_number(label, keys, parent)
            twin = parent.taken.get(comparable(number, self.syntax)) if number else None
            if may_repeat and twin and twin.place and "number" in keys:
                return self._add_alias(parent, twin, label, place)
            held = parent.taken.get(comparable(label, self.syntax))
            if not (may_repeat and held and held.place and held.keys == keys):
                self._fill(parent, label, keys, number, place)
        except ValueError as error:
            self.leave_out(place, _reason(error, keys))
            return False
        return True

    def add_path(self, labels: Sequence[str], path: PathEntry, place: str) -> None:
        keys = {"paths": {path.key: path.destination}}
        try:
            self._own_labels(labels, at_least=1)
            self._checked_number("name", keys, self.top)
            name = self._name_at(labels)
            if "ref" in name.keys:
                raise ValueError("its name is a ref, which hands over all of its paths")
            if name.paths.setdefault((path.stem, path.takes_rest), path) is not path:
                raise ValueError(f"the path {clip(path.key)!r} was already imported")
        except ValueError as error:
            self.leave_out(place, _reason(error, keys))
        else:
            name.place = name.place or place
            name.path_places[path] = place

    def _label(self, label: str) -> str:
        return zone_label(label, self.syntax, has_policy=self._has_policy)

    def _own_labels(self, labels: Sequence[str], at_least: int = 0) -> Sequence[str]:
        """Those below the zone's own name."""
        depth = len(self.above)
        start = [comparable(label, self.syntax) for label in labels[:depth]]
        if start != [comparable(label, self.syntax) for label in self.above]:
            raise ValueError("it is not below the name that the zone is for; see --under")
        if len(labels) < depth + at_least:
            raise ValueError("it is the zone's own name, which belongs in the zone above")
        return labels[depth:]

    def _name_at(self, labels: Sequence[str]) -> DraftName:
        """Made with its parents if need be."""
        name = self.top
        for label in [self._label(label) for label in self._own_labels(labels)]:
            name = self._name_below(name, label)
        return name

    def _name_below(self, parent: DraftName, label: str) -> DraftName:
        key = comparable(label, self.syntax)
        if key not in parent.taken:
            is_numbered = parent.is_numbered and label.startswith(self.syntax.persistent)
            parent.taken[key] = DraftName((*parent.labels, label), is_numbered=is_numbered)
            parent.below.append(parent.taken[key])
        return parent.taken[key]

    def _checked_number(self, label: str, keys: EntryTable, parent: DraftName) -> str | None:
        """Raises ValueError for an entry that a zone would refuse."""
        canonical_id = "=" if parent.is_numbered else None
        zone = Zone(
            key="",
            file_key="",
            name="=",
            file=Path(),
            syntax=self.syntax,
            canonical_id=canonical_id,
        )
        return read_name(zone, label, {k: v for k, v in keys.items() if k != "certificate"}).number

    def _fill(
        self, parent: DraftName, label: str, keys: EntryTable, number: str | None, place: str
    ) -> None:
        name = parent.taken.get(comparable(label, self.syntax))
        if name and name.keys:
            raise ValueError(f"{label} was already imported, from {name.place} (case is ignored)")
        if name and name.paths and "ref" in keys:
            raise ValueError("a ref hands over the whole name, and this one has paths")
        others = [comparable(key, self.syntax) for key in (number, *keys.get("aliases", ())) if key]
        for key in others:
            if parent.taken.get(key, name) is not name:
                raise ValueError(f"{key} is taken by {parent.taken[key].labels[-1]}")
        name = self._name_below(parent, label)
        name.keys, name.place = dict(keys), place
        name.is_numbered = parent.is_numbered and number is not None
        parent.taken.update(dict.fromkeys(others, name))

    def _add_alias(self, parent: DraftName, twin: DraftName, alias: str, place: str) -> bool:
        """Names with one CanonicalID are one resource."""
        key, label = comparable(alias, self.syntax), twin.labels[-1]
        if key not in parent.taken:
            parent.taken[key] = twin
            twin.keys.setdefault("aliases", []).append(alias)
            self.notes.append(f"{place}: has the CanonicalID of {label}, and becomes its alias")
        elif parent.taken[key] is not twin:
            raise ValueError(f"{alias} was already imported, with another CanonicalID")
        return alias == label

    def finish(self) -> list[DraftName]:
        """The names that were found, parents first."""
        for name in self.top.descendants():
            label = name.labels[-1]
            if self._has_policy and label.startswith("(") and not check_iname(f"={label}").valid:
                self.notes.append(f"{clip(label)}: is no i-name, which hxri check will report")
            if name.below and (urls := [*name.keys.pop("delegate", ()), *name.keys.pop("ref", ())]):
                name.keys.pop("certificate", None)
                self.notes.append(
                    f"{'*'.join(name.labels)}: its pointer to {', '.join(urls)} gives way to the "
                    "names that were imported below it"
                )
        return [name for name in self.top.descendants() if name.place]

    def to_toml(self) -> str:
        return tomli_w.dumps({"version": VERSION, "names": names_table(self.top)})


def _reason(error: ValueError, keys: EntryTable) -> str:
    return "; ".join(line.removeprefix(": ") for line in explain_entry(error, "", "", keys))
