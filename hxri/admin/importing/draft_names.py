"""The tree of names that an import has found."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from hxri.zones.paths import PathEntry

EntryTable = dict[str, Any]


@dataclass(slots=True)
class DraftName:
    labels: tuple[str, ...] = ()
    place: str = ""  # where it was found; empty if it is only here to hold the names below it
    keys: EntryTable = field(default_factory=dict)
    paths: dict[tuple[str, bool], PathEntry] = field(default_factory=dict)  # by stem and {rest}
    path_places: dict[PathEntry, str] = field(default_factory=dict)
    below: list["DraftName"] = field(default_factory=list)
    # The names below by all that they answer to: labels, numbers and aliases.
    taken: dict[str, "DraftName"] = field(default_factory=dict)
    is_numbered: bool = True  # as the root is, which is its own CanonicalID

    @property
    def table(self) -> EntryTable:
        paths = {path.key: path.destination for path in self.paths.values()}
        return self.keys | {"paths": paths} if paths else dict(self.keys)

    def descendants(self) -> Iterator["DraftName"]:
        for name in self.below:
            yield name
            yield from name.descendants()


def names_table(parent: DraftName) -> EntryTable:
    """A name with nothing but a URL becomes one line."""
    names = {}
    for name in parent.below:
        table = name.table
        if below := names_table(name):
            table["names"] = below
        if table or name.place:
            is_just_a_url = table.keys() == {"url"} and isinstance(table["url"], str)
            names[name.labels[-1]] = table["url"] if is_just_a_url else table
    return names
