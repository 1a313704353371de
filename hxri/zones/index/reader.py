"""The index as a tree of zones, and the form in which it stores a name."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

from hxri.memoization import memoize_short_texts
from hxri.selection.rules import NO_PATHS, Match, PathTable, Rule
from hxri.zones.index.tables import Query, pack
from hxri.zones.labels import subsegment_of
from hxri.zones.model import NameRecord, Zone
from hxri.zones.schema import ENTRY, HEADER, ZoneHeader, read_rule
from hxri.zones.tree import ConfiguredZone, ZoneTree

_BATCH = 1000
_MOST_RULES_KEPT = 1024
# A worker holds all the paths of a few busy names, so that their links need no query.
_MOST_BUSY_NAMES = 4
_MOST_BUSY_PATHS = 10_000
_LOOKUPS_OF_A_BUSY_NAME = 500
_NEIGHBOURS = 100  # how many paths on each side of a missing one are compared with it

_RowsByStart = dict[str, list[list[str]]]


def pack_record(record: NameRecord) -> bytes:
    """Return what `names.record` holds of a name. Its paths have rows of their own."""
    entry = replace(record.entry, paths=None) if record.entry.paths else record.entry
    stored: dict[str, object] = {
        "label": record.label,
        "entry": {"url": url}
        if (url := entry.plain_url)
        else ENTRY.dump_python(entry, mode="json", exclude_defaults=True),
    }
    if record.certificates:
        stored["certificates"] = record.certificates
    if record.entry.paths:
        stored["paths"] = [len(record.paths), record.paths.start_lengths]
    return pack(stored)


class Index(ZoneTree):
    """The zones as the index's tables hold them. Recent look-ups are remembered until `forget`."""

    def __init__(self, configured: Sequence[ConfiguredZone], query: Query) -> None:
        super().__init__(configured)
        self.query = query
        self.forget()

    def forget(self) -> None:
        """Drop what is remembered, because the tables have changed."""
        find = super().find
        self.busy_paths: dict[int, _RowsByStart] = {}  # by `names.id`
        self._zone = memoize_short_texts(super().zone)
        self._find = memoize_short_texts(lambda key: find(*key.rsplit(" ", 1)))

    def zone(self, key: str) -> Zone | None:
        return self._zone(key)

    def find(self, zone_key: str, subsegment: str) -> NameRecord | None:
        return self._find(f"{zone_key} {subsegment}")

    def header_of(self, zone: Zone) -> ZoneHeader | None:
        rows = self.query("SELECT header FROM files WHERE file = ? AND header NOT NULL", zone.key)
        return HEADER.validate_json(json.dumps(rows[0][0])) if rows else None

    def candidates(self, zone: Zone, spelling: str) -> list[NameRecord]:
        query = """SELECT id, record FROM subsegments AS s JOIN names ON id = s.name
            WHERE s.file = ? AND s.zone = ? AND plain = ? ORDER BY s.name"""
        rows = self.query(query, zone.file_key, zone.key, spelling)
        return [self._record(zone, row, stored) for row, stored in rows]

    def names_of(self, zone: Zone) -> Iterator[NameRecord]:
        query = f"""SELECT id, record FROM names WHERE file = ? AND zone = ? AND id > ?
            ORDER BY id LIMIT {_BATCH}"""
        row = 0
        while batch := self.query(query, zone.file_key, zone.key, row):
            for row, stored in batch:
                yield self._record(zone, row, stored)

    def records(self, rows: Iterable[int]) -> list[NameRecord]:
        """Return the names with these `names.id`, leaving out any that an edit has just removed."""
        query = """SELECT names.id, zone, record FROM json_each(?) AS wanted
            CROSS JOIN names ON names.id = wanted.value"""
        return [
            self._record(zone, row, stored)
            for row, zone_key, stored in self.query(query, json.dumps(list(rows)))
            if (zone := self.zone(zone_key))
        ]

    def _record(self, zone: Zone, row: int, stored: dict[str, Any]) -> NameRecord:
        label, entry = stored["label"], ENTRY.validate_json(json.dumps(stored["entry"]))
        if "paths" in stored:
            count, start_lengths = stored["paths"]
            paths = _StoredPaths(self, zone, label, row, count, start_lengths)
            entry = replace(entry, paths=paths)
        certificates = tuple(stored.get("certificates", ()))
        return NameRecord(zone=zone, label=label, entry=entry, certificates=certificates)


class _ReplacedError(Exception):
    """A name's rows were replaced by an edit after the name had been read."""


@lru_cache(_MOST_RULES_KEPT)
def _stored_rule(key: str, value: str) -> Rule:
    return read_rule(key, json.loads(value))


class _StoredPaths(PathTable):
    """A name's `paths`, which stay in the index. A match reads only the rows that it needs."""

    def __init__(
        self, index: Index, zone: Zone, label: str, row: int, count: int, lengths: Sequence[int]
    ) -> None:
        self._index, self._zone, self._label, self._row = index, zone, label, row
        self._count = count
        self.start_lengths = lengths
        self._lookups = 0

    @cached_property
    def _rules(self) -> dict[str, Rule]:  # type: ignore[override]
        query = "SELECT rule FROM paths WHERE file = ? AND name = ? ORDER BY position"
        rows = self._index.query(query, self._zone.file_key, self._row)
        return {key: _stored_rule(key, value) for ((key, value),) in rows}

    def __len__(self) -> int:
        return self._count

    def rules_with(self, starts: Sequence[str]) -> dict[str, list[Rule]]:
        rows = self._index.busy_paths.get(self._row)
        self._lookups += rows is None
        # Reading all the rows pays once the look-ups have cost about as much.
        if self._count <= _MOST_BUSY_PATHS and self._lookups > _LOOKUPS_OF_A_BUSY_NAME:
            self._lookups = 0
            rows = self._index.busy_paths[self._row] = self._rows_with(None)
            for oldest in list(self._index.busy_paths)[:-_MOST_BUSY_NAMES]:
                self._index.busy_paths.pop(oldest, None)
        rows = rows or self._rows_with(starts)
        return {
            start: [_stored_rule(*each) for each in rows[start]]
            for start in starts
            if start in rows
        }

    def _rows_with(self, starts: Sequence[str] | None) -> _RowsByStart:
        """Return the stored keys and values that have one of these starts, or else all."""
        wanted = f"AND start IN ({', '.join('?' * len(starts))})" if starts else ""
        query = f"""SELECT zone, label, start, rule FROM names LEFT JOIN paths
                ON paths.file = names.file AND name = id {wanted}
            WHERE id = ? ORDER BY start, position"""
        rows = self._index.query(query, *starts or (), self._row)
        if not rows or rows[0][:2] != (self._zone.key, self._label):
            raise _ReplacedError
        by_start: _RowsByStart = {}
        for _, _, start, stored in rows:
            by_start.setdefault(start, []).append(stored)
        return by_start

    def rules_around(self, start: str) -> list[Rule]:
        select = "SELECT rule FROM paths WHERE file = ? AND name = ? AND start"
        return [
            _stored_rule(key, value)
            for side in ("< ? ORDER BY start DESC", ">= ? ORDER BY start")
            for ((key, value),) in self._index.query(
                f"{select} {side} LIMIT {_NEIGHBOURS}", self._zone.file_key, self._row, start
            )
        ]

    def matches(self, path: str) -> Iterator[Match]:
        try:
            yield from super().matches(path)
        except _ReplacedError:
            yield from self._replacement().matches(path)

    def _replacement(self) -> PathTable:
        """Return the name's table after an edit that another worker has loaded.

        This worker is about to notice the edit. To find no path until then would send the visitor
        to the name's `url` instead.
        """
        self._index.forget()
        top, *subsegments = self._zone.key.split(" ")
        holder = self._index.configured[int(top)]
        own = subsegment_of(self._label, self._zone.syntax)
        name = self._index.descend(holder, (*holder.subsegments, *subsegments, own)).record
        return name.paths if name else NO_PATHS
