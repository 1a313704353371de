"""The tables of the index, connections to it, and telling its failures from our own bugs."""

import json
import os
import sqlite3
import threading
import weakref
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

from hxri.budget import OverBudgetError, check_time

# Raise this with any change to the tables or to what is derived for them. A new zone key needs no
# change here, since entries are stored whole.
TABLES_VERSION = 9

# `file` is a zone's `file_key`, and `listed_until` a Unix time. Each BLOB has a checksum.
TABLES = (
    # One row for each place in which a zone file is used. `header` is null until the file has been
    # good there. `listed_until` is when a name above the file closes, or 0 if it is unlisted.
    """CREATE TABLE files (
        file TEXT PRIMARY KEY, status BLOB, header BLOB, listed_until REAL
    ) WITHOUT ROWID""",
    # In the order of their files. `listed_until` is when a name above it in the same file closes.
    """CREATE TABLE names (
        id INTEGER PRIMARY KEY AUTOINCREMENT, file TEXT, zone TEXT, label TEXT, has_file INTEGER,
        listed_until REAL, sort_key TEXT, record BLOB, searched TEXT
    )""",
    "CREATE INDEX names_by_zone ON names (file, zone)",
    "CREATE INDEX names_with_files ON names (file) WHERE has_file",
    "CREATE INDEX names_in_order ON names (sort_key, file, listed_until)",
    # The plain spelling of each sub-segment that a name answers to.
    """CREATE TABLE subsegments (
        file TEXT, zone TEXT, plain TEXT, name INTEGER, PRIMARY KEY (file, zone, plain, name)
    ) WITHOUT ROWID""",
    # The same sub-segments as the search for misspelt names compares them.
    """CREATE TABLE spellings (
        file TEXT, zone TEXT, spelling TEXT, name INTEGER, PRIMARY KEY (file, zone, spelling, name)
    ) WITHOUT ROWID""",
    # A name may have more paths than a worker should hold. `start` is that of the key's pattern.
    """CREATE TABLE paths (
        file TEXT, name INTEGER, start TEXT, position INTEGER, rule BLOB,
        PRIMARY KEY (file, name, start, position)
    ) WITHOUT ROWID""",
    # Each name's URLs, as `destinations.Route` describes them. `place` gives the directory's order.
    """CREATE TABLE destinations (
        file TEXT, name INTEGER, position INTEGER, place TEXT, start TEXT,
        url TEXT, path TEXT, media_type TEXT, service_type TEXT, PRIMARY KEY (file, name, position)
    ) WITHOUT ROWID""",
    "CREATE INDEX destinations_by_url ON destinations (start, url, place)",
    # How many names each file lists, so that the directory need not count them.
    """CREATE TABLE totals (
        file TEXT, listed_until REAL, names INTEGER, PRIMARY KEY (file, listed_until)
    ) WITHOUT ROWID""",
)

# Runs a query with its parameters, and returns all its rows.
Query = Callable[..., list[Any]]

_STEPS_BETWEEN_CHECKS = 5_000
_CHECKSUM_BYTES = 4
_ENCODER = json.JSONEncoder(separators=(",", ":"))
# These say that the file or its disk has failed. Any other error is a bug, and is left to show.
_NO_ROOM = {sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE, sqlite3.SQLITE_IOERR_SHMSIZE}
_STORAGE_FAILURES = {
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_CORRUPT,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_NOTADB,
    sqlite3.SQLITE_PERM,
    sqlite3.SQLITE_PROTOCOL,
    sqlite3.SQLITE_READONLY,
}


class StorageError(Exception):
    """The index's file is missing, damaged or stuck, or cannot be written."""


class NoRoomError(StorageError):
    """The disk took no more. That is no fault of the index, which is still as it was."""


@contextmanager
def storage_errors() -> Iterator[None]:
    """Turn SQLite's reports of a failed file or disk into StorageError."""
    try:
        yield
    except UnicodeDecodeError as error:  # SQLite's own message quotes damaged text.
        raise StorageError("it holds text that cannot be decoded") from error
    except sqlite3.Error as error:
        code = getattr(error, "sqlite_errorcode", 0)
        if code in _NO_ROOM:
            raise NoRoomError(str(error)) from error
        if code & 0xFF in _STORAGE_FAILURES or str(error).startswith("Could not decode"):
            raise StorageError(str(error)) from error
        raise


def pack(value: object) -> bytes:
    """Return a value as a BLOB: a checksum, then JSON. `Database.rows` turns it back."""
    text = _ENCODER.encode(value).encode()
    return zlib.crc32(text).to_bytes(_CHECKSUM_BYTES) + text


def _unpack(column: object) -> object:
    if not isinstance(column, bytes):
        return column
    checksum, text = column[:_CHECKSUM_BYTES], column[_CHECKSUM_BYTES:]
    if zlib.crc32(text) != int.from_bytes(checksum):
        raise StorageError("a row does not match its checksum")
    return json.loads(text)


class FileStamp(NamedTuple):
    """What changes when a file is edited or replaced. A missing file has all zeros."""

    inode: int = 0
    size: int = 0
    modified_ns: int = 0
    changed_ns: int = 0

    @classmethod
    def of(cls, file: str | Path | int) -> Self:
        """Return the stamp that a path, or an open file descriptor, has now."""
        try:
            status = os.stat(file)  # noqa: PTH116
        except (OSError, ValueError):
            return cls()
        return cls(status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@dataclass(frozen=True, slots=True, kw_only=True)
class FileStatus:
    """How the last attempt to load a zone file went."""

    path: str
    canonical_id: str | None  # the one that it inherited, which decides what is valid in it
    append: str  # the one that it inherited, which decides where its links lead
    stamps: dict[str, list[int]]  # by path: the file's own, and those of its certificates
    problems: list[str]

    @property
    def is_current(self) -> bool:
        """Whether the files that were read are still as they were."""
        return all(list(FileStamp.of(path)) == stamp for path, stamp in self.stamps.items())


class Database:
    """One connection to an index, which threads take turns on. It closes with its last user."""

    def __init__(self, path: Path | None, *, create: bool = False) -> None:
        """Open the file at `path`, or a new database in memory. Raise StorageError on failure."""
        mode = "rwc" if create else "rw"
        address = f"{path.absolute().as_uri()}?mode={mode}" if path else ":memory:"
        self._lock = threading.Lock()
        with storage_errors():
            self.connection = sqlite3.connect(
                address, uri=True, isolation_level=None, check_same_thread=False
            )
            weakref.finalize(self, self.connection.close)
            # Where no folder can be written, SQLite has none for its temporary files either.
            self.connection.execute("PRAGMA temp_store = MEMORY")
        self.connection.set_progress_handler(_is_over_budget, _STEPS_BETWEEN_CHECKS)

    def rows(self, query: str, *parameters: object) -> list[Any]:
        """Run a query within the request's budget, and return its rows with BLOBs unpacked."""
        check_time()
        try:
            with self._lock, storage_errors():
                rows = self.connection.execute(query, parameters).fetchall()
        except sqlite3.OperationalError as error:
            check_time()  # raises the reason, if it was the budget that stopped the query
            # SQLite takes an emptied file for a new database, and says only "no such table".
            with self._lock, storage_errors():
                if self.connection.execute("PRAGMA page_count").fetchall() == [(0,)]:
                    raise StorageError("it is empty") from error
            raise
        return [tuple(map(_unpack, row)) for row in rows]

    @property
    def has_tables(self) -> bool:
        """Whether a writer has finished with it at least once, and its schema is undamaged."""
        schema = {statement for (statement,) in self.rows("SELECT sql FROM sqlite_master")}
        return self.rows("PRAGMA user_version") == [(TABLES_VERSION,)] and schema >= set(TABLES)

    def files(self) -> dict[str, FileStatus]:
        """Return the status of each zone file, by the key of the zone that it starts."""
        rows = self.rows("SELECT file, status FROM files")
        return {key: FileStatus(**status) for key, status in rows}


def _is_over_budget() -> bool:
    try:
        check_time()
    except OverBudgetError:
        return True
    return False
