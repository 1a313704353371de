"""The connection to the cache's store. A store that fails costs speed, never an answer.

requests-cache raises a store's errors to the caller, and never goes on without it.
"""

import logging
import re
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from hxri.caching.stores import SQLiteStore, Store, is_corruption
from hxri.per_process import PerProcess

log = logging.getLogger(__name__)

_PAUSE_SECONDS = 2
_MOST_ATTEMPTS = 4
_MOST_BYTES_IN_MEMORY = 16 * 2**20

_Result = TypeVar("_Result")


class CacheUnavailableError(Exception):
    """The store could not be reached, for an operation that cannot do without it."""


class StoreConnection:
    """Runs operations on the store, which each process opens when it first needs it.

    After a failure the store is left alone for two seconds. A corrupt SQLite file is renamed, and a
    new one is made.
    """

    def __init__(self, url: str, max_bytes: int) -> None:
        """`url` is memory://, redis://… or sqlite:/// and a path. `max_bytes` bounds the store."""
        self.url = url
        # Redis takes a password before the host, or in the query.
        self.printable_url = re.sub(r"^(rediss?://)(?:[^/?]*@)?([^?]*).*", r"\1\2", url)
        self.max_bytes = min(max_bytes, _MOST_BYTES_IN_MEMORY) if url == "memory://" else max_bytes
        self.problem: str | None = None  # why the last operation failed, if it did
        self._store = PerProcess(partial(_open_store, url, self.max_bytes))
        self._lock = threading.RLock()
        self._paused_until = 0.0

    def try_run(self, operation: Callable[[Store], _Result]) -> _Result | None:
        """Return `operation(store)`, or None if the store fails or did so a moment ago."""
        with self._lock:
            store = self._unless_paused(self._store.get)
        if store is None:
            return None

        def operate() -> _Result:
            result = operation(store)
            self.problem = None
            return result

        with self._lock if store.serves_one_thread_at_a_time else nullcontext():
            return self._unless_paused(operate)

    def run_or_raise(self, operation: Callable[[Store], _Result]) -> _Result:
        """Return `operation(store)`, trying several times, or raise CacheUnavailableError.

        `operation` must not return None, which is taken for a failure.
        """
        for _ in range(_MOST_ATTEMPTS):
            self._paused_until = 0
            result = self.try_run(operation)
            if result is not None:
                return result
        raise CacheUnavailableError(self.problem)

    def close_if_file_was_replaced(self) -> None:
        """Close a SQLite store whose file was deleted or replaced, so the new one gets opened."""
        with self._lock:
            store = self._store.peek()
            if isinstance(store, SQLiteStore) and store.was_replaced:
                self.close()

    def close(self) -> None:
        """Close the store. The next operation opens it again."""
        with self._lock:
            store = self._store.pop()
            if store is not None:
                store.responses.close()  # type: ignore[no-untyped-call]

    def _unless_paused(self, action: Callable[[], _Result]) -> _Result | None:
        """Return `action()`, or None during a pause. An error starts a pause, and gives None."""
        if time.monotonic() < self._paused_until:
            return None
        try:
            return action()
        except Exception as error:  # noqa: BLE001 (no failure of a cache may reach a visitor)
            self._pause(error)
            return None

    def _pause(self, error: Exception) -> None:
        """Stop using the store for a while, log `error` once, and set a corrupt file aside."""
        self._paused_until = time.monotonic() + _PAUSE_SECONDS
        problem = f"the cache at {self.printable_url} is not usable: {error}"
        if problem != self.problem:
            log.warning("%s; resolving without it", problem)
        self.problem = problem

        store = self._store.peek()
        if is_corruption(error) and isinstance(store, SQLiteStore):
            rebuilt_by_another_worker = store.was_replaced
            self.close()
            if not rebuilt_by_another_worker:
                with suppress(OSError):
                    store.set_aside()


def _open_store(url: str, max_bytes: int) -> Store:
    if url.startswith("sqlite:///"):
        return SQLiteStore(Path(url.removeprefix("sqlite:///")), max_bytes)
    if url == "memory://":
        return SQLiteStore(None, max_bytes)
    from hxri.caching.redis_store import RedisStore  # redis is an optional extra

    return RedisStore(url, max_bytes)
