"""The names that this process knows, which the quick path redirects to without a walk."""

import threading
import time
from collections.abc import Hashable

from cachetools import LRUCache

from hxri.caching.weighing import weigh
from hxri.resolution.known_name import KnownName

_BOOKKEEPING_BYTES = 800  # what the LRU cache needs for an entry, and the criteria's own members
# The quick path has no budget. A heavier name is left to the walk, which has one.
_HEAVIEST_BYTES = 128 * 1024


class NameCache:
    """`generation` counts the edits and purges after which nothing known before may be used."""

    def __init__(self, max_bytes: int) -> None:
        self._entries: LRUCache[Hashable, tuple[KnownName, int]] = LRUCache(
            max_bytes, getsizeof=lambda entry: entry[1]
        )
        self._generation = 0
        self._lock = threading.Lock()

    def get(self, key: Hashable, generation: int) -> KnownName | None:
        with self._lock:
            if generation > self._generation:
                self._generation = generation
                self._entries.clear()
            entry = self._entries.get(key)
        if entry is None:
            return None
        name, _weight = entry
        return name if time.time() < name.valid_until else None

    def put(self, key: Hashable, name: KnownName, generation: int) -> None:
        """`generation` is the one in which the walk began."""
        weight = _BOOKKEEPING_BYTES + weigh((key, name))
        if weight > min(_HEAVIEST_BYTES, self._entries.maxsize):
            return
        with self._lock:
            if generation == self._generation:
                self._entries[key] = (name, weight)
