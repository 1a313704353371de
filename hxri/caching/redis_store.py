"""The store in Redis, for several instances. It is apart because redis is an optional extra.

Every key has an expiry, because Redis's volatile-lru policy evicts no other. Any key may therefore
vanish at any time. A sorted set, the index, lists the responses by when they were written, so that
the oldest can be trimmed. Sampling it with ZRANDMEMBER needs Redis 6.2.
"""

import time
from itertools import islice
from typing import Any

from redis import Redis
from redis.backoff import NoBackoff
from redis.exceptions import ClusterCrossSlotError, ClusterDownError, RedisError
from redis.retry import Retry
from requests_cache.backends.redis import RedisDict
from requests_cache.models.response import CachedResponse

from hxri.caching.stores import SERIALIZER, TIMEOUT_SECONDS, Store

_RESPONSES = "hxri:response"
_COUNTERS = "hxri:counter"
_INDEX = "hxri:written"
_INDEX_SECONDS = 30 * 86_400  # counted from the last write
_INDEX_LINE_BYTES = 200  # an entry that has expired still takes this much
_TRIM_BATCH = 256
_MOST_SWEEPS = 64


class _IndexedRedisDict(RedisDict):
    """requests-cache's RedisDict, which also records the time of each write in the index."""

    def __setitem__(self, key: str, item: CachedResponse) -> None:
        with self.connection.pipeline() as pipeline:
            lifetime = max(item.expires_delta or 1, 1)
            pipeline.set(f"{_RESPONSES}:{key}", self.serialize(item), ex=lifetime)
            pipeline.zadd(_INDEX, {key: time.time()})
            pipeline.expire(_INDEX, _INDEX_SECONDS)
            pipeline.execute()


class RedisStore(Store):
    """Responses and counters in the Redis at `url`."""

    def __init__(self, url: str, max_bytes: int) -> None:
        # By default redis-py retries, and waits a minute on a frozen server.
        self._redis: Any = Redis.from_url(
            url,
            socket_timeout=TIMEOUT_SECONDS,
            socket_connect_timeout=TIMEOUT_SECONDS,
            retry=Retry(NoBackoff(), 0),
            protocol=2,
        )
        self._refuse_cluster()
        # Version 1.0 gave the index no expiry. A Redis that it has filled refuses all writes, but
        # takes this command.
        self._redis.expire(_INDEX, _INDEX_SECONDS)
        self._max_bytes = max_bytes
        self.responses = _IndexedRedisDict(
            _RESPONSES, connection=self._redis, serializer=SERIALIZER
        )

    def _refuse_cluster(self) -> None:
        """Raise RedisError if this is a node of a cluster, which cannot write a key with its index.

        The test is a command on keys in two hash slots. INFO would tell too, but is often barred.
        """
        try:
            self._redis.exists(_INDEX, _COUNTERS)
        except (ClusterCrossSlotError, ClusterDownError):
            raise RedisError(
                "Redis Cluster is not supported; set cache.url to a Redis with cluster mode off"
            ) from None

    def increment(self, counter: str, lifetime: int) -> tuple[int, float]:
        key = f"{_COUNTERS}:{counter}"
        with self._redis.pipeline() as pipeline:
            pipeline.set(key, 0, ex=lifetime, nx=True)
            pipeline.incr(key)
            pipeline.ttl(key)
            _, value, left = pipeline.execute()
        if left < 0:  # before Redis 7, the key can expire between SET and INCR
            self._redis.expire(key, lifetime)
            left = lifetime
        return int(value), float(left)

    def read_counter(self, counter: str) -> int:
        return int(self._redis.get(f"{_COUNTERS}:{counter}") or 0)

    def size(self) -> int:
        """Estimate the bytes in use from a sample. Redis keeps no total for a part of its keys."""
        sample = self._redis.zrandmember(_INDEX, 32) or []
        with self._redis.pipeline(transaction=False) as pipeline:
            for key in sample:
                pipeline.strlen(f"{_RESPONSES}:{key.decode()}")
            lengths = pipeline.zcard(_INDEX).execute()
        entries = lengths.pop()
        if not lengths:
            return 0
        return int(entries * (sum(lengths) / len(lengths) + _INDEX_LINE_BYTES))

    def trim(self) -> None:
        self._sweep_index()
        while (size := self.size()) > self._max_bytes:
            excess = self._redis.zcard(_INDEX) * (size - self._max_bytes) // size
            oldest = self._redis.zpopmin(_INDEX, min(excess + 1, _TRIM_BATCH))
            self.responses.bulk_delete(key.decode() for key, _ in oldest)

    def _sweep_index(self) -> None:
        """Remove expired and evicted entries from the index, or they would crowd out live ones."""
        for _ in range(_MOST_SWEEPS):
            sample = self._redis.zrandmember(_INDEX, _TRIM_BATCH) or []
            with self._redis.pipeline(transaction=False) as pipeline:
                for key in sample:
                    pipeline.exists(f"{_RESPONSES}:{key.decode()}")
                found = pipeline.execute()
            gone = [key for key, exists in zip(sample, found, strict=True) if not exists]
            if gone:
                self._redis.zrem(_INDEX, *gone)
            if len(gone) < _TRIM_BATCH // 4:
                return

    def clear(self) -> None:
        """Delete every response, in batches. RedisDict.clear would load all the keys at once.

        The keys are found by a scan, since the index may have been evicted.
        """
        self._redis.delete(_INDEX)
        keys = self._redis.scan_iter(f"{_RESPONSES}:*", count=_TRIM_BATCH)
        while batch := list(islice(keys, _TRIM_BATCH)):
            self._redis.delete(*batch)
