"""Limits on network work: by client (RateLimit), thread (ThreadLimit) and failure (Backoff)."""

import math
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from cachetools import TTLCache

from hxri.caching.connection import StoreConnection
from hxri.resolution.sources import DocumentRequest, FetchResult
from hxri.resolution.status import Code, Status, failed

_WINDOW_SECONDS = 60
_MOST_CLIENTS_REMEMBERED = 20_000

_FAILURE_MEMORY_SECONDS = 10
_MOST_FAILURES_REMEMBERED = 1024
_FAILURES_BEFORE_PAUSE = 3
_PAUSE_SECONDS = 2


@dataclass(slots=True)
class _Window:
    """One client's count of uses in the current minute."""

    ends_at: float
    count: int = 0


class RateLimit:
    """Limits how often each client may do something in a minute.

    The counts are in the cache's store, which all workers share, or in this process while that is
    down.
    """

    def __init__(self, connection: StoreConnection, *, what: str, per_minute: int) -> None:
        """`what` names the things counted, in the plural. A `per_minute` of 0 means no limit."""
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
        shared = self._connection.try_run(lambda store: store.increment(counter, _WINDOW_SECONDS))
        count, seconds_left = shared or self._count_in_this_process(client)
        if count <= self._per_minute:
            return None
        wait = max(1, math.ceil(seconds_left))
        message = f"Over {self._per_minute} {self._what} in a minute. Try again in {wait} s."
        return failed(Code.LIMIT_EXCEEDED, message, retry_after=wait)

    def _count_in_this_process(self, client: str) -> tuple[int, float]:
        """Count one use, and return the client's count and the seconds left in its minute."""
        now = time.monotonic()
        with self._lock:
            window = self._windows.setdefault(client, _Window(ends_at=now + _WINDOW_SECONDS))
            window.count += 1
            return window.count, window.ends_at - now


class ThreadLimit:
    """Limits how many threads wait on the network, so a silent server cannot hold them all."""

    def __init__(self, threads: int) -> None:
        self._total = max(1, threads * 7 // 8)
        self.per_server = max(1, threads * 5 // 8)
        self._waiting = Counter[tuple[str, int]]()
        self._lock = threading.Lock()

    @property
    def waiting(self) -> int:
        """The number of threads that are waiting on the network."""
        with self._lock:
            return self._waiting.total()

    @contextmanager
    def reserve(self, server: tuple[str, int]) -> Iterator[bool]:
        """Take a place to wait for `server`, a host and port, and yield whether one was free."""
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


@dataclass(frozen=True, slots=True)
class _Failure:
    result: FetchResult
    in_a_row: int
    at: float


class Backoff:
    """Remembers for a few seconds which URLs have failed, so that they can be avoided."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._failures: TTLCache[str, _Failure] = TTLCache(
            _MOST_FAILURES_REMEMBERED, _FAILURE_MEMORY_SECONDS
        )

    def record_failure(self, request: DocumentRequest, result: FetchResult) -> None:
        """Count a failure against the request's URL and against its authority's."""
        if result.refused:  # A whole document is too much to keep for every URL that fails.
            result = replace(result, refused=replace(result.refused, text=""), size=0)
        with self._lock:
            for url in {request.url, request.authority or request.url}:
                before = self._failures.get(url)
                count = before.in_a_row + 1 if before else 1
                self._failures[url] = _Failure(result=result, in_a_row=count, at=time.monotonic())

    def record_success(self, request: DocumentRequest) -> None:
        """Forget the failures of the request's URL and of its authority's."""
        with self._lock:
            for url in (request.url, request.authority):
                self._failures.pop(url, None)

    def has_failed(self, url: str) -> bool:
        """Return whether the last fetch of `url` failed, within the last few seconds."""
        with self._lock:
            return url in self._failures

    def failure_during_pause(self, url: str) -> FetchResult | None:
        """Return the last failure of `url` if it fails so often that it should not be tried yet."""
        with self._lock:
            failure = self._failures.get(url)
        if failure is None or failure.in_a_row < _FAILURES_BEFORE_PAUSE:
            return None
        if time.monotonic() >= failure.at + _PAUSE_SECONDS:
            return None
        return failure.result
