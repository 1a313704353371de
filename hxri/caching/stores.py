"""Where the HTTP cache keeps its responses: the interface, SQLite, and the format of an entry.

A store is one of requests-cache's storages, with what those lack: a bound on its size, and counters
that workers share. Entries are JSON. The library's default, pickle, would run whatever is written
into a shared cache, and its own JSON serializer is several times slower and writes a URL with its
password.
"""

import json
import sqlite3
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from requests.structures import CaseInsensitiveDict
from requests_cache.backends.base import BaseStorage
from requests_cache.backends.sqlite import SQLiteDict
from requests_cache.models.response import CachedResponse
from requests_cache.serializers import SerializerPipeline, Stage

from hxri.passwords import hide_passwords

TIMEOUT_SECONDS = 0.25

_TRIM_BATCH = 64


class Store(ABC):
    """Storage for responses by key, and for named counters that expire."""

    responses: BaseStorage[str, CachedResponse]
    serves_one_thread_at_a_time = False

    @abstractmethod
    def increment(self, counter: str, lifetime: int) -> tuple[int, float]:
        """Add 1 to a counter, and return its value and the seconds until it expires.

        A counter that is missing or has expired starts again, and lasts `lifetime` seconds.
        """

    @abstractmethod
    def read_counter(self, counter: str) -> int:
        """Return a counter's value, or 0 if there is no such counter."""

    @abstractmethod
    def size(self) -> int:
        """Return the bytes in use. SQLiteDict.size counts free pages, and RedisDict has none."""

    @abstractmethod
    def trim(self) -> None:
        """Delete expired entries, and then the oldest until the store is within its size."""

    @abstractmethod
    def clear(self) -> None:
        """Delete every response, and keep the counters."""


class _AutocommitSQLiteDict(SQLiteDict):
    """requests-cache's SQLiteDict without its transactions, which retry a lock without end."""

    @contextmanager
    def connection(self, commit: bool = False) -> Iterator[sqlite3.Connection]:
        with super().connection(commit=False) as connection:
            yield connection


class SQLiteStore(Store):
    """Responses and counters in a SQLite file, or in memory if `path` is None."""

    serves_one_thread_at_a_time = True

    def __init__(self, path: Path | None, max_bytes: int) -> None:
        # requests-cache adds this suffix to a name that has none.
        if path is not None and not path.suffix:
            path = path.with_suffix(".sqlite")
        self._path = path
        self._max_bytes = max_bytes
        try:
            self._open()
        except sqlite3.DatabaseError as error:
            if not is_corruption(error):
                raise
            self.set_aside()
            self._open()

    def _open(self) -> None:
        self.responses = self._table = _AutocommitSQLiteDict(
            self._path or ":memory:",
            table_name="responses",
            serializer=SERIALIZER,
            wal=True,
            fast_save=True,  # a power cut may then damage the file, which is simply rebuilt
            timeout=TIMEOUT_SECONDS,
        )
        self._run(
            "CREATE TABLE IF NOT EXISTS counters (key TEXT PRIMARY KEY, value INT, expires REAL)"
        )
        self._inode = self._current_inode()

    def _current_inode(self) -> int | None:
        with suppress(OSError):
            return self._path.stat().st_ino if self._path else None
        return None

    @property
    def was_replaced(self) -> bool:
        """Whether the file has been deleted or replaced since it was opened."""
        return self._inode != self._current_inode()

    def set_aside(self) -> None:
        """Rename the file to "….damaged". It is kept, in case the setting names the wrong file."""
        if self._path:
            with suppress(FileNotFoundError):
                self._path.replace(f"{self._path}.damaged")
            for companion in ("-wal", "-shm"):
                Path(f"{self._path}{companion}").unlink(missing_ok=True)

    def _run(self, statement: str, *values: object) -> list[tuple[float, ...]]:
        with self._table.connection() as connection:
            return connection.execute(statement, values).fetchall()

    def increment(self, counter: str, lifetime: int) -> tuple[int, float]:
        now = time.time()
        self._run(
            "INSERT INTO counters VALUES (?, 1, ?) ON CONFLICT (key) DO UPDATE SET"
            " value = CASE WHEN expires > ? THEN value + 1 ELSE 1 END,"
            " expires = CASE WHEN expires > ? THEN expires ELSE excluded.expires END",
            counter,
            now + lifetime,
            now,
            now,
        )
        value, expires = self._run("SELECT value, expires FROM counters WHERE key = ?", counter)[0]
        return int(value), expires - now

    def read_counter(self, counter: str) -> int:
        rows = self._run("SELECT value FROM counters WHERE key = ?", counter)
        return int(rows[0][0]) if rows else 0

    def size(self) -> int:
        pages, free, page_size = (
            self._run(f"PRAGMA {name}")[0][0]
            for name in ("page_count", "freelist_count", "page_size")
        )
        return int((pages - free) * page_size)

    def trim(self) -> None:
        # SQLiteCache.delete(expired=True) would wait without end for a locked database.
        for table in ("responses", "counters"):
            self._run(f"DELETE FROM {table} WHERE expires < ?", time.time())
        while self.size() > self._max_bytes and self._run("SELECT 1 FROM responses LIMIT 1"):
            self._run(
                "DELETE FROM responses WHERE rowid IN"
                " (SELECT rowid FROM responses ORDER BY rowid LIMIT ?)",
                _TRIM_BATCH,
            )

    def clear(self) -> None:
        # SQLiteDict.clear would drop the table while other workers are reading it.
        self._run("DELETE FROM responses")


def is_corruption(error: BaseException) -> bool:
    """Return whether `error` is SQLite's report of a corrupt file, or one that is no database."""
    primary_code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return primary_code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def _dumps(response: CachedResponse) -> str:
    """Return the response as JSON, with any password in its URL hidden."""
    body = response.content.decode("latin-1")
    return json.dumps(
        [hide_passwords(response.url), response.status_code, dict(response.headers), body]
    )


def _loads(text: str | bytes) -> CachedResponse:
    """Read what `_dumps` wrote. Other text raises an error that requests-cache takes for a miss."""
    url, status, headers, body = json.loads(text)
    return CachedResponse(
        url=url,
        status_code=int(status),
        headers=CaseInsensitiveDict({str(name): str(value) for name, value in headers.items()}),
        content=body.encode("latin-1"),
    )


SERIALIZER = SerializerPipeline([Stage(dumps=_dumps, loads=_loads)], name="hxri-json")
