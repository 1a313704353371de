"""The index that is being served, kept in step with the files and with the other workers."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

from hxri.resolution.status import Code, failure
from hxri.settings.errors import ConfigError
from hxri.zones.index.building import CompilerKilledError
from hxri.zones.index.edition import SharedEdition
from hxri.zones.index.reading import DamagedIndexError, Index
from hxri.zones.index.stamps import SETTLING_SECONDS, stamp_of
from hxri.zones.index.storage import IndexStorage, remove
from hxri.zones.model import Zone

log = logging.getLogger(__name__)

_Answer = TypeVar("_Answer")

_CHECK_INTERVAL_SECONDS = 0.25
_RETRY_SECONDS = 30
_REBUILD_WAIT_SECONDS = 30
_SLOWEST_BYTES_A_SECOND = 100_000
_REBUILDING = "The index of this server's names is being rebuilt. Try again shortly."


class LiveIndex:
    """`on_change` is called whenever earlier answers may be out of date."""

    def __init__(self, roots: Sequence[Zone], on_change: Callable[[], None]) -> None:
        self._roots = roots
        self._on_change = on_change
        self._storage = IndexStorage(roots)
        self._edition = SharedEdition()
        self._index: Index | None = None
        self._lock = threading.RLock()
        self._updater: threading.Thread | None = None
        self._next_check = 0.0
        self._next_try = 0.0
        self.failure: str | None = None  # why the last update did not finish

    def start(self) -> None:
        """Catch up with the files, however long it takes."""
        try:
            self._update()
        except CompilerKilledError as error:
            raise ConfigError([f"The zones were not loaded: {error}; is memory short?"]) from None
        manifest = self.read(lambda index: index.manifest)
        if manifest.problems and not manifest.root_problems:
            _report(manifest.problems)

    def keep_up(self) -> None:
        """A small edit is ready for this very request; a large one does not hold it up."""
        index = self._usable()
        if index and time.monotonic() < self._next_check:
            return
        self._next_check = time.monotonic() + _CHECK_INTERVAL_SECONDS
        if index and index.is_current:
            return
        if index is None:
            self._on_change()  # another worker may have published a later edition
        if not self._adopt_stored() and (updater := self._start_updater()):
            updater.join(_CHECK_INTERVAL_SECONDS)

    def read(self, question: Callable[[Index], _Answer], index: Index | None = None) -> _Answer:
        """Ask `index`, or the one being served. If it is damaged, ask its replacement."""
        for _ in range(2):
            index = index or self._usable() or self._wait_for_index()
            try:
                return question(index)
            except DamagedIndexError as error:
                log.warning("Rebuilding the damaged zone index: %s", error)
                self._discard(index)
                index = None
        raise failure(Code.TEMPORARY_FAIL, _REBUILDING)

    def close(self) -> None:
        """It opens again when it is next used."""
        self._index = None

    def _usable(self) -> Index | None:
        index = self._index
        if index and not index.was_inherited and self._edition.admits(index.manifest):
            return index
        return None

    def _wait_for_index(self) -> Index:
        give_up = time.monotonic() + _REBUILD_WAIT_SECONDS
        self._adopt_stored()
        while not (index := self._usable()):
            now = time.monotonic()
            has_just_failed = now < self._next_try
            if has_just_failed or now >= give_up:
                raise failure(Code.TEMPORARY_FAIL, _REBUILDING)
            self._start_updater()
            time.sleep(0.02)
        return index

    def _adopt_stored(self) -> bool:
        """Take up what another process has built. True if there is no more to do."""
        with self._lock:
            if self._index and self._index.was_overwritten:
                self._index = None
            own, stored = self._usable(), self._storage.newest()
            if stored and (own is None or stored.stamp != own.stamp):
                with suppress(DamagedIndexError):
                    self._adopt(stored)
            index = self._usable()
            return index is not None and index.is_current

    def _adopt(self, index: Index) -> None:
        with self._lock:
            if self._edition.is_behind(index.manifest):
                self._edition.advance(index.manifest, index.zone_texts())
            if self._edition.admits(index.manifest):
                self._index, self.failure = index, None
                self._on_change()

    def _discard(self, index: Index) -> None:
        with self._lock:
            if index.path and stamp_of(index.path) == index.stamp:
                remove(index.path)
            if self._index is index:
                self._index = None

    def _start_updater(self) -> threading.Thread | None:
        """The new thread, unless one is at work or one has just failed."""
        with self._lock:
            if (self._updater and self._updater.is_alive()) or time.monotonic() < self._next_try:
                return None
            self._updater = threading.Thread(
                target=self._try_update, name="hxri-zones", daemon=True
            )
            self._updater.start()
            return self._updater

    def _try_update(self) -> None:
        try:
            # With no zones there is still an empty index, which each worker makes for itself.
            if (index := self._update()) and self._roots:
                _report(index.manifest.problems)
        except Exception as error:
            log.exception("The zones were not updated")
            self.failure = f"the zones were not updated: {error}"
            self._next_try = time.monotonic() + _RETRY_SECONDS

    def _update(self) -> Index | None:
        """The new index, if it fell to this process to build one."""
        if self._adopt_stored():
            return None
        with self._storage.turn_to_build(self._longest_build_seconds()):
            if self._adopt_stored():
                return None
            index = self._storage.build(self._edition.next_job(self._roots))
            self._adopt(index)
            return index

    def _longest_build_seconds(self) -> float:
        index = self._index
        files = {root.file for root in self._roots}
        if index:
            files.update(index.manifest.stamps)
        size = sum(stamp_of(file).size for file in files)
        return 2 * SETTLING_SECONDS + size / _SLOWEST_BYTES_A_SECOND


def _report(problems: Sequence[str]) -> None:
    if problems:
        log.error("Keeping the last good zone, if there is one: %s", "; ".join(problems[:10]))
    else:
        log.info("Reloaded the zones")
