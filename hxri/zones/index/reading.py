"""Reading one index. It never changes, so it needs no locks, and it outlives its file's name."""

import os
import sqlite3
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from cachetools import LRUCache, cached

from hxri.zones.index import search, tables
from hxri.zones.index.stamps import MISSING, Stamp, stamp_of
from hxri.zones.model import Record, Zone

_MOST_REMEMBERED = 1024
_LONGEST_REMEMBERED = 200
_BATCH = 1000


class DamagedIndexError(Exception):
    """The file is missing, or is not as the compiler left it."""


@contextmanager
def _noticing_damage() -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, ValueError, TypeError, LookupError) as error:
        raise DamagedIndexError(str(error)) from error


class _Reader:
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
        self, lookups: _Reader, searches: _Reader, path: Path | None, stamp: Stamp
    ) -> None:
        """With two readers, no link waits for a search."""
        self._lookups, self._searches = lookups, searches
        self.path, self.stamp = path, stamp
        self._process = os.getpid()
        self.summary = tables.summary_from_json(lookups.rows("SELECT summary FROM summary")[0][0])
        self._has_trigrams = bool(lookups.rows("PRAGMA table_info(trigrams)"))
        self.zone: Callable[[str], Zone | None] = _remembering(
            lookups, "SELECT zone FROM zones WHERE key = ?", tables.zone_from_json
        )
        self.record: Callable[[str, str], Record | None] = _remembering(
            lookups,
            "SELECT record FROM keys JOIN names ON id = name WHERE keys.zone = ? AND key = ?",
            tables.record_from_json,
        )

    @classmethod
    def open(cls, path: Path) -> Self:
        stamp = stamp_of(path)
        with _noticing_damage():
            index = cls(_Reader.open(path), _Reader.open(path), path, stamp)
        if stamp_of(path) != stamp or stamp.modified_ns != index.summary.sealed_ns:
            raise DamagedIndexError(f"{path} was changed after it was compiled")
        return index

    @classmethod
    def in_memory(cls, database: sqlite3.Connection) -> Self:
        reader = _Reader(database)
        return cls(reader, reader, None, MISSING)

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
        return all(stamp_of(path) == stamp for path, stamp in self.summary.stamps.items())

    def originals(self) -> bytes:
        with _noticing_damage():
            return bytes(self._searches.rows("SELECT originals FROM summary")[0][0])

    def search(self, wanted: str, start: int, count: int) -> list[tuple[Zone, Record]]:
        matches, parameters = search.matching(wanted, has_trigrams=self._has_trigrams)
        query = (
            f"SELECT zone, record FROM ({matches} LIMIT ? OFFSET ?) "
            "CROSS JOIN names ON id = name ORDER BY position"
        )
        with _noticing_damage():
            rows = self._searches.rows(query, *parameters, count, start)
            return [self._name(zone, record) for zone, record in rows]

    def active_after(self, row: int) -> dict[int, tuple[Zone, Record]]:
        """The next few active names, listed or not, by their rows."""
        query = "SELECT id, zone, record FROM names WHERE active AND id > ? ORDER BY id LIMIT ?"
        with _noticing_damage():
            rows = self._searches.rows(query, row, _BATCH)
            return {number: self._name(zone, record) for number, zone, record in rows}

    def _name(self, zone_key: str, record: str) -> tuple[Zone, Record]:
        zone = self.zone(zone_key)
        if zone is None:
            raise DamagedIndexError("a name has no zone")
        return zone, tables.record_from_json(record)


def _remembering(reader: _Reader, query: str, decode: Callable[[str], Any]) -> Callable[..., Any]:
    """A function from the query's parameters to its one value, or None."""

    def read(*parameters: str) -> Any:
        with _noticing_damage():
            rows = reader.rows(query, *parameters)
            return decode(rows[0][0]) if rows else None

    remembered = cached(LRUCache(_MOST_REMEMBERED), lock=threading.Lock())(read)

    def find(*parameters: str) -> Any:
        """Visitors choose the keys, so long ones are not kept."""
        is_short = sum(map(len, parameters)) <= _LONGEST_REMEMBERED
        return remembered(*parameters) if is_short else read(*parameters)

    return find
