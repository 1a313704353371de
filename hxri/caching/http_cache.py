"""The cache of HTTP responses that all workers share, and the revalidation of its entries.

requests-cache provides the response type, the storage and the conditional requests.
"""

import hashlib
import time
from dataclasses import dataclass
from datetime import UTC, datetime

from requests import PreparedRequest
from requests_cache.models.response import CachedResponse
from requests_cache.policy.actions import CacheActions
from requests_cache.policy.settings import CacheSettings

from hxri.caching.connection import StoreConnection
from hxri.caching.freshness import Freshness
from hxri.caching.stores import Store

_FRESH_UNTIL = "hxri-fresh-until"
_STALE_UNTIL = "hxri-stale-until"
_PURGE_COUNTER = "purges"
_TEN_YEARS = 315_360_000  # every key in Redis needs an expiry
_REVALIDATION_SECONDS = 3600  # how long an expired response is kept for its validator
_TRIM_SECONDS = 60
_OVERHEAD_BYTES = 1000  # a guess at what an entry holds besides its body

# Whether a response is due has been decided already, by the rules for a shared cache.
_ALWAYS_REVALIDATE = CacheSettings(always_revalidate=True)


@dataclass(frozen=True, slots=True)
class CacheEntry:
    """An HTTP response, and how long it may be used."""

    response: CachedResponse
    freshness: Freshness


class HttpCache:
    """Saves, finds and purges responses. Only `purge` and `statistics` raise if the store fails."""

    def __init__(self, connection: StoreConnection, partition: str) -> None:
        """Instances share responses only if they have the same `partition`."""
        self.connection = connection
        self._partition = partition
        self._bytes_since_trim = 0
        self._next_trim = 0.0

    def key(self, url: str, accept: str) -> str:
        """Return the cache key for a GET of `url` with this Accept header.

        requests-cache's create_key ignores Accept, and merges /a//b with /a/b.
        """
        return hashlib.sha256(f"{self._partition}\n{accept}\n{url}".encode()).hexdigest()

    def get(self, key: str) -> CacheEntry | None:
        """Return the entry under `key`, fresh or not, or None if there is no readable one."""
        response = self.connection.try_run(lambda store: store.responses.get(key))
        if response is None:
            return None
        try:
            fresh_until = float(response.headers.pop(_FRESH_UNTIL))
            stale_until = float(response.headers.pop(_STALE_UNTIL))
        except (KeyError, ValueError):
            return None
        return CacheEntry(response, Freshness(fresh_until=fresh_until, stale_until=stale_until))

    def save(self, key: str, response: CachedResponse, freshness: Freshness) -> None:
        """Store `response` under `key`, or delete the old entry if this one may not be kept.

        requests-cache's save_response would also store the request, with its password.
        """
        keep_until = max(freshness.fresh_until, freshness.stale_until)
        if "etag" in response.headers or "last-modified" in response.headers:
            keep_until = max(keep_until, freshness.fresh_until + _REVALIDATION_SECONDS)
        if not freshness.storable or keep_until <= time.time():
            self.delete(key)
            return
        # requests-cache has one time for a response, after which its storage may drop it. The two
        # times of its freshness therefore travel as headers.
        response.expires = datetime.fromtimestamp(keep_until + 1, UTC)
        response.headers[_FRESH_UNTIL] = str(freshness.fresh_until)
        response.headers[_STALE_UNTIL] = str(freshness.stale_until)
        self.connection.try_run(lambda store: store.responses.update({key: response}))
        self._trim_when_due(response.size + _OVERHEAD_BYTES)

    def delete(self, key: str) -> None:
        self.connection.try_run(lambda store: store.responses.bulk_delete([key]))

    def purge(self, keys: list[str] | None = None) -> int:
        """Delete `keys`, or everything, and return how many entries went. Workers are told."""

        def purge(store: Store) -> int:
            if keys is None:
                count = len(store.responses)
                store.clear()
            else:
                count = sum(key in store.responses for key in keys)
                store.responses.bulk_delete(keys)
            store.increment(_PURGE_COUNTER, _TEN_YEARS)
            return count

        return self.connection.run_or_raise(purge)

    def purge_count(self) -> int | None:
        """Return a counter that every purge raises, or None if it cannot be read.

        Workers drop what they hold in memory when it changes.
        """
        self.connection.close_if_file_was_replaced()
        return self.connection.try_run(lambda store: store.read_counter(_PURGE_COUNTER))

    def announce_change(self) -> None:
        """Make every worker drop what it holds in memory. Nothing is deleted from the store."""
        self.connection.try_run(lambda store: store.increment(_PURGE_COUNTER, _TEN_YEARS))

    def statistics(self) -> dict[str, int]:
        """Return the number of entries, the bytes in use, and the limit on those bytes."""
        return self.connection.run_or_raise(
            lambda store: {
                "entries": len(store.responses),
                "bytes": store.size(),
                "limit_bytes": self.connection.max_bytes,
            }
        )

    def _trim_when_due(self, bytes_written: int) -> None:
        """Trim the store once a minute, and whenever a twentieth of its size has been written."""
        self._bytes_since_trim += bytes_written
        wrote_much = self._bytes_since_trim > self.connection.max_bytes // 20
        if wrote_much or time.monotonic() > self._next_trim:
            self._bytes_since_trim = 0
            self._next_trim = time.monotonic() + _TRIM_SECONDS
            self.connection.try_run(lambda store: store.trim())


class Revalidation:
    """A conditional request that asks whether a stored response still holds (RFC 9111 §4.3)."""

    def __init__(self, key: str, stored: CachedResponse) -> None:
        self._stored = stored
        self._request = PreparedRequest()
        self._request.prepare_method("GET")
        self._request.prepare_headers({})
        self._actions = CacheActions.from_request(key, self._request, _ALWAYS_REVALIDATE)
        self._actions.update_from_cached_response(stored)

    def conditions(self) -> dict[str, str]:
        """Return If-None-Match and If-Modified-Since, as far as the response has validators."""
        headers = self._actions.update_request(self._request).headers
        return {name: str(value) for name, value in headers.items()}

    def renewed_by(self, not_modified: CachedResponse) -> CachedResponse:
        """Return the stored response, updated with the headers of the server's 304."""
        # requests-cache would keep the old Age and Date, which make the response stale at once.
        self._stored.headers.pop("age", None)
        self._stored.headers.pop("date", None)
        # It would also take the Content-Type, which many servers fill with a default in a 304.
        not_modified.headers.pop("content-type", None)
        self._actions.update_revalidated_response(not_modified, self._stored)
        return self._stored
