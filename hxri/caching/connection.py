"""The connection to the cache's backend. When the backend fails it costs speed, never an answer.

requests-cache raises a backend's errors to the caller, and never goes on without it.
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

from hxri.caching.stores import CacheBackend, SQLiteBackend, is_damage
from hxri.per_process import PerProcess

log = logging.getLogger(__name__)

_PAUSE_SECONDS = 2
_ATTEMPTS_WHEN_INSISTING = 4
_MOST_BYTES_IN_MEMORY = 16 * 2**20

_Result = TypeVar("_Result")


class CacheUnavailableError(Exception):
    """An administrative command could not reach the cache."""


class BackendConnection:
    """Opens the backend on first use in each process, and leaves it alone after a failure."""

    def __init__(self, url: str, max_bytes: int) -> None:
        """`url` is memory://, redis://… or sqlite:/// and a path."""
        self.url = url
        # Redis takes a password before the host, or in the query.
        self.printable_url = re.sub(r"^(rediss?://)(?:[^/?]*@)?([^?]*).*", r"\1\2", url)
        self.max_bytes = min(max_bytes, _MOST_BYTES_IN_MEMORY) if url == "memory://" else max_bytes
        self.problem: str | None = None
        self._backend = PerProcess(partial(_new_backend, url, self.max_bytes))
        self._lock = threading.RLock()
        self._paused_until = 0.0

    def attempt(self, operation: Callable[[CacheBackend], _Result]) -> _Result | None:
        """None if the backend failed, or is being left alone because it did a moment ago."""
        with self._lock:
            backend = self._unless_paused(self._backend.get)
        if backend is None:
            return None

        def operate() -> _Result:
            result = operation(backend)
            self.problem = None
            return result

        with self._lock if backend.serves_one_thread_at_a_time else nullcontext():
            return self._unless_paused(operate)

    def insist(self, operation: Callable[[CacheBackend], _Result]) -> _Result:
        """Try several times without a pause, and then raise CacheUnavailableError."""
        for _ in range(_ATTEMPTS_WHEN_INSISTING):
            self._paused_until = 0
            result = self.attempt(operation)
            if result is not None:
                return result
        raise CacheUnavailableError(self.problem)

    def close_if_file_was_replaced(self) -> None:
        with self._lock:
            backend = self._backend.peek()
            if isinstance(backend, SQLiteBackend) and backend.was_replaced:
                self.close()

    def close(self) -> None:
        """The next operation opens the backend again."""
        with self._lock:
            backend = self._backend.pop()
            if backend is not None:
                backend.responses.close()  # type: ignore[no-untyped-call]

    def _unless_paused(self, action: Callable[[], _Result]) -> _Result | None:
        if time.monotonic() < self._paused_until:
            return None
        try:
            return action()
        except Exception as error:  # noqa: BLE001 (no failure of a cache may reach a visitor)
            self._pause(error)
            return None

    def _pause(self, error: Exception) -> None:
        self._paused_until = time.monotonic() + _PAUSE_SECONDS
        problem = f"the cache at {self.printable_url} is not usable: {error}"
        if problem != self.problem:
            log.warning("%s; resolving without it", problem)
        self.problem = problem

        backend = self._backend.peek()
        if is_damage(error) and isinstance(backend, SQLiteBackend):
            rebuilt_by_another_worker = backend.was_replaced
            self.close()
            if not rebuilt_by_another_worker:
                with suppress(OSError):
                    backend.set_aside()


def _new_backend(url: str, max_bytes: int) -> CacheBackend:
    if url.startswith("sqlite:///"):
        return SQLiteBackend(Path(url.removeprefix("sqlite:///")), max_bytes)
    if url == "memory://":
        return SQLiteBackend(None, max_bytes)
    from hxri.caching.redis_store import RedisBackend  # redis is an optional extra

    return RedisBackend(url, max_bytes)
