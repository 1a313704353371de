"""Finished answers, given again for as long as resolving afresh is sure to give the same.

Only an answer that came wholly from caches or zones, and involved no random draw, is kept.
"""

import threading
import time
from dataclasses import dataclass

from cachetools import LRUCache

from hxri.caching.descriptor_cache import weigh
from hxri.web.front.exchange import HTTPExchange, ResolutionSummary

Headers = list[tuple[str, str]]
Key = tuple[str, str, str, bool]

_LARGEST_BODY = 64 * 1024
_BOOKKEEPING_BYTES = 400


def cache_control(expires: float | None) -> str:
    seconds = int(expires - time.time()) if expires else 0
    return f"max-age={seconds}" if seconds > 0 else "no-store"


@dataclass(frozen=True, slots=True)
class Replay:
    status: str
    fixed_headers: tuple[tuple[str, str], ...]
    body: bytes
    route: str
    resolutions: list[ResolutionSummary]
    expires: float | None
    until: float
    generation: int

    @property
    def headers(self) -> Headers:
        return [*self.fixed_headers, ("Cache-Control", cache_control(self.expires))]


class Replays:
    def __init__(self, max_bytes: int) -> None:
        self._kept: LRUCache[Key, tuple[Replay, int]] = LRUCache(max_bytes, lambda pair: pair[1])
        self._lock = threading.Lock()

    def find(self, key: Key, generation: int) -> Replay | None:
        with self._lock:
            found = self._kept.get(key)
        current = found and found[0].generation == generation and time.time() < found[0].until
        return found[0] if found and current else None

    def keep(
        self,
        key: Key,
        generation: int,
        exchange: HTTPExchange,
        status: str,
        headers: Headers,
        body: bytes,
    ) -> None:
        if len(body) > _LARGEST_BODY:
            return
        fixed = tuple(header for header in headers if header[0] != "Cache-Control")
        replay = Replay(
            status,
            fixed,
            body,
            exchange.route,
            exchange.resolutions,
            exchange.expires,
            exchange.repeatable_until,
            generation,
        )
        weight = _BOOKKEEPING_BYTES + weigh((key, replay))
        with self._lock:
            if weight <= self._kept.maxsize:
                self._kept[key] = (replay, weight)
