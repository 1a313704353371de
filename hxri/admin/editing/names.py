"""Finding and changing names in a zone file that has been read into plain tables."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from hxri.settings.errors import ConfigError
from hxri.text import clip
from hxri.zones.labels import plain_spelling, subsegment_of, subsegments_answered
from hxri.zones.model import Zone


class EditableNames:
    """The `names` of one table: the whole document, or a name that has names below it."""

    def __init__(self, table: dict[str, Any], zone: Zone) -> None:
        self._table = table
        self._zone = zone
        self._below: dict[str, EditableNames] = {}
        self._labels: dict[str, str] = {}  # by each sub-segment that a name answers to
        if not isinstance(self._entries, dict):
            raise ConfigError([f"{zone.file}: names should be a table: [names]"])
        for label in self._entries:
            self._remember(label)

    @property
    def _entries(self) -> Any:
        return self._table.get("names", {})

    def entry_at(self, labels: Sequence[str]) -> dict[str, Any] | None:
        label = self._find(labels[0])
        if label is None:
            return None
        entry = self._entry(label)
        if len(labels) == 1:
            return entry
        return self._names_below(label).entry_at(labels[1:]) if "names" in entry else None

    def update(self, labels: Sequence[str], keys: Mapping[str, Any]) -> None:
        label = self._find(labels[0]) or labels[0]
        entries = self._table.setdefault("names", {})
        was_table = isinstance(entries.get(label), dict)
        entry = entries[label] = self._entry(label)
        if len(labels) > 1:
            self._names_below(label).update(labels[1:], keys)
        else:
            for key, value in keys.items():
                if value is None:
                    entry.pop(key, None)
                else:
                    entry[key] = value
            if "names" in keys:
                self._below.pop(label, None)
            if not was_table and list(entry) == ["url"] and isinstance(entry["url"], str):
                entries[label] = entry["url"]
        self._remember(label)

    def _entry(self, label: str) -> dict[str, Any]:
        value = self._entries.get(label, {})
        return value if isinstance(value, dict) else {"url": value}

    def _names_below(self, label: str) -> "EditableNames":
        if label not in self._below:
            entry = self._entries[label]
            if entry.get("zone"):
                place = f"{self._zone.file}: name {clip(label)}"
                raise ConfigError([f"{place}: the names below it belong in {entry['zone']}"])
            self._below[label] = EditableNames(entry, self._zone)
        return self._below[label]

    def _find(self, label: str) -> str | None:
        """The label, as the file has it, of the name that answers to this one."""
        if label in self._entries:
            return label
        with suppress(ValueError):
            subsegment = subsegment_of(label, self._zone.syntax)
            return self._labels.get(subsegment) or self._labels.get(plain_spelling(subsegment))
        return None

    def _remember(self, label: str) -> None:
        entry = self._entry(label)
        number, aliases = entry.get("number"), entry.get("aliases", [])
        with suppress(ValueError):  # a mistake, which validation reports
            for subsegment in subsegments_answered(
                label,
                number if isinstance(number, str) else None,
                map(str, aliases if isinstance(aliases, list) else [aliases]),
                self._zone.syntax,
            ):
                self._labels[subsegment] = label
                self._labels.setdefault(plain_spelling(subsegment), label)
