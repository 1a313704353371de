"""Limits on how much network work one client, or one authority, may cause."""

import math
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from cachetools import TTLCache

from hxri.caching.http_cache import Store
from hxri.resolution.status import Code, Status, failed

_WINDOW_SECONDS = 60
_MOST_CLIENTS_REMEMBERED = 20_000


class RateLimit:
    """Counts in the cache, which all workers share, and in this process while that is down."""

    def __init__(self, store: Store, what: str, per_minute: int) -> None:
        self._store = store
        self._what = what
        self._per_minute = per_minute
        self._lock = threading.Lock()
        self._own: TTLCache[str, list[float]] = TTLCache(_MOST_CLIENTS_REMEMBERED, _WINDOW_SECONDS)

    def charge(self, client: str) -> Status | None:
        if not self._per_minute:
            return None
        shared = self._store.increment(f"{self._what}:{client}", _WINDOW_SECONDS)
        count, seconds_left = shared or self._count_here(client)
        if count <= self._per_minute:
            return None
        wait = max(1, math.ceil(seconds_left))
        message = f"Over {self._per_minute} {self._what} in a minute. Try again in {wait} s."
        return failed(Code.LIMIT_EXCEEDED, message, retry_after=wait)

    def _count_here(self, client: str) -> tuple[float, float]:
        now = time.monotonic()
        with self._lock:
            window = self._own.setdefault(client, [0, now + _WINDOW_SECONDS])
            window[0] += 1
            return window[0], window[1] - now


class Bulkhead:
    """Keeps some threads for cached names, and some for other authorities."""

    def __init__(self, threads: int) -> None:
        self._in_all = max(1, threads * 7 // 8)
        self.for_one = max(1, threads * 5 // 8)
        self._waiting = Counter[tuple[str, int]]()
        self._lock = threading.Lock()

    @property
    def waiting(self) -> int:
        with self._lock:
            return self._waiting.total()

    @contextmanager
    def place(self, server: tuple[str, int]) -> Iterator[bool]:
        """Yields whether there is room to wait for `server`."""
        with self._lock:
            room = self._waiting.total() < self._in_all and self._waiting[server] < self.for_one
            if room:
                self._waiting[server] += 1
        try:
            yield room
        finally:
            if room:
                with self._lock:
                    self._waiting -= Counter((server,))
