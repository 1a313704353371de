"""Redis as operators run it: with a maxmemory and volatile-lru, behind TLS, or as a cluster."""

import time

import pytest
from redis import Redis
from redis.exceptions import OutOfMemoryError
from requests_cache import CachedResponse

from hxri.caching.connection import StoreConnection
from hxri.caching.freshness import Freshness
from hxri.caching.http_cache import HttpCache
from tests.support.programs import free_port, start_redis, wait_until

BODY = b"x" * 300
INDEX = "hxri:written"


@pytest.fixture
def client(redis):
    with Redis.from_url(redis.cache["url"]) as client:
        client.config_set("maxmemory-policy", "volatile-lru")
        yield client


@pytest.fixture
def cache(redis, cleanup):
    connection = StoreConnection(redis.cache["url"], 256 * 2**20)
    cleanup(connection.close)
    return HttpCache(connection, partition="")


def save(cache, key):
    response = CachedResponse(url="http://h/", status_code=200, content=BODY)
    cache.save(key, response, Freshness(time.time() + 600, 0))


def test_a_full_redis_goes_on_taking_entries(client, cache):
    client.config_set("maxmemory", client.info()["used_memory"] + 300_000)
    for number in range(4000):
        save(cache, f"{number:064}")
    cache.announce_change()
    assert cache.connection.problem is None
    assert client.info()["evicted_keys"] > 0
    assert -1 not in {client.ttl(key) for key in client.scan_iter()}


def test_a_redis_jammed_by_an_index_with_no_expiry_recovers(client, cache):
    for batch in range(20):
        client.zadd(INDEX, {f"{batch}-{number:064}": number for number in range(1000)})
    client.config_set("maxmemory", client.info()["used_memory"] - 1_000_000)
    with pytest.raises(OutOfMemoryError):
        client.set("any", 1)
    save(cache, "a")
    assert cache.get("a").response.content == BODY


def test_the_index_forgets_entries_that_are_gone(client, cache):
    client.zadd(INDEX, {str(number): number for number in range(2000)})
    save(cache, "a")
    assert client.zrange(INDEX, 0, -1) == [b"a"]


def test_a_purge_finds_entries_whose_index_was_evicted(client, cache):
    save(cache, "a")
    client.delete(INDEX)
    assert (cache.purge(), cache.get("a")) == (1, None)


@pytest.fixture
def cache_stats(hxri, monkeypatch):
    """A function that runs `hxri cache stats` on the Redis at a URL."""
    monkeypatch.setattr("hxri.caching.redis_store.TIMEOUT_SECONDS", 30)

    def run(url):
        monkeypatch.setenv("REDIS_URL", url)
        return hxri("cache", "stats")

    return run


@pytest.mark.parametrize("has_slots", [False, True])
def test_a_cluster_is_refused(has_slots, cache_stats, tmp_path, cleanup):
    node = start_redis(tmp_path, "--cluster-enabled", "yes", "--cluster-port", free_port())
    cleanup(node.stop)
    url = f"redis://127.0.0.1:{node.port}"
    if has_slots:
        with Redis.from_url(url) as client:
            client.execute_command("CLUSTER ADDSLOTSRANGE", 0, 16383)
            wait_until(lambda: client.cluster("info")["cluster_state"] == "ok")
    done = cache_stats(url)
    assert (done.exit_code, "Redis Cluster is not supported" in done.stderr) == (1, True)


def test_a_certificate_from_no_public_authority(cache_stats, ca, tmp_path, cleanup):
    pem, port = tmp_path / "redis.pem", free_port()
    ca.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    options = ("--port", 0, "--tls-port", port, "--tls-auth-clients", "no")
    files = ("--tls-cert-file", pem, "--tls-key-file", pem)
    cleanup(start_redis(tmp_path, *options, *files, port=port).stop)
    url = f"rediss://127.0.0.1:{port}/0"
    assert "certificate verify failed" in cache_stats(url).stderr
    for query in (f"ssl_ca_certs={ca.file}", "ssl_cert_reqs=none"):
        assert cache_stats(f"{url}?{query}").exit_code == 0
