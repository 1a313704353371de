"""How requests-cache writes a response down.

Its default is pickle, which would run whatever is written into a shared cache. This replaces its
JSON serializer too, which takes several times as long, and writes a URL with its password.

The requests-cache backends, with what they lack: a size bound, and shared counters.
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


class CacheBackend(ABC):
    responses: BaseStorage[str, CachedResponse]
    serves_one_thread_at_a_time = False

    @abstractmethod
    def increment(self, counter: str, lifetime: int) -> tuple[int, float]:
        """The counter's new value, and the seconds until it starts again from nothing."""

    @abstractmethod
    def read_counter(self, counter: str) -> int: ...

    @abstractmethod
    def size(self) -> int:
        """The bytes in use. SQLiteDict.size counts free pages too, and RedisDict has none."""

    @abstractmethod
    def trim(self) -> None:
        """Drop expired entries, then the oldest. requests-cache puts no bound on these two."""

    @abstractmethod
    def clear(self) -> None:
        """Drop every response, and keep the counters."""


class _AutocommitSQLiteDict(SQLiteDict):
    """Replaces SQLiteDict's transactions, which retry a locked database without end."""

    @contextmanager
    def connection(self, commit: bool = False) -> Iterator[sqlite3.Connection]:
        with super().connection(commit=False) as connection:
            yield connection


class SQLiteBackend(CacheBackend):
    serves_one_thread_at_a_time = True

    def __init__(self, path: Path | None, max_bytes: int) -> None:
        """With no `path` the database is in memory."""
        # requests-cache adds this suffix to a name that has none.
        if path is not None and not path.suffix:
            path = path.with_suffix(".sqlite")
        self._path = path
        self._max_bytes = max_bytes
        try:
            self._open()
        except sqlite3.DatabaseError as error:
            if not is_damage(error):
                raise
            self.set_aside()
            self._open()

    def _open(self) -> None:
        self.responses = self._table = _AutocommitSQLiteDict(
            self._path or ":memory:",
            table_name="responses",
            serializer=SERIALIZER,
            wal=True,
            fast_save=True,  # only a power cut can damage it, and then it is rebuilt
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
        """Whether the file was deleted, or set aside by another worker."""
        return self._inode != self._current_inode()

    def set_aside(self) -> None:
        """Rename the file. It is not deleted, since the setting may name one that is no cache."""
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


def is_damage(error: BaseException) -> bool:
    primary_code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return primary_code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def _dumps(response: CachedResponse) -> str:
    body = response.content.decode("latin-1")
    return json.dumps(
        [hide_passwords(response.url), response.status_code, dict(response.headers), body]
    )


def _loads(text: str | bytes) -> CachedResponse:
    """Text in any other format raises an error that requests-cache takes for a miss."""
    url, status, headers, body = json.loads(text)
    return CachedResponse(
        url=url,
        status_code=int(status),
        headers=CaseInsensitiveDict({str(name): str(value) for name, value in headers.items()}),
        content=body.encode("latin-1"),
    )


SERIALIZER = SerializerPipeline([Stage(dumps=_dumps, loads=_loads)], name="hxri-json")
