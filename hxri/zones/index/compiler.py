"""Zone files to an index. A file with a mistake is replaced by its last good text.

The index keeps the zone texts that it was made from, for the next compilation. A last
good text is loaded afresh, so it inherits from its parent as that is today.
"""

import hashlib
import json
import sqlite3
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from hxri.settings.errors import ConfigError
from hxri.settings.toml_files import read_bytes
from hxri.zones.entries import plain_spelling
from hxri.zones.index import search, spellings, tables
from hxri.zones.index.stamps import FileStamp, stamp_of, still_being_written, wait_until_settled
from hxri.zones.loading import FileReader, LoadedName, ZoneFile, ZoneLoader
from hxri.zones.model import Zone
from hxri.zones.paths import PathEntry

_MOST_PROBLEMS = 100

# By file and then by zone, for a file may be a child twice and be good in one place only.
# Latin-1 carries any bytes through JSON.
_TextsByFile = dict[str, dict[str, str]]


class ZonesTooLargeError(Exception):
    """The files hold more than the compiler was allowed to read."""


@dataclass(frozen=True, slots=True)
class CompileJob:
    roots: Sequence[Zone]  # as they are known before their files are read
    edition: int
    started_ns: int
    last_zone_texts: bytes
    settling_seconds: float


class IndexCompiler:
    def __init__(self, job: CompileJob, database: sqlite3.Connection, most_bytes: float) -> None:
        self._job = job
        self._database = database
        self._bytes_left = most_bytes
        self._stamps: dict[Path, FileStamp] = {}
        self._used: list[tuple[Path, str, bytes]] = []
        self._problems: list[str] = []
        self._root_problems: list[str] = []

    def run(self) -> tables.Manifest:
        database = self._database
        database.executescript(f"PRAGMA journal_mode = MEMORY; BEGIN; {tables.TABLES}")
        for root in self._job.roots:
            self._add_file(ZoneFile(root))
        database.execute(
            "INSERT INTO directory (name, searched) "
            "SELECT id, searched FROM names WHERE searched IS NOT NULL ORDER BY searched"
        )
        search.index_directory(database)
        zone_texts = self._packed_zone_texts()
        manifest = tables.Manifest(
            edition=self._job.edition,
            digest=hashlib.sha256(zone_texts).hexdigest(),
            started_ns=self._job.started_ns,
            stamps=self._stamps,
            problems=_first_problems(self._problems),
            root_problems=_first_problems(self._root_problems),
        )
        row = (tables.manifest_to_json(manifest), zone_texts)
        database.execute("INSERT INTO manifest VALUES (?, ?)", row)
        database.commit()
        return manifest

    def _add_file(self, file: ZoneFile) -> None:
        """If neither text is good, the zone gets no row, and so is known to be unavailable."""
        problems = self._try_to_add(file, self._read_settled)
        if problems:
            self._problems += problems
            if not file.labels:
                self._root_problems += problems
            self._try_to_add(file, lambda path: self._read_last_good(path, file.unread_zone.key))

    def _try_to_add(self, file: ZoneFile, read: FileReader) -> list[str]:
        """Add all of the file with its children, or else nothing, and return its mistakes."""

        def read_and_note(path: Path) -> bytes:
            content = read(path)
            self._used.append((path, file.unread_zone.key, content))
            return content

        used_before = len(self._used)
        self._database.execute("SAVEPOINT file")
        loader = ZoneLoader(file, read_and_note)
        for part in loader.load():
            if isinstance(part, ZoneFile):
                self._add_file(part)
            elif loader.problems:
                continue
            elif isinstance(part, LoadedName):
                self._add_name(part)
            else:
                row = (part.key, tables.zone_to_json(part))
                self._database.execute("INSERT OR REPLACE INTO zones VALUES (?, ?)", row)
        if loader.problems:
            self._database.execute("ROLLBACK TO file")
            del self._used[used_before:]
        self._database.execute("RELEASE file")
        return loader.problems

    def _add_name(self, name: LoadedName) -> None:
        record = name.record
        zone_key = record.zone.key
        searched = search.searched_text(record) if record.is_listed else None
        row = self._database.execute(
            "INSERT INTO names VALUES (NULL, ?, ?, ?, ?)",
            (zone_key, record.is_active, searched, tables.record_to_json(record)),
        ).lastrowid
        keys = [(zone_key, subsegment, row) for subsegment in name.subsegments]
        self._database.executemany("INSERT OR REPLACE INTO keys VALUES (?, ?, ?)", keys)
        for subsegment in name.subsegments:
            # A name that is itself spelled so comes first, wherever it stands in the file.
            if (plain := plain_spelling(subsegment)) != subsegment:
                self._database.execute(
                    "INSERT OR IGNORE INTO keys VALUES (?, ?, ?)", (zone_key, plain, row)
                )
            if record.is_listed and (spelling := spellings.spelling_of(subsegment)):
                self._database.execute(
                    "INSERT OR IGNORE INTO spellings VALUES (?, ?, ?)", (zone_key, spelling, row)
                )
        for key, destination in (record.entry.paths or {}).items():
            stem = PathEntry(key, destination).stem.casefold()
            self._database.execute(
                "INSERT OR REPLACE INTO paths VALUES (?, ?, ?, ?)",
                (tables.paths_key(record), stem, key, destination),
            )

    def _read_settled(self, path: Path) -> bytes:
        # Of a file that is read twice the earlier stamp counts, so that no edit is missed.
        is_first_reading = path not in self._stamps
        self._stamps.setdefault(path, stamp_of(path))
        stamp = wait_until_settled(path, self._job.settling_seconds)
        if is_first_reading:
            self._stamps[path] = stamp
        self._spend(stamp.size)
        content = read_bytes(path)
        if stamp_of(path) != stamp:
            raise still_being_written(path)
        return content

    def _read_last_good(self, path: Path, key: str) -> bytes:
        by_zone = self._last_texts.get(str(path))
        if not by_zone:
            raise ConfigError([f"{path}: has never been good"])
        text = by_zone.get(key, next(iter(by_zone.values())))  # its name may have been changed
        self._spend(len(text))
        return text.encode("latin-1")

    def _spend(self, size: int) -> None:
        self._bytes_left -= size
        if self._bytes_left < 0:
            raise ZonesTooLargeError

    @cached_property
    def _last_texts(self) -> _TextsByFile:
        try:
            return dict(json.loads(zlib.decompress(self._job.last_zone_texts)))
        except zlib.error:  # there are none, or they are damaged
            return {}

    def _packed_zone_texts(self) -> bytes:
        texts: _TextsByFile = {}
        for path, key, content in self._used:
            texts.setdefault(str(path), {})[key] = content.decode("latin-1")
        return zlib.compress(json.dumps(texts).encode())


def _first_problems(problems: list[str]) -> list[str]:
    return list(ConfigError(list(dict.fromkeys(problems))[:_MOST_PROBLEMS]).problems)
