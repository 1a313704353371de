"""The two caches that each worker keeps in its own memory, both bounded in bytes.

`DescriptorCache` holds parsed documents, because reading and parsing a stored response costs about
as much as a fetch on loopback. `NameCache` holds the outcome of whole walks: a `KnownName` for the
quick path, and a `Descent` for the formats that show the trace.
"""

import sys
import threading
import time
from collections.abc import Hashable
from dataclasses import dataclass, fields, is_dataclass, replace
from enum import Enum
from functools import cache

from cachetools import LRUCache

from hxri.resolution.known_name import KnownName
from hxri.resolution.sources import DocumentRequest, FetchResult
from hxri.resolution.walk import Descent

_SHORTEST_REFRESHED_LIFETIME = 5  # seconds
_POPULAR_HITS = 3
_DESCRIPTOR_OVERHEAD_BYTES = 500  # what an entry and the LRU cache need besides the result

_NAME_OVERHEAD_BYTES = 800  # for the LRU cache's entry, and what `weigh` misses of the criteria
# The quick path has no time limit, so a name with a larger descriptor is left to the walk.
_HEAVIEST_BYTES = 128 * 1024


@dataclass(slots=True)
class _Entry:
    result: FetchResult
    weight: int  # in bytes
    hits: int = 0
    is_being_refreshed: bool = False


class DescriptorCache:
    """Parsed fetch results by request. When it is full, the least recently used go."""

    def __init__(self, max_bytes: int) -> None:
        self._entries: LRUCache[DocumentRequest, _Entry] = LRUCache(
            max_bytes, getsizeof=lambda entry: entry.weight
        )
        self._lock = threading.Lock()

    def get(self, request: DocumentRequest) -> FetchResult | None:
        """Return the result for `request`, fresh or not, or None if there is none."""
        with self._lock:
            entry = self._entries.get(request)
        return entry.result if entry else None

    def put(self, request: DocumentRequest, result: FetchResult) -> FetchResult:
        """Keep `result` if it is usable and fits, and return it with its `refresh_at` set.

        That time is the start of the last tenth of its lifetime.
        """
        now = time.time()
        lifetime = result.fresh_until - now
        refresh_at = result.fresh_until
        if result.document and lifetime >= _SHORTEST_REFRESHED_LIFETIME:
            refresh_at -= max(1, lifetime / 10)
        result = replace(result, refresh_at=refresh_at)

        weight = _DESCRIPTOR_OVERHEAD_BYTES + weigh((request, result))
        is_usable = max(result.fresh_until, result.stale_until) > now
        with self._lock:
            if is_usable and weight <= self._entries.maxsize:
                self._entries[request] = _Entry(result, weight)
            else:
                self._entries.pop(request, None)
        return result

    def count_hit(self, request: DocumentRequest, now: float) -> bool:
        """Count a use of an entry, and return whether the caller should refresh it.

        It is true for only one caller, when a popular entry is about to expire.
        """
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


class NameCache:
    """Names that have been resolved, kept until they expire or a new generation begins.

    The generation is a number that the caller raises after each zone edit and each purge.
    """

    def __init__(self, max_bytes: int) -> None:
        self._entries: LRUCache[Hashable, tuple[KnownName | Descent, int]] = LRUCache(
            max_bytes, getsizeof=lambda entry: entry[1]
        )
        self._generation = 0
        self._lock = threading.Lock()

    def get(self, key: Hashable, generation: int) -> KnownName | Descent | None:
        """Return the name under `key` if it is still valid. A newer `generation` forgets all."""
        with self._lock:
            if generation > self._generation:
                self._generation = generation
                self._entries.clear()
            entry = self._entries.get(key)
        if entry is None:
            return None
        name, _weight = entry
        return name if time.time() < name.valid_until else None

    def put(self, key: Hashable, name: KnownName | Descent, generation: int) -> None:
        """Keep `name`, unless it is too large or its walk began in an outdated `generation`."""
        weight = _NAME_OVERHEAD_BYTES + weigh((key, name))
        if weight > min(_HEAVIEST_BYTES, self._entries.maxsize):
            return
        with self._lock:
            if generation == self._generation:
                self._entries[key] = (name, weight)


def weigh(value: object) -> int:
    """Estimate the bytes of memory that `value` holds, with its items and dataclass fields.

    What is shared counts each time that it is met.
    """
    total = 0
    unweighed = [value]
    while unweighed:
        value = unweighed.pop()
        if not value or isinstance(value, Enum):
            continue  # there is only one None, one empty tuple and one of each constant
        total += sys.getsizeof(value)
        if isinstance(value, (tuple, list)):
            unweighed += value
        else:
            kind: type = type(value)
            for name in _field_names(kind):
                unweighed.append(getattr(value, name))
    return total


@cache
def _field_names(kind: type) -> tuple[str, ...]:
    if not is_dataclass(kind):
        return ()
    return tuple(field.name for field in fields(kind))
