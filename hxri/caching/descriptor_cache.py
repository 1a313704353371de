"""Parsed answers in this process's memory: a hit here is a thousand times a store's speed."""

import sys
import threading
import time
from dataclasses import dataclass, fields, is_dataclass, replace
from enum import Enum

from cachetools import LRUCache

from hxri.resolution.sources import DocumentRequest, FetchResult

_SHORTEST_LIFE_REFRESHED = 5  # seconds
_POPULAR_HITS = 3
_BOOKKEEPING_BYTES = 400  # what the LRU cache itself needs for an entry


@dataclass(slots=True)
class Entry:
    answer: FetchResult
    hits: int = 0
    refreshing: bool = False


def weigh(value: object) -> int:
    """The bytes that a value and its members hold. What is shared counts each time it is met."""
    total, unweighed = 0, [value]
    while unweighed:
        value = unweighed.pop()
        if not value or isinstance(value, Enum):
            continue  # there is only one None, one empty tuple and one of each constant
        total += sys.getsizeof(value)
        if isinstance(value, tuple | list):
            unweighed += value
        elif not isinstance(value, str) and is_dataclass(value):
            unweighed += [getattr(value, member.name) for member in fields(value)]
    return total


class Memory:
    def __init__(self, max_bytes: int) -> None:
        self._entries: LRUCache[DocumentRequest, tuple[Entry, int]] = LRUCache(
            max_bytes, lambda e: e[1]
        )
        self._lock = threading.Lock()

    def get(self, request: DocumentRequest) -> Entry | None:
        with self._lock:
            found = self._entries.get(request)
        return found[0] if found else None

    def put(self, request: DocumentRequest, answer: FetchResult) -> FetchResult:
        """Returns the answer with its time of refresh: the start of the last tenth of its life."""
        now = time.time()
        life = answer.fresh_until - now
        margin = max(1, life / 10) if life >= _SHORTEST_LIFE_REFRESHED and answer.document else 0
        entry = Entry(replace(answer, refresh_at=answer.fresh_until - margin))
        weight = _BOOKKEEPING_BYTES + weigh((request, entry))
        with self._lock:
            if (
                max(answer.fresh_until, answer.stale_until) > now
                and weight <= self._entries.maxsize
            ):
                self._entries[request] = (entry, weight)
            else:
                self._entries.pop(request, None)
        return entry.answer

    def claim_refresh(self, entry: Entry, now: float) -> bool:
        """Count a hit. True once, when a popular entry is about to expire."""
        entry.hits += 1
        if now < entry.answer.refresh_at or entry.hits < _POPULAR_HITS:
            return False
        with self._lock:
            claimed, entry.refreshing = not entry.refreshing, True
        return claimed

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
