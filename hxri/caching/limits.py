"""Limits on how much network work one client, or one authority, may cause."""

import math
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from cachetools import TTLCache

from hxri.caching.backend_connection import BackendConnection
from hxri.resolution.status import Code, Status, failed

_WINDOW_SECONDS = 60
_MOST_CLIENTS_REMEMBERED = 20_000


@dataclass(slots=True)
class _Window:
    ends_at: float
    count: int = 0


class RateLimit:
    """Counts in the cache, which all workers share, and in this process while that is down."""

    def __init__(self, connection: BackendConnection, *, what: str, per_minute: int) -> None:
        self._connection = connection
        self._what = what
        self._per_minute = per_minute
        self._lock = threading.Lock()
        self._windows: TTLCache[str, _Window] = TTLCache(_MOST_CLIENTS_REMEMBERED, _WINDOW_SECONDS)

    def charge(self, client: str) -> Status | None:
        """Count one use, and return the refusal if the client is over the limit."""
        if not self._per_minute:
            return None
        counter = f"{self._what}:{client}"
        shared = self._connection.attempt(
            lambda backend: backend.increment(counter, _WINDOW_SECONDS)
        )
        count, seconds_left = shared or self._count_in_this_process(client)
        if count <= self._per_minute:
            return None
        wait = max(1, math.ceil(seconds_left))
        message = f"Over {self._per_minute} {self._what} in a minute. Try again in {wait} s."
        return failed(Code.LIMIT_EXCEEDED, message, retry_after=wait)

    def _count_in_this_process(self, client: str) -> tuple[int, float]:
        now = time.monotonic()
        with self._lock:
            window = self._windows.setdefault(client, _Window(ends_at=now + _WINDOW_SECONDS))
            window.count += 1
            return window.count, window.ends_at - now


class ThreadLimit:
    """How many threads may wait on the network, so that a silent server cannot hold them all."""

    def __init__(self, threads: int) -> None:
        self._total = max(1, threads * 7 // 8)
        self.per_server = max(1, threads * 5 // 8)
        self._waiting = Counter[tuple[str, int]]()
        self._lock = threading.Lock()

    @property
    def waiting(self) -> int:
        with self._lock:
            return self._waiting.total()

    @contextmanager
    def reserve(self, server: tuple[str, int]) -> Iterator[bool]:
        """Yields whether there is room to wait for `server`."""
        with self._lock:
            has_room = (
                self._waiting.total() < self._total and self._waiting[server] < self.per_server
            )
            if has_room:
                self._waiting[server] += 1
        try:
            yield has_room
        finally:
            if has_room:
                with self._lock:
                    self._waiting -= Counter([server])  # which also forgets a count of 0
