"""The index that is being served: where it is kept, and keeping it in step with the zone files."""

import hashlib
import logging
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from platformdirs import user_cache_path

from hxri.per_process import PerProcess
from hxri.resolution.status import Code, failure
from hxri.version import VERSION
from hxri.zones.index.tables import (
    TABLES_VERSION,
    Database,
    FileStamp,
    FileStatus,
    NoRoomError,
    StorageError,
)
from hxri.zones.index.writer import IndexWriter, update_file
from hxri.zones.tree import ConfiguredZone

log = logging.getLogger(__name__)

_CHECK_INTERVAL_SECONDS = 0.25
_RETRY_SECONDS = 30
_REBUILD_WAIT_SECONDS = 30
_SHORTEST_LOCK_WAIT_SECONDS = 15
_SLOWEST_BYTES_A_SECOND = 25_000
_UNUSED_INDEX_SECONDS = 90 * 86_400
_REBUILDING = "The index of this server's names is being rebuilt. Try again shortly."


class _OpenIndex:
    """Connections to one index. Searches have their own, so that no link waits for one."""

    def __init__(self, source: Path | Database) -> None:
        """Open a file, or take a database in memory. Raise StorageError if it holds no index."""
        self.path = source if isinstance(source, Path) else None
        self.inode = FileStamp.of(self.path).inode if self.path else 0
        self.lookups = source if isinstance(source, Database) else Database(source)
        self.searches = source if isinstance(source, Database) else Database(source)
        if not self.lookups.has_tables:
            raise StorageError("it is empty")
        self.files = self.lookups.files()
        self._version: int | None = None  # so that a request's first look counts as a change

    def notice_commits(self) -> bool:
        """Return whether a writer has committed since the last call, and if so reread `files`."""
        version = self.lookups.rows("PRAGMA data_version")[0][0]
        if version == self._version:
            return False
        self.files, self._version = self.lookups.files(), version
        return True

    @property
    def is_current(self) -> bool:
        return all(status.is_current for status in self.files.values())


@dataclass(slots=True)
class _ProcessState:
    """What must not cross a fork."""

    index: _OpenIndex | None = None
    updater: threading.Thread | None = None
    lock: threading.Lock = field(default_factory=threading.Lock)


class LiveDatabase:
    """Runs queries on the index of `zones`, reloads edited files, and rebuilds a damaged index.

    `on_change` is called whenever earlier answers may be out of date. While there is no index, a
    query waits for one, and then raises ResolutionError with code 300.
    """

    def __init__(self, zones: Sequence[ConfiguredZone], on_change: Callable[[], None]) -> None:
        self._zones = zones
        self._on_change = on_change
        self._paths = _index_paths(zones)
        self._state = PerProcess(_ProcessState)
        self._next_check = 0.0
        self._awaits_an_edit = False
        self._next_attempt = 0.0
        self._failure: str | None = None  # why the last update did not finish

    def start(self) -> None:
        """Catch up with the zone files, however long that takes."""
        self._update()

    def refresh(self) -> None:
        """Notice what other workers have loaded, and start loading any file that has changed.

        The files are looked at a few times a second. An edit must settle for longer than that, so
        every worker knows of it before any has loaded it. Until then each request looks for the
        commit, and so no worker gives an old answer after another has given the new one.
        """
        is_due = time.monotonic() >= self._next_check
        if not (is_due or self._awaits_an_edit):
            return
        if index := self._opened():
            try:
                if index.notice_commits():
                    self._on_change()
            except StorageError as error:
                self._discard(index, error)
                index = None
        if not is_due:
            return
        self._awaits_an_edit = index is None or not index.is_current
        self._next_check = time.monotonic() + _CHECK_INTERVAL_SECONDS
        if self._awaits_an_edit and (updater := self._start_updater()):
            updater.join(_CHECK_INTERVAL_SECONDS)  # a small edit is ready for this very request

    def rows(self, query: str, *parameters: object) -> list[Any]:
        """Run a quick query, such as the look-up of one name, and return its rows."""
        return self._run(lambda index: index.lookups.rows(query, *parameters))

    def search_rows(self, query: str, *parameters: object) -> list[Any]:
        """Run a query that may be slow, on a connection for which no link waits."""
        return self._run(lambda index: index.searches.rows(query, *parameters))

    def files(self) -> dict[str, FileStatus]:
        """Return how each zone file loaded, by the key of the zone that it starts."""
        return self._wait_for_index().files

    def problems(self) -> list[str]:
        """Return the reasons why the index does not hold what the files do."""
        mistakes = [each for status in self.files().values() for each in status.problems]
        return list(dict.fromkeys([self._failure, *mistakes] if self._failure else mistakes))

    def log_problems(self) -> None:
        log.error(
            "Keeping the last good zone, if there is one: %s", "; ".join(self.problems()[:10])
        )

    def close(self) -> None:
        """Let go of this process's connections. The next query opens them again."""
        self._state.get().index = None

    def _run(self, question: Callable[[_OpenIndex], list[Any]]) -> list[Any]:
        """Ask the index. If it turns out to be damaged, ask its replacement."""
        for _ in range(2):
            index = self._wait_for_index()
            try:
                return question(index)
            except StorageError as error:
                self._discard(index, error)
        raise failure(Code.TEMPORARY_FAIL, _REBUILDING)

    def _opened(self) -> _OpenIndex | None:
        """Return this process's index. After a fork or `close`, open the stored one, if any."""
        state = self._state.get()
        if state.index is None and (stored := self._open_stored()):
            self._adopt(stored)
        return state.index

    def _open_stored(self) -> _OpenIndex | None:
        for path in self._paths:
            if _is_private(path.parent):
                with suppress(StorageError):
                    return _OpenIndex(path)
        return None

    def _wait_for_index(self) -> _OpenIndex:
        index = self._opened()
        if index is None:
            self._start_updater()
            if updater := self._state.get().updater:
                updater.join(_REBUILD_WAIT_SECONDS)
            index = self._opened()
        if index is None:
            raise failure(Code.TEMPORARY_FAIL, _REBUILDING)
        return index

    def _adopt(self, index: _OpenIndex) -> None:
        self._state.get().index = index
        self._on_change()

    def _discard(self, index: _OpenIndex, error: StorageError) -> None:
        """Stop using a damaged index, and delete it unless it has been replaced already."""
        log.warning("Rebuilding the damaged zone index: %s", error)
        state = self._state.get()
        with state.lock:
            if index.path and FileStamp.of(index.path).inode == index.inode:
                _delete(index.path)
            if state.index is index:
                state.index = None

    def _start_updater(self) -> threading.Thread | None:
        """Start updating in a thread and return it, unless one is at work or has just failed."""
        state = self._state.get()
        with state.lock:
            is_at_work = state.updater is not None and state.updater.is_alive()
            if is_at_work or time.monotonic() < self._next_attempt:
                return None
            state.updater = threading.Thread(
                target=self._try_update, name="hxri-zones", daemon=True
            )
            state.updater.start()
            return state.updater

    def _try_update(self) -> None:
        try:
            has_loaded = self._update()
        except Exception as error:
            log.exception("The zones were not updated")
            self._failure = f"the zones were not updated: {error}"
            self._next_attempt = time.monotonic() + _RETRY_SECONDS
            return
        self._failure = None
        if has_loaded and self.problems():
            self.log_problems()
        elif has_loaded and self._zones:
            log.info("Reloaded the zones")

    def _update(self) -> bool:
        """Bring the index up to date. Return False if another process has done so already."""
        stored = self._open_stored()
        if stored and stored.is_current:
            self._adopt(stored)
            return False
        self._adopt(self._update_on_disk(stored) or self._update_in_memory(stored))
        return True

    def _update_on_disk(self, stored: _OpenIndex | None) -> _OpenIndex | None:
        """Update the index in the first folder that allows it, or return None if none does."""
        for path in filter(_make_folder_for, self._paths):
            with _write_lock(path, self._longest_load_seconds(stored)):
                # A failure may be the file's, so each folder gets a second try with a new one.
                for _ in range(2):
                    if not (size := FileStamp.of(path).size):
                        _delete(path)  # the log of a lost or emptied index must not be replayed
                    try:
                        update_file(path, self._zones)
                        index = _OpenIndex(path)
                    except StorageError as error:
                        log.warning("Cannot use the zone index in %s: %s", path.parent, error)
                        if size and isinstance(error, NoRoomError):
                            return None  # It has the last good names, so it must stay.
                        _delete(path)
                    else:
                        _delete_unused_indexes(path, self._paths)
                        return index
        return None

    def _update_in_memory(self, stored: _OpenIndex | None) -> _OpenIndex:
        """Update a copy of the latest index in memory, so that links need not wait for it."""
        database, present = Database(None), self._state.get().index
        if present and present.path is None:
            stored = present
        if stored and (stored.path is None or stored.path.exists()):
            stored.lookups.connection.backup(database.connection)
        IndexWriter(database, self._zones).update()
        return _OpenIndex(database)

    def _longest_load_seconds(self, stored: _OpenIndex | None) -> float:
        paths = {str(zone.unread_zone.file) for zone in self._zones}
        paths.update(status.path for status in (stored.files.values() if stored else ()))
        size = sum(FileStamp.of(path).size for path in paths)
        return _SHORTEST_LOCK_WAIT_SECONDS + size / _SLOWEST_BYTES_A_SECOND


def _index_paths(zones: Sequence[ConfiguredZone]) -> list[Path]:
    """Return where the index may be kept: in the user's cache folder, or else the temporary one.

    Processes of one release that publish the same files under the same names share an index.
    """
    published = [
        (zone.unread_zone.name, str(zone.unread_zone.file.absolute()), zone.most_reuses)
        for zone in zones
    ]
    identity = ascii((VERSION, TABLES_VERSION, published))
    name = f"{hashlib.sha256(identity.encode()).hexdigest()[:32]}.sqlite"
    folders = []
    with suppress(RuntimeError):  # the user has no home
        folders.append(user_cache_path("hxri-resolver") / "zones")
    with suppress(OSError):  # no temporary folder can be written
        user = "" if sys.platform == "win32" else f"-{os.geteuid()}"
        folders.append(Path(tempfile.gettempdir(), f"hxri-zones{user}"))
    return [folder / name for folder in folders] if zones else []


def _make_folder_for(path: Path) -> bool:
    """Create the folder of an index if need be, and return whether it may be used."""
    with suppress(OSError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    return _is_private(path.parent)


def _is_private(folder: Path) -> bool:
    """Return whether this user, and no other, can write to a folder. Others could plant names."""
    try:
        status = folder.lstat()
    except OSError:
        return False
    if sys.platform != "win32" and (status.st_uid != os.geteuid() or status.st_mode & 0o022):
        return False
    return folder.is_dir() and os.access(folder, os.W_OK)


@contextmanager
def _write_lock(path: Path, timeout: float) -> Iterator[None]:
    """Wait for other processes to finish with an index, but not for one that has been stopped."""
    lock_file = path.with_suffix(".lock")
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(lock_file, timeout=timeout))
        except Timeout:
            lock_file.unlink(missing_ok=True)
        except (OSError, NotImplementedError):
            pass  # SQLite's own lock still keeps two writers apart.
        yield


def _delete(path: Path) -> None:
    """Delete an index with its write-ahead log."""
    for suffix in ("", "-wal", "-shm"):
        with suppress(OSError):
            Path(f"{path}{suffix}").unlink()


def _delete_unused_indexes(in_use: Path, alternatives: Sequence[Path]) -> None:
    """Delete this index's copies in other folders, and the old ones of other releases and zones.

    A copy that was left behind could pass for the last good names at a later start.
    """
    for path in alternatives:
        if path != in_use and _is_private(path.parent):
            _delete(path)
    for path in in_use.parent.glob("*"):
        with suppress(OSError):
            is_old = time.time() - path.stat().st_mtime > _UNUSED_INDEX_SECONDS
            if is_old and path.stem != in_use.stem:
                path.unlink()
