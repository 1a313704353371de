"""Redis with a maxmemory and volatile-lru, as the manual advises, never runs out of room."""

import time

import pytest
from redis import Redis
from redis.exceptions import OutOfMemoryError

from hxri.caching.freshness import Freshness
from hxri.caching.http_cache import Store, Stored
from hxri.fetching.transport import Reply

INDEX = "hxri:written"


@pytest.fixture
def client(redis):
    with Redis.from_url(redis.cache["url"]) as client:
        client.config_set("maxmemory-policy", "volatile-lru")
        yield client


@pytest.fixture
def store(redis, cleanup):
    store = Store(redis.cache["url"], 256 * 2**20)
    cleanup(store.close)
    return store


@pytest.fixture
def stored():
    return Stored(Reply(200, {}, b"x" * 300), Freshness(time.time() + 600, 0))


def test_a_full_redis_goes_on_taking_entries(client, store, stored):
    client.config_set("maxmemory", client.info()["used_memory"] + 300_000)
    for number in range(4000):
        store.put(f"{number:064}", "http://h/", stored)
    store.announce_change()
    assert store.problem is None
    assert client.info()["evicted_keys"] > 0
    assert -1 not in {client.ttl(key) for key in client.scan_iter()}


def test_a_redis_jammed_by_an_index_with_no_expiry_recovers(client, store, stored):
    for batch in range(20):
        client.zadd(INDEX, {f"{batch}-{number:064}": number for number in range(1000)})
    client.config_set("maxmemory", client.info()["used_memory"] - 1_000_000)
    with pytest.raises(OutOfMemoryError):
        client.set("any", 1)
    store.put("a", "http://h/", stored)
    assert store.get("a") == stored


def test_the_index_forgets_entries_that_are_gone(client, store, stored):
    client.zadd(INDEX, {str(number): number for number in range(2000)})
    store.put("a", "http://h/", stored)
    assert client.zrange(INDEX, 0, -1) == [b"a"]


def test_a_purge_finds_entries_whose_index_was_evicted(client, store, stored):
    store.put("a", "http://h/", stored)
    client.delete(INDEX)
    assert (store.purge(), store.get("a")) == (1, None)
