"""Parsed descriptors in this process's memory, so that a hit needs no storage and no parsing."""

import threading
import time
from dataclasses import dataclass, replace

from cachetools import LRUCache

from hxri.caching.weighing import weigh
from hxri.resolution.sources import DocumentRequest, FetchResult

_SHORTEST_LIFE_REFRESHED = 5  # seconds
_POPULAR_HITS = 3
_BOOKKEEPING_BYTES = 500  # what an entry and the LRU cache need besides the result


@dataclass(slots=True)
class _WeighedResult:
    result: FetchResult
    weight: int  # in bytes
    hits: int = 0
    is_being_refreshed: bool = False


class DescriptorCache:
    def __init__(self, max_bytes: int) -> None:
        self._entries: LRUCache[DocumentRequest, _WeighedResult] = LRUCache(
            max_bytes, getsizeof=lambda entry: entry.weight
        )
        self._lock = threading.Lock()

    def get(self, request: DocumentRequest) -> FetchResult | None:
        """The result may be stale."""
        with self._lock:
            entry = self._entries.get(request)
        return entry.result if entry else None

    def put(self, request: DocumentRequest, result: FetchResult) -> FetchResult:
        """Returns the result with its `refresh_at` set: the start of the last tenth of its life."""
        now = time.time()
        lifetime = result.fresh_until - now
        refresh_at = result.fresh_until
        if result.document and lifetime >= _SHORTEST_LIFE_REFRESHED:
            refresh_at -= max(1, lifetime / 10)
        result = replace(result, refresh_at=refresh_at)

        weight = _BOOKKEEPING_BYTES + weigh((request, result))
        is_usable = max(result.fresh_until, result.stale_until) > now
        with self._lock:
            if is_usable and weight <= self._entries.maxsize:
                self._entries[request] = _WeighedResult(result, weight)
            else:
                self._entries.pop(request, None)
        return result

    def count_hit(self, request: DocumentRequest, now: float) -> bool:
        """True for the one caller who should refresh a popular entry that is about to expire."""
        with self._lock:
            entry = self._entries.get(request)
            if entry is None or entry.is_being_refreshed:
                return False
            entry.hits += 1
            if now >= entry.result.refresh_at and entry.hits >= _POPULAR_HITS:
                entry.is_being_refreshed = True
            return entry.is_being_refreshed

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
