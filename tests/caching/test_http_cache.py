"""A cache that fails costs speed, never an answer."""

import signal
import sqlite3
import time
from contextlib import closing

import pytest
from requests_cache import CachedResponse

from hxri.caching.connection import StoreConnection
from hxri.caching.freshness import Freshness
from hxri.caching.http_cache import HttpCache
from hxri.caching.stores import TIMEOUT_SECONDS
from tests.support.documents import PAGE, endpoint, xrds
from tests.support.programs import free_port, wait_until


@pytest.fixture(autouse=True)
def names(net):
    for name in "abc":
        net.serve(f"/people/*{name}", xrds(endpoint()))


@pytest.fixture
def database(tmp_path):
    return tmp_path / "cache.sqlite"


def health(proxy):
    return proxy.get("/healthz").json["status"]


def test_an_unreadable_file_is_set_aside_and_rebuilt(new_proxy, database):
    database.write_text("precious, but no database" * 100)
    assert new_proxy().follow("=a") == PAGE
    assert new_proxy().sources("=a") == ["cache"]
    assert database.with_name("cache.sqlite.damaged").read_text().startswith("precious")


def test_damaged_pages_are_noticed_in_use(new_proxy, database):
    first = new_proxy()
    first.follow("=a")
    first.resolver.close()
    content = database.read_bytes()
    database.write_bytes(content[:4096] + b"\xff" * (len(content) - 4096))
    second = new_proxy()
    assert second.follow("=a") == PAGE
    wait_until(lambda: health(second) == "ok")
    assert database.with_name("cache.sqlite.damaged").exists()


@pytest.mark.parametrize("value", ["not json", "[]", '{"status_code": 200}'])
def test_an_unreadable_entry_is_replaced(new_proxy, database, value):
    new_proxy().follow("=a")
    with closing(sqlite3.connect(database)) as connection, connection:
        connection.execute("UPDATE responses SET value = ?", (value,))
    assert [new_proxy().sources("=a"), new_proxy().sources("=a")] == [["network"], ["cache"]]


def test_a_locked_database(proxy, database):
    proxy.follow("=a")
    with closing(sqlite3.connect(database)) as other:
        other.execute("BEGIN EXCLUSIVE")
        assert (proxy.follow("=b"), health(proxy)) == (PAGE, "degraded")
    wait_until(lambda: health(proxy) == "ok")


@pytest.mark.parametrize(
    "pragma", ["query_only = ON", "max_page_count = 1"], ids=["read-only", "full"]
)
def test_a_database_that_takes_no_writes(net, proxy, pragma):
    """File permissions do not bind root, so SQLite is made to give the same errors itself."""
    net.serve("/people/*large", xrds(endpoint(), " " * 50_000))
    proxy.follow("=a")
    with proxy.resolver.fetcher.connection.run_or_raise(
        lambda store: store.responses
    ).connection() as connection:
        connection.execute(f"PRAGMA {pragma}")
    assert (proxy.follow("=large"), health(proxy)) == (PAGE, "degraded")


def test_a_path_that_cannot_be_made(new_proxy):
    proxy = new_proxy(cache={"url": "sqlite:///hxri.toml/cache.sqlite"})
    assert [proxy.sources("=a"), proxy.sources("=a"), health(proxy)] == [
        ["network"],
        ["cache"],
        "degraded",
    ]


def test_redis_shares_the_cache_and_the_rate_limit(new_proxy, redis):
    one, two = (new_proxy(cache=redis.cache, limits={"misses_per_minute": 1}) for _ in range(2))
    assert [one.sources("=a"), two.sources("=a")] == [["network"], ["cache"]]
    assert two.get("/=b").status_code == 429


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP], ids=["dead", "frozen"])
def test_without_redis_names_resolve_and_limits_hold(new_proxy, redis, fate, monkeypatch):
    monkeypatch.setattr("hxri.caching.redis_store.TIMEOUT_SECONDS", TIMEOUT_SECONDS)
    proxy = new_proxy(cache=redis.cache, limits={"misses_per_minute": 1})
    wait_until(lambda: health(proxy) == "ok")
    redis.process.send_signal(fate)
    assert (proxy.follow("=a"), proxy.get("/=b").status_code, health(proxy)) == (
        PAGE,
        429,
        "degraded",
    )


@pytest.mark.parametrize("kind", ["sqlite", "memory", "redis"])
def test_the_oldest_entries_are_trimmed(request, database, cleanup, kind):
    urls = {"sqlite": f"sqlite:///{database}", "memory": "memory://"}
    url = urls.get(kind) or request.getfixturevalue("redis").cache["url"]
    cache = HttpCache(StoreConnection(url, 1_000_000), partition="")
    cleanup(cache.connection.close)
    response = CachedResponse(url="http://h/", status_code=200, content=b"x" * 3000)
    freshness = Freshness(time.time() + 600, 0)
    for number in range(800):
        cache.save(str(number), response, freshness)
    assert 500_000 < cache.statistics()["bytes"] < 1_100_000
    newest = cache.get("799")
    assert (newest.response.content, newest.freshness) == (response.content, freshness)
    assert cache.get("0") is None
    assert cache.purge() > 100
    assert cache.get("799") is None


def test_a_redis_password_stays_out_of_the_health_report(new_proxy):
    url = f"redis://:secret@127.0.0.1:{free_port()}/0?password=secret"
    report = new_proxy(cache={"url": url}).get("/healthz").text
    assert "is not usable" in report
    assert "secret" not in report
