"""Bringing an index up to date with the zone files.

Small files are loaded in this process. Large ones get a process of their own, which gives all its
memory back, and does not compete with requests for the interpreter.
"""

import json
import math
import os
import pickle
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import asdict
from itertools import chain, islice
from pathlib import Path

from hxri.settings.errors import ConfigError
from hxri.zones.index import destinations, search
from hxri.zones.index.reader import Index, pack_record
from hxri.zones.index.settling import SETTLING_SECONDS, Snapshot
from hxri.zones.index.spellings import spelling_of
from hxri.zones.index.tables import (
    TABLES,
    TABLES_VERSION,
    Database,
    FileStamp,
    FileStatus,
    NoRoomError,
    StorageError,
    pack,
    storage_errors,
)
from hxri.zones.labels import plain_spelling
from hxri.zones.loading import FileUses, ZoneLoader
from hxri.zones.model import NameRecord, Zone
from hxri.zones.schema import HEADER, rule_value
from hxri.zones.tree import ConfiguredZone

_MOST_ATTEMPTS = 3
_BATCH = 100  # rows in one statement. Old releases of SQLite allow it 999 values.
_MOST_PROBLEMS = 100
_SMALL_BYTES = 400_000  # loading this much takes about as long as starting Python
_NO_ROOM = 73  # EX_CANTCREAT
_CANNOT_WRITE = 74  # EX_IOERR
_COMMAND = "from hxri.zones.index.writer import main; main()"


class _TooLargeError(Exception):
    """The changed files hold more than the writer was allowed to load."""


def update_file(path: Path, zones: Sequence[ConfiguredZone]) -> None:
    """Create or update the index at `path`. Raise StorageError if that file is unusable."""
    try:
        with _open_for_writing(path) as database:
            IndexWriter(database, zones, _SMALL_BYTES).update()
    except _TooLargeError:
        if not _update_in_subprocess(path, zones):
            with _open_for_writing(path) as database:
                IndexWriter(database, zones).update()


@contextmanager
def _open_for_writing(path: Path) -> Iterator[Database]:
    """Open or create an index for the length of a block.

    A connection that was left to the garbage collector could cross a fork. SQLite would then
    believe that the child holds the parent's file locks, and take none of its own.
    """
    database = Database(path, create=True)
    with closing(database.connection):
        database.rows("PRAGMA journal_mode = WAL")
        database.rows("PRAGMA synchronous = NORMAL")
        database.rows("PRAGMA cache_size = -16000")  # in KiB
        yield database


def _update_in_subprocess(path: Path, zones: Sequence[ConfiguredZone]) -> bool:
    """Update the index in a new Python. Return False if none starts, as in an embedding server."""
    if not Path(sys.executable or "").name.lower().startswith(("python", "pypy")):
        return False
    try:
        finished = subprocess.run(
            [sys.executable, "-P", "-c", _COMMAND],
            input=pickle.dumps((path, zones)),
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
    except OSError:
        return False
    code, message = finished.returncode, finished.stderr.decode(errors="replace").strip()
    if code in (_NO_ROOM, _CANNOT_WRITE):
        raise (NoRoomError if code == _NO_ROOM else StorageError)(message)
    if code < 0:
        raise ConfigError([f"loading the zones was ended by signal {-code}; is memory short?"])
    if code:
        raise RuntimeError(f"loading the zones failed: {message}")
    return True


def main() -> None:
    """Update the index that `_update_in_subprocess` describes on standard input."""
    path, zones = pickle.load(sys.stdin.buffer)
    try:
        with _open_for_writing(path) as database:
            IndexWriter(database, zones).update()
            database.rows("PRAGMA wal_checkpoint(TRUNCATE)")  # the log is as large as the load was
    except StorageError as error:
        print(error, file=sys.stderr)
        sys.exit(_NO_ROOM if isinstance(error, NoRoomError) else _CANNOT_WRITE)


class IndexWriter:
    """Replaces the rows of each zone file that has changed, reading at most `most_bytes`."""

    def __init__(
        self, database: Database, zones: Sequence[ConfiguredZone], most_bytes: float = math.inf
    ) -> None:
        self._database = database
        self._sql = database.connection
        self._index = Index(zones, database.rows)
        self._bytes_left = most_bytes

    def update(self) -> None:
        """Load the changed files and drop those that are no longer used, in one transaction."""
        with storage_errors(), self._sql:
            self._sql.execute("BEGIN IMMEDIATE")
            if not self._database.has_tables:
                self._create_tables()
            stored = self._database.files()
            # Where nothing was ever published, a half-written file can take no name away.
            has_published = self._database.rows("SELECT 1 FROM files WHERE header NOT NULL LIMIT 1")
            seconds = SETTLING_SECONDS if has_published else 0
            files = {
                (path, FileStamp(*stamp))
                for status in stored.values()
                for path, stamp in status.stamps.items()
            }
            if (
                sum(new.size for path, old in files if (new := FileStamp.of(path)) != old)
                > self._bytes_left
            ):
                raise _TooLargeError
            self._sql.execute("SAVEPOINT attempt")
            for _ in range(_MOST_ATTEMPTS):
                snapshot = Snapshot(files, seconds)
                self._apply(snapshot, stored)
                if not snapshot.missed:
                    return
                # The load has led to further files that are new, so all are looked at again.
                files |= {(path, FileStamp(size=-1)) for path in snapshot.missed}
                self._sql.execute("ROLLBACK TO attempt")
                self._index.forget()

    def _apply(self, snapshot: Snapshot, stored: dict[str, FileStatus]) -> None:
        """Make the tables hold the files of a snapshot."""
        uses = FileUses(self._index.configured, snapshot.read)
        waiting = [configured.unread_zone for configured in self._index.configured]
        used = []
        while waiting:
            zone = waiting.pop()
            used.append(zone.key)
            if not _is_up_to_date(stored.get(zone.key), zone, snapshot):
                self._load(zone, snapshot, uses)
            waiting += self._child_files(zone)
        for key in stored.keys() - set(used):
            self._delete_names(key)
            self._sql.execute("DELETE FROM files WHERE file = ?", (key,))
        self._index.forget()
        self._sql.executemany(
            "UPDATE files SET listed_until = ? WHERE file = ?",
            [(_file_listed_until(self._index.zone(key)), key) for key in used],
        )

    def _create_tables(self) -> None:
        if self._database.rows("SELECT 1 FROM sqlite_master"):
            raise StorageError("the file holds another database")
        for statement in TABLES:
            self._sql.execute(statement)
        search.create_trigrams(self._sql)
        self._sql.execute(f"PRAGMA user_version = {TABLES_VERSION}")

    def _child_files(self, zone: Zone) -> list[Zone]:
        """Return the zones that start a file just below this one, by its last good names."""
        rows = self._database.rows(
            "SELECT id FROM names INDEXED BY names_with_files WHERE file = ? AND has_file", zone.key
        )
        parents = self._index.records(row for (row,) in rows)
        return [below for parent in parents if (below := parent.zone_below)]

    def _load(self, zone: Zone, snapshot: Snapshot, uses: FileUses) -> None:
        """Replace a file's rows. If it has a mistake, keep its last good names and note why."""
        paths = []  # A change to any of these makes it worth loading the file again.

        def read(path: Path) -> bytes:
            paths.append(str(path))
            self._bytes_left -= FileStamp.of(path).size
            if self._bytes_left < 0:
                raise _TooLargeError
            return snapshot.read(path)

        loader = ZoneLoader(zone, read, uses)
        self._sql.execute("INSERT OR IGNORE INTO files (file) VALUES (?)", (zone.key,))
        self._sql.execute("SAVEPOINT file")
        # An id is never used twice, so that a worker can tell when a name has been replaced.
        [(last_old_row,)] = self._database.rows("SELECT coalesce(max(seq), 0) FROM sqlite_sequence")
        records = enumerate(loader.load(), start=last_old_row + 1)
        while batch := list(islice(records, _BATCH)):
            if not loader.problems:
                self._add_names(batch)
        if loader.problems or loader.header is None:
            self._sql.execute("ROLLBACK TO file")
        else:
            self._delete_names(zone.key, last_old_row)
            self._finish_file(zone.key)
            header = HEADER.dump_python(loader.header, mode="json")
            self._sql.execute(
                "UPDATE files SET header = ? WHERE file = ?", (pack(header), zone.key)
            )
        self._sql.execute("RELEASE file")
        paths += map(str, uses.files if loader.header is None else ())
        status = FileStatus(
            path=str(zone.file),
            canonical_id=zone.canonical_id,
            append=zone.append,
            stamps={path: list(snapshot.stamps[path]) for path in paths},
            problems=list(ConfigError(loader.problems[:_MOST_PROBLEMS]).problems),
        )
        self._sql.execute(
            "UPDATE files SET status = ? WHERE file = ?", (pack(asdict(status)), zone.key)
        )
        self._index.forget()

    def _add_names(self, batch: list[tuple[int, NameRecord]]) -> None:
        """Insert the rows of some names, each of which comes with its `names.id`."""
        rows: defaultdict[str, list[tuple[object, ...]]] = defaultdict(list)
        for row, record in batch:
            file, zone, sort_key = record.zone.file_key, record.zone.key, search.sort_key(record)
            about = (record.label, bool(record.entry.zone), _name_listed_until(record), sort_key)
            texts = (pack_record(record), search.searched_text(record))
            rows["names"].append((row, file, zone, *about, *texts))
            for subsegment in record.subsegments:
                rows["subsegments"].append((file, zone, plain_spelling(subsegment), row))
                if not record.entry.inactive and (spelling := spelling_of(subsegment)):
                    rows["spellings"].append((file, zone, spelling, row))
            for position, rule in enumerate(record.paths.values() if record.entry.paths else ()):
                stored = pack([rule.key, json.dumps(rule_value(rule))])
                rows["paths"].append((file, row, rule.pattern.start, position, stored))
            for position, route in enumerate(destinations.routes_of(record)):
                place = f"{sort_key} {position}"
                rows["destinations"].append((file, row, position, place, route.start, *route))
        for table, of_table in rows.items():
            marks = f"({', '.join('?' * len(of_table[0]))})"
            for start in range(0, len(of_table), _BATCH):
                some = of_table[start : start + _BATCH]
                self._sql.execute(
                    f"INSERT OR IGNORE INTO {table} VALUES {', '.join([marks] * len(some))}",
                    list(chain.from_iterable(some)),
                )

    def _delete_names(self, file: str, last_row: float = math.inf) -> None:
        """Delete a file's names up to `last_row`, with all that was derived from them."""
        search.remove_trigrams(self._sql, file, last_row)
        self._sql.execute("DELETE FROM names WHERE file = ? AND id <= ?", (file, last_row))
        for table in ("subsegments", "spellings", "paths", "destinations"):
            self._sql.execute(f"DELETE FROM {table} WHERE file = ? AND name <= ?", (file, last_row))
        self._sql.execute("DELETE FROM totals WHERE file = ?", (file,))

    def _finish_file(self, file: str) -> None:
        """Count a file's new names, and make them searchable."""
        self._sql.execute(
            "INSERT INTO totals SELECT file, listed_until, count(*) FROM names "
            "WHERE file = ? GROUP BY listed_until",
            (file,),
        )
        search.add_trigrams(self._sql, file)


def _is_up_to_date(status: FileStatus | None, zone: Zone, snapshot: Snapshot) -> bool:
    return (
        status is not None
        and (status.path, status.canonical_id) == (str(zone.file), zone.canonical_id)
        and status.append == zone.append
        and all(list(snapshot.stamps[path]) == stamp for path, stamp in status.stamps.items())
    )


def _file_listed_until(zone: Zone | None) -> float:
    if zone is None or not zone.listed:
        return 0
    return min((name.closes_at for name in zone.names_above), default=math.inf)


def _name_listed_until(record: NameRecord) -> float:
    zone = record.zone
    if record.entry.inactive:
        return 0
    in_the_file = (name for name in zone.names_above if name.zone.file_key == zone.file_key)
    return min((name.closes_at for name in in_the_file), default=math.inf)
