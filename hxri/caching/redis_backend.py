"""A cache in Redis, for several instances. Imported only when it is configured.

Every key has an expiry, because Redis's volatile-lru policy evicts no other. Any key may therefore
vanish at any time. ZRANDMEMBER needs Redis 6.2.
"""

import time
from itertools import islice
from typing import Any

from redis import Redis
from redis.backoff import NoBackoff
from redis.retry import Retry
from requests_cache.backends.redis import RedisDict
from requests_cache.models.response import CachedResponse

from hxri.caching.backends import PATIENCE_SECONDS, Backend
from hxri.caching.serializer import SERIALIZER

_RESPONSES = "hxri:response"
_COUNTERS = "hxri:counter"
_ORDER = "hxri:written"
_ORDER_SECONDS = 30 * 86_400  # counted from the last write
_TRIM_BATCH = 256
_MOST_SWEEPS = 64


class _IndexedRedisDict(RedisDict):
    """Notes when each entry was written, so that the oldest can be trimmed."""

    def __setitem__(self, key: str, item: CachedResponse) -> None:
        with self.connection.pipeline() as pipeline:
            lifetime = max(item.expires_delta or 1, 1)
            pipeline.set(f"{_RESPONSES}:{key}", self.serialize(item), ex=lifetime)
            pipeline.zadd(_ORDER, {key: time.time()})
            pipeline.expire(_ORDER, _ORDER_SECONDS)
            pipeline.execute()


class RedisBackend(Backend):
    def __init__(self, url: str, max_bytes: int) -> None:
        # By default redis-py retries, and waits a minute on a frozen server.
        self._redis: Any = Redis.from_url(
            url,
            socket_timeout=PATIENCE_SECONDS,
            socket_connect_timeout=PATIENCE_SECONDS,
            retry=Retry(NoBackoff(), 0),
            protocol=2,
        )
        # Version 1.0 gave the index no expiry. A Redis that it has filled refuses all writes, but
        # takes this command.
        self._redis.expire(_ORDER, _ORDER_SECONDS)
        self._max_bytes = max_bytes
        self.responses = _IndexedRedisDict(
            _RESPONSES, connection=self._redis, serializer=SERIALIZER
        )

    def increment(self, counter: str, lifetime: int) -> tuple[int, float]:
        key = f"{_COUNTERS}:{counter}"
        with self._redis.pipeline() as pipeline:
            _, value, left = pipeline.set(key, 0, ex=lifetime, nx=True).incr(key).ttl(key).execute()
        if left < 0:  # before Redis 7, the key can expire between SET and INCR
            self._redis.expire(key, lifetime)
            left = lifetime
        return int(value), float(left)

    def value(self, counter: str) -> int:
        return int(self._redis.get(f"{_COUNTERS}:{counter}") or 0)

    def size(self) -> int:
        """Estimated from a sample, since Redis keeps no total for a part of its keys."""
        sample = self._redis.zrandmember(_ORDER, 32) or []
        with self._redis.pipeline(transaction=False) as pipeline:
            for key in sample:
                pipeline.strlen(f"{_RESPONSES}:{key.decode()}")
            lengths = pipeline.zcard(_ORDER).execute()
        entries = lengths.pop()
        # An entry that has expired still has its line in the index.
        return int(entries * (sum(lengths) / len(lengths) + 200)) if lengths else 0

    def trim(self) -> None:
        self._sweep_index()
        while (size := self.size()) > self._max_bytes:
            excess = self._redis.zcard(_ORDER) * (size - self._max_bytes) // size
            oldest = self._redis.zpopmin(_ORDER, min(excess + 1, _TRIM_BATCH))
            self.responses.bulk_delete(key.decode() for key, _ in oldest)

    def _sweep_index(self) -> None:
        """Drop the lines of entries that expired or were evicted, or they crowd out live ones."""
        for _ in range(_MOST_SWEEPS):
            sample = self._redis.zrandmember(_ORDER, _TRIM_BATCH) or []
            with self._redis.pipeline(transaction=False) as pipeline:
                for key in sample:
                    pipeline.exists(f"{_RESPONSES}:{key.decode()}")
                found = pipeline.execute()
            gone = [key for key, exists in zip(sample, found, strict=True) if not exists]
            if gone:
                self._redis.zrem(_ORDER, *gone)
            if len(gone) < _TRIM_BATCH // 4:
                return

    def clear(self) -> None:
        """By scanning, since the index may have been evicted."""
        self._redis.delete(_ORDER)
        keys = self._redis.scan_iter(f"{_RESPONSES}:*", count=_TRIM_BATCH)
        while batch := list(islice(keys, _TRIM_BATCH)):
            self._redis.delete(*batch)
