"""The shared cache of HTTP replies. When it fails it costs speed, never an answer."""

import logging
import os
import re
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

from requests.structures import CaseInsensitiveDict
from requests_cache.models.response import CachedResponse

from hxri.caching.backends import Backend, SQLiteBackend, is_damage
from hxri.caching.freshness import Freshness
from hxri.fetching.transport import Reply
from hxri.passwords import hide_passwords

log = logging.getLogger(__name__)

_FRESH, _STALE = "hxri-fresh-until", "hxri-stale-until"
_PURGES = "purges"
_TEN_YEARS = 315_360_000
_REVALIDATION_SECONDS = 3600  # how long an expired reply is kept for its validator
_PAUSE_SECONDS = 2
_TRIM_SECONDS = 60
_IN_MEMORY_BYTES = 16 * 2**20

_Result = TypeVar("_Result")


@dataclass(frozen=True, slots=True)
class Stored:
    reply: Reply
    freshness: Freshness


class StoreError(Exception):
    """An administrative command could not reach the cache."""


class Store:
    def __init__(self, url: str, max_bytes: int) -> None:
        """`url` is memory://, redis://… or sqlite:/// and a path. Nothing is opened yet."""
        self.url = url
        # For messages: Redis takes a password before the host, or in the query.
        self.name = re.sub(r"^(rediss?://)(?:[^/?]*@)?([^?]*).*", r"\1\2", url)
        self.problem: str | None = None
        self._max_bytes = min(max_bytes, _IN_MEMORY_BYTES) if url == "memory://" else max_bytes
        self._backend: Backend | None = None
        self._process = os.getpid()
        self._lock = threading.RLock()
        self._paused_until = 0.0
        self._written = 0
        self._next_trim = 0.0

    def get(self, key: str) -> Stored | None:
        response = self._try(lambda backend: backend.responses.get(key))
        if not isinstance(response, CachedResponse):
            return None
        headers = dict(response.headers)
        try:
            fresh = Freshness(float(headers.pop(_FRESH)), float(headers.pop(_STALE)))
        except (KeyError, ValueError):
            return None  # not written by this program; it will be fetched and replaced
        return Stored(Reply(response.status_code, headers, response.content or b""), fresh)

    def put(self, key: str, url: str, stored: Stored) -> None:
        reply, fresh = stored.reply, stored.freshness
        has_validator = "etag" in reply.headers or "last-modified" in reply.headers
        keep_until = max(
            fresh.stale_until, fresh.fresh_until + (_REVALIDATION_SECONDS if has_validator else 0)
        )
        if not fresh.storable or keep_until <= time.time():
            self.delete(key)
            return
        times = {_FRESH: str(fresh.fresh_until), _STALE: str(fresh.stale_until)}
        response = CachedResponse(
            url=hide_passwords(url),
            status_code=reply.status,
            headers=CaseInsensitiveDict({**reply.headers, **times}),
            content=reply.body,
            expires=datetime.fromtimestamp(keep_until + 1, UTC),
        )
        self._try(lambda backend: backend.responses.__setitem__(key, response))
        self._written += len(reply.body) + 1000
        if self._written > self._max_bytes // 20 or time.monotonic() > self._next_trim:
            self._written, self._next_trim = 0, time.monotonic() + _TRIM_SECONDS
            self._try(lambda backend: backend.trim())

    def delete(self, key: str) -> None:
        self._try(lambda backend: backend.responses.bulk_delete([key]))

    def increment(self, counter: str, lifetime: int) -> tuple[int, float] | None:
        return self._try(lambda backend: backend.increment(counter, lifetime))

    def purges(self) -> int | None:
        """How many purges there have been. Workers watch it to drop what they hold in memory."""
        with self._lock:
            if isinstance(self._backend, SQLiteBackend) and self._backend.was_replaced:
                self.close()
        return self._try(lambda backend: backend.value(_PURGES))

    def announce_change(self) -> None:
        """Have every worker read its entries from here again."""
        self.increment(_PURGES, _TEN_YEARS)

    def purge(self, keys: list[str] | None = None) -> int:
        """Delete `keys`, or everything, and return how many entries went."""

        def purge(backend: Backend) -> int:
            if keys is None:
                count = len(backend.responses)
                backend.clear()
            else:
                count = sum(key in backend.responses for key in keys)
                backend.responses.bulk_delete(keys)
            backend.increment(_PURGES, _TEN_YEARS)
            return count

        return self._insist(purge)

    def statistics(self) -> dict[str, int]:
        return self._insist(
            lambda backend: {
                "entries": len(backend.responses),
                "bytes": backend.size(),
                "limit_bytes": self._max_bytes,
            }
        )

    def close(self) -> None:
        with self._lock:
            backend, self._backend = self._backend, None
            if backend:
                backend.responses.close()  # type: ignore[no-untyped-call]

    def _insist(self, operation: Callable[[Backend], _Result]) -> _Result:
        for _ in range(4):
            self._paused_until = 0
            if (result := self._try(operation)) is not None:
                return result
        raise StoreError(self.problem)

    def _try(self, operation: Callable[[Backend], _Result]) -> _Result | None:
        """None if the cache failed, or is being left alone because it did a moment ago."""
        with self._lock:
            backend = self._guarded(self._opened)
        if backend is None:
            return None
        with self._lock if backend.shares_one_connection else nullcontext():
            return self._guarded(lambda: self._working(operation(backend)))

    def _working(self, result: _Result) -> _Result:
        self.problem = None
        return result

    def _guarded(self, action: Callable[[], _Result]) -> _Result | None:
        if time.monotonic() < self._paused_until:
            return None
        try:
            return action()
        except Exception as error:  # noqa: BLE001 (no failure of a cache may reach a visitor)
            self._give_up_for_now(error)
            return None

    def _give_up_for_now(self, error: Exception) -> None:
        self._paused_until = time.monotonic() + _PAUSE_SECONDS
        problem = f"the cache at {self.name} is not usable: {error}"
        if problem != self.problem:
            log.warning("%s; resolving without it", problem)
        self.problem = problem
        backend = self._backend
        if is_damage(error) and isinstance(backend, SQLiteBackend):
            replaced = backend.was_replaced
            self.close()
            with suppress(OSError):
                if not replaced:
                    backend.set_aside()

    def _opened(self) -> Backend:
        if self._process != os.getpid():  # a connection must not cross a fork
            self._process, self._backend = os.getpid(), None
        if self._backend is None:
            if self.url.startswith("sqlite:///"):
                path = Path(self.url.removeprefix("sqlite:///"))
                self._backend = SQLiteBackend(path, self._max_bytes)
            elif self.url == "memory://":
                self._backend = SQLiteBackend(None, self._max_bytes)
            else:
                from hxri.caching.redis_backend import RedisBackend

                self._backend = RedisBackend(self.url, self._max_bytes)
        return self._backend
