"""Building a zone file from names found elsewhere, with a note of all that is left behind."""

from typing import Any

import tomli_w

from hxri.identifiers.tree import Syntax
from hxri.zones.entries import subsegment_of
from hxri.zones.schema import VERSION

EntryTable = dict[str, Any]


def _is_same_name(label: str, other: str) -> bool:
    return subsegment_of(label, Syntax.V2) == subsegment_of(other, Syntax.V2)


class ZoneDraft:
    def __init__(self) -> None:
        self.notes: list[str] = []
        self.count = 0
        self._root: str | None = None
        self._names: EntryTable = {}

    def accepts_root(self, root: str | None, place: str) -> bool:
        """A zone has one root: the first that a name shows."""
        self._root = self._root or root
        if root is None or root == self._root:
            return True
        self.notes.append(f"{place}: left out; its root is {root}, and the zone's {self._root}")
        return False

    def entry_at(self, labels: list[str]) -> EntryTable:
        """The entry of a name, made with its parents if need be. ValueError for a bad name."""
        keys = [subsegment_of(label, Syntax.V2).removeprefix("*") for label in labels]
        entry: EntryTable = {"names": self._names}
        for key in keys:
            entry = entry.setdefault("names", {}).setdefault(key, {})
        return entry

    def add(self, labels: list[str], found: EntryTable, place: str) -> bool:
        """Whether the zone now holds `found` under that name."""
        try:
            if twin := self._sibling_with_number(labels[:-1], found.get("number")):
                return self._add_alias(twin, labels[-1], place)
            entry = self.entry_at(labels)
        except ValueError as error:
            self.notes.append(f"{place}: left out; {error}")
            return False
        held = {key: value for key, value in entry.items() if key != "names"}
        if held and held != found:
            self.notes.append(f"{place}: left out; {'*'.join(labels)} was already imported")
            return False
        if not held:
            self.count += 1
        entry.update(found)
        return True

    def _sibling_with_number(
        self, parents: list[str], number: str | None
    ) -> tuple[str, EntryTable] | None:
        if not number:
            return None
        for label, entry in self.entry_at(parents).get("names", {}).items():
            if _is_same_name(entry.get("number", label), number):
                return label, entry
        return None

    def _add_alias(self, twin: tuple[str, EntryTable], label: str, place: str) -> bool:
        """Names with one CanonicalID are one resource."""
        alias = subsegment_of(label, Syntax.V2).removeprefix("*")
        name, entry = twin
        known = (name, entry.get("number", name), *entry.get("aliases", ()))
        if not any(_is_same_name(alias, label) for label in known):
            entry.setdefault("aliases", []).append(alias)
            self.notes.append(f"{place}: has the CanonicalID of {name}, and becomes its alias")
        return alias == name

    def to_toml(self) -> str:
        return tomli_w.dumps({"version": VERSION, "names": self._tidied(self._names, "")})

    def _tidied(self, names: EntryTable, parent: str) -> EntryTable:
        """A name with nothing but a URL becomes one line."""
        tidied = {}
        for label, entry in names.items():
            entry = dict(entry)
            if "names" in entry:
                if urls := [*entry.pop("delegate", ()), *entry.pop("ref", ())]:
                    self.notes.append(
                        f"{parent}{label}: its pointer to {', '.join(urls)} gives way to the "
                        "names that were imported below it"
                    )
                entry["names"] = self._tidied(entry["names"], f"{parent}{label}*")
            is_just_a_url = entry.keys() == {"url"} and isinstance(entry["url"], str)
            tidied[label] = entry["url"] if is_just_a_url else entry
        return tidied
