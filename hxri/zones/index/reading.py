"""Reading one index. It never changes, so it needs no locks, and it outlives its file's name."""

import os
import sqlite3
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar

from cachetools import LRUCache, cached

from hxri.zones.entries import plain_spelling
from hxri.zones.index import search, spellings, tables
from hxri.zones.index.stamps import MISSING, FileStamp, stamp_of
from hxri.zones.model import NameRecord, Zone
from hxri.zones.paths import PathEntry

_MOST_REMEMBERED = 1024
_LONGEST_REMEMBERED = 200
_BATCH = 1000

_Value = TypeVar("_Value")


class DamagedIndexError(Exception):
    """The file is missing, or is not as the compiler left it."""


@contextmanager
def _noticing_damage() -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, ValueError, TypeError, LookupError) as error:
        raise DamagedIndexError(str(error)) from error


class _SharedConnection:
    """A connection that threads take turns on. It closes when its last user lets go of it."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._lock = threading.Lock()
        weakref.finalize(self, database.close)

    @classmethod
    def open(cls, path: Path) -> Self:
        uri = f"{path.absolute().as_uri()}?mode=ro&immutable=1"
        return cls(sqlite3.connect(uri, uri=True, check_same_thread=False))

    def rows(self, query: str, *parameters: object) -> list[Any]:
        with self._lock:
            return self._database.execute(query, parameters).fetchall()


class Index:
    """Every method may raise DamagedIndexError."""

    def __init__(
        self,
        lookups: _SharedConnection,
        searches: _SharedConnection,
        path: Path | None,
        stamp: FileStamp,
    ) -> None:
        """Look-ups have a connection of their own, so that no link waits for a search."""
        self._lookups, self._searches = lookups, searches
        self.path, self.stamp = path, stamp
        self._process = os.getpid()
        self.manifest = tables.manifest_from_json(
            lookups.rows("SELECT manifest FROM manifest")[0][0]
        )
        self._has_trigrams = bool(lookups.rows("PRAGMA table_info(trigrams)"))
        # Not methods with a cache: that would be a reference cycle, which keeps the file open.
        self.zone = _remembering(partial(_read_zone, lookups))
        self.record = _remembering(partial(_read_record, lookups, self.zone))

    @classmethod
    def open(cls, path: Path) -> Self:
        stamp = stamp_of(path)
        with _noticing_damage():
            index = cls(
                lookups=_SharedConnection.open(path),
                searches=_SharedConnection.open(path),
                path=path,
                stamp=stamp,
            )
        if stamp_of(path) != stamp or stamp.modified_ns != index.manifest.sealed_ns:
            raise DamagedIndexError(f"{path} was changed after it was compiled")
        return index

    @classmethod
    def in_memory(cls, database: sqlite3.Connection) -> Self:
        connection = _SharedConnection(database)
        return cls(lookups=connection, searches=connection, path=None, stamp=MISSING)

    @property
    def was_inherited(self) -> bool:
        """SQLite's connections must not be carried across a fork."""
        return self._process != os.getpid()

    @property
    def was_overwritten(self) -> bool:
        now = stamp_of(self.path) if self.path else self.stamp
        return now.inode == self.stamp.inode and now.modified_ns != self.stamp.modified_ns

    @property
    def is_current(self) -> bool:
        """Whether it still is in its place, and its files are still as it found them."""
        if self.path and stamp_of(self.path) != self.stamp:
            return False
        return all(stamp_of(path) == stamp for path, stamp in self.manifest.stamps.items())

    def paths(self, record: NameRecord, stems: list[str]) -> list[PathEntry]:
        """The name's entries that have one of these case-folded stems."""
        places = ",".join("?" * len(stems))
        query = f"SELECT key, destination FROM paths WHERE name = ? AND stem IN ({places})"
        with _noticing_damage():
            rows = self._lookups.rows(query, tables.paths_key(record), *stems)
            return [PathEntry(key, destination) for key, destination in rows]

    def zone_texts(self) -> bytes:
        with _noticing_damage():
            return bytes(self._searches.rows("SELECT zone_texts FROM manifest")[0][0])

    def search(self, wanted: str, start: int, count: int) -> list[NameRecord]:
        matches, parameters = search.matching(wanted, has_trigrams=self._has_trigrams)
        query = (
            f"SELECT zone, record FROM ({matches} LIMIT ? OFFSET ?) "
            "CROSS JOIN names ON id = name ORDER BY position"
        )
        with _noticing_damage():
            rows = self._searches.rows(query, *parameters, count, start)
            return [_record_in(self.zone(key), record) for key, record in rows]

    def count_all(self) -> int:
        with _noticing_damage():
            return int(self._searches.rows("SELECT max(position) FROM directory")[0][0] or 0)

    def count_matches(self, wanted: str, most: int) -> int:
        matches, parameters = search.matching(wanted, has_trigrams=self._has_trigrams)
        with _noticing_damage():
            query = f"SELECT count(*) FROM ({matches} LIMIT ?)"
            return int(self._searches.rows(query, *parameters, most)[0][0])

    def spelled_like(self, zone_key: str, subsegment: str, most: int) -> list[NameRecord]:
        """The listed names of a zone whose spelling is closest to a canonical sub-segment's."""
        spelling = spellings.spelling_of(subsegment)
        if not spelling:
            return []
        parameters = spellings.candidate_parameters(zone_key, spelling)
        with _noticing_damage():
            candidates = self._searches.rows(spellings.CANDIDATES, *parameters)
            texts = [
                self._searches.rows("SELECT record FROM names WHERE id = ?", row)[0][0]
                for row in spellings.closest(spelling, candidates)[:most]
            ]
            return [_record_in(self.zone(zone_key), text) for text in texts]

    def active_after(self, row: int) -> dict[int, NameRecord]:
        """The next few active names, listed or not, by their rows."""
        query = "SELECT id, zone, record FROM names WHERE active AND id > ? ORDER BY id LIMIT ?"
        with _noticing_damage():
            rows = self._searches.rows(query, row, _BATCH)
            return {number: _record_in(self.zone(key), record) for number, key, record in rows}


def _read_zone(connection: _SharedConnection, key: str) -> Zone | None:
    with _noticing_damage():
        rows = connection.rows("SELECT zone FROM zones WHERE key = ?", key)
        return tables.zone_from_json(rows[0][0]) if rows else None


def _read_record(
    connection: _SharedConnection,
    find_zone: Callable[[str], Zone | None],
    zone_key: str,
    subsegment: str,
) -> NameRecord | None:
    query = "SELECT record FROM keys JOIN names ON id = name WHERE keys.zone = ? AND key = ?"
    with _noticing_damage():
        rows = connection.rows(query, zone_key, subsegment)
        if not rows and (plain := plain_spelling(subsegment)) != subsegment:
            rows = connection.rows(query, zone_key, plain)
        return _record_in(find_zone(zone_key), rows[0][0]) if rows else None


def _record_in(zone: Zone | None, record_json: str) -> NameRecord:
    if zone is None:
        raise DamagedIndexError("a name has no zone")
    return tables.record_from_json(record_json, zone)


def _remembering(read: Callable[..., _Value]) -> Callable[..., _Value]:
    """Cache the results of `read`. Visitors choose its arguments, so long ones are not kept."""
    remembered = cached(LRUCache(_MOST_REMEMBERED), lock=threading.Lock())(read)

    def find(*keys: str) -> _Value:
        if sum(len(key) for key in keys) > _LONGEST_REMEMBERED:
            return read(*keys)
        return remembered(*keys)

    return find
