import threading
import time
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import pytest

from hxri.resolution.request import ResolutionRequest
from tests.support.authority import dripping, hang_up, silent
from tests.support.documents import OTHER, PAGE, delegation, endpoint, expires_in, xrds
from tests.support.programs import wait_until

A = "/people/*a"
PATIENT = {"timeout": 60}  # for fetches that a test holds open until it is ready


def test_spellings_and_instances_share_a_fetch(net, new_proxy):
    net.serve("/people/*mass", xrds(endpoint()))
    first, second = new_proxy(), new_proxy()
    assert [first.sources("=Maß"), first.sources("xri://=*MASS/"), second.sources("=ｍass")] == [
        ["network"],
        ["cache"],
        ["cache"],
    ]


@pytest.mark.parametrize(
    ("reply", "seconds"),
    [
        (lambda: {"body": xrds(endpoint()), "cache_control": "max-age=100"}, 100),
        (lambda: {"body": xrds(endpoint()), "cache_control": None}, 60),
        (lambda: {"body": xrds(expires_in(200), endpoint())}, 200),
        (lambda: {"status": 308, "location": "/moved", "cache_control": "max-age=300"}, 300),
        (lambda: {"status": 404}, 30),
    ],
    ids=["max-age", "default", "Expires", "redirect", "unknown name"],
)
def test_an_entry_lives_until_its_earliest_limit(net, proxy, later, reply, seconds):
    net.serve("/moved", xrds(endpoint()))
    net.serve(A, **reply())
    before = proxy.follow("=a")
    net.serve(A, xrds(endpoint(OTHER)))
    later(seconds - 15)
    assert proxy.follow("=a") == before
    later(16)
    assert proxy.follow("=a") == OTHER


def test_the_redirects_max_age_counts_down(net, proxy, later):
    def max_age():
        return int(proxy.get("/=a*b").headers["Cache-Control"].removeprefix("max-age="))

    net.serve(A, xrds(delegation(net.url)), cache_control="max-age=1000")
    net.serve("/*b", xrds(endpoint()), cache_control="max-age=5000")
    assert all(900 < max_age() <= 1000 for _ in range(3))
    later(500)
    assert 400 < max_age() <= 500


def test_no_store_is_obeyed_and_passed_on(net, proxy):
    net.serve(A, xrds(endpoint()), cache_control="no-store")
    assert [proxy.get("/=a").headers["Cache-Control"] for _ in range(3)] == ["no-store"] * 3
    assert len(net.targets) == 3


@pytest.mark.parametrize(
    "validator", [{"etag": '"1"'}, {"last_modified": "Mon, 01 Jan 2024 00:00:00 GMT"}]
)
def test_revalidation_renews_the_entry(net, proxy, later, validator):
    net.serve(A, xrds(endpoint()), **validator)
    proxy.follow("=a")
    later(601)
    assert [proxy.sources("=a"), proxy.sources("=a")] == [["revalidated"], ["cache"]]


def test_faults_are_not_cached(net, proxy):
    net.serve(A, "<html>")
    assert proxy.code("=a") == 322
    net.serve(A, xrds(endpoint()))
    assert proxy.code("=a") == 100


@pytest.mark.parametrize(
    ("directive", "setting", "lifetime", "status", "source"),
    [
        ("stale-if-error=100", 0, 999, 503, "stale"),
        ("", 100, 999, 503, "stale"),
        ("", 0, 999, 503, "network"),
        ("stale-if-error=20", 0, 999, 503, "network"),
        ("stale-if-error=100", 0, 30, 503, "network"),
        ("stale-if-error=100", 0, 999, 404, "network"),
        ("stale-if-error=100", 0, 999, 403, "network"),
    ],
)
def test_stale_answers(net, new_proxy, later, directive, setting, lifetime, status, source):
    cache = {"url": "sqlite:///cache.sqlite", "stale_if_error": setting}
    net.serve(A, xrds(expires_in(lifetime), endpoint()), cache_control=f"max-age=10, {directive}")
    new_proxy(cache=cache).follow("=a")
    net.serve(A, status=status)
    later(50)
    result = new_proxy(cache=cache).resolve("=a")
    assert (result["trace"][0]["source"], result["target"]) == (
        source,
        PAGE if source == "stale" else None,
    )


def test_a_popular_entry_is_refreshed_before_it_expires(net, proxy, later):
    net.serve(A, xrds(endpoint()))
    proxy.follow("=a")
    net.serve(A, xrds(endpoint(OTHER)))
    later(560)
    assert [proxy.sources("=a") for _ in range(5)] == [["cache"]] * 5
    wait_until(lambda: proxy.follow("=a") == OTHER, seconds=20)
    assert len(net.targets) == 2


def test_many_callers_cause_one_fetch(net, new_proxy):
    proxy, release = new_proxy(fetch=PATIENT), threading.Event()
    net.serve(A, xrds(endpoint()), take_over=lambda _: not release.wait(60))
    with ThreadPoolExecutor(12) as crowd:
        answers = [crowd.submit(proxy.follow, "=a") for _ in range(12)]
        wait_until(lambda: proxy.resolver.fetcher.thread_limit.waiting == 12)
        release.set()
    assert ({answer.result() for answer in answers}, len(net.targets)) == ({PAGE}, 1)


def test_a_fetch_that_ends_just_after_a_miss_is_not_repeated(net, proxy, monkeypatch):
    def let_another_caller_fetch(client):
        assert proxy.resolver.resolve("=a").target == PAGE  # with no client, it counts no miss

    net.serve(A, xrds(endpoint()))
    monkeypatch.setattr(proxy.resolver.fetcher, "count_miss", let_another_caller_fetch)
    assert proxy.sources("=a") == ["cache"]
    assert net.targets == [A]


def test_a_new_name_is_looked_for_once_in_the_shared_cache(net, proxy, monkeypatch):
    net.serve(A, xrds(endpoint()))
    http_cache = proxy.resolver.fetcher.http_cache
    monkeypatch.setattr(http_cache, "get", Mock(wraps=http_cache.get))
    assert proxy.sources("=a") == ["network"]
    assert http_cache.get.call_count == 1


def test_a_dead_uri_is_tried_last_for_a_while(net, new_proxy):
    proxy = new_proxy(roots=[{"name": "=", "urls": [f"{net.url}/dead/", net.url]}])
    net.serve("/dead/*a", take_over=hang_up)
    net.serve("/*a", xrds(endpoint()))
    net.serve("/*b", xrds(endpoint()))
    assert [proxy.follow("=a"), proxy.follow("=b"), proxy.follow("=a")] == [PAGE] * 3
    assert net.targets == ["/dead/*a", "/*a", "/*b"]


def test_a_silent_uri_leaves_time_for_the_next(net, new_proxy):
    net.serve("/dead/*a", take_over=silent)
    net.serve("/*a", xrds(endpoint()))
    proxy = new_proxy(roots=[{"name": "=", "urls": [f"{net.url}/dead/", net.url]}])
    assert (proxy.follow("=a"), net.targets) == (PAGE, ["/dead/*a", "/*a"])


def test_a_silent_authority_leaves_threads_for_the_rest(net, new_authority, new_proxy, roots):
    mute = new_authority()
    mute.serve("/*x", take_over=silent)
    net.serve(A, xrds(endpoint()))
    proxy = new_proxy(
        roots=[*roots, {"name": "$", "urls": [mute.url]}], server={"threads": 8}, fetch=PATIENT
    )
    with ThreadPoolExecutor(5) as crowd:
        for _ in range(5):
            crowd.submit(proxy.follow, "$x")
        wait_until(lambda: proxy.resolver.fetcher.thread_limit.waiting == 5)
        refused, other = proxy.get("/$y"), proxy.follow("=a")
        mute.closing.set()
    assert (refused.status_code, refused.headers["Retry-After"], other) == (503, "1", PAGE)


def test_only_misses_count_against_a_client_and_all_workers_count_together(net, new_proxy, later):
    net.serve(A, xrds(delegation(net.url)))
    net.serve("/*b", xrds(endpoint()))
    one, two = (new_proxy(limits={"misses_per_minute": 2}) for _ in range(2))
    assert [one.follow("=a*b") for _ in range(5)] == [PAGE] * 5
    assert two.get("/=x").status_code == 404
    refused = one.xrds("=y")
    assert refused.status_code == 429
    assert 0 < int(refused.headers["Retry-After"]) <= 60
    assert two.follow("=a*b") == PAGE
    assert one.get("/=y", peer="127.0.0.2").status_code == 404
    later(61)
    assert one.get("/=z").status_code == 404


def test_memory_is_bounded(net, new_proxy):
    proxy = new_proxy(cache={"url": "memory://", "memory_megabytes": 1, "max_megabytes": 1})
    for number in range(30):
        net.serve(f"/people/*{number}", xrds(endpoint(), " " * 60_000))
        proxy.follow(f"={number}")
    assert (proxy.sources("=29"), proxy.sources("=0")) == (["cache"], ["network"])


def test_a_withdrawn_descriptor_does_not_come_back_as_stale(net, proxy, later):
    net.serve(A, xrds(endpoint()), cache_control="max-age=10, stale-if-error=600")
    proxy.follow("=a")
    later(11)
    for status in (403, 503):
        net.serve(A, status=status)
        assert proxy.follow("=a") is None


def test_a_url_that_keeps_failing_is_given_a_rest(net, proxy):
    net.serve(A, status=503)
    assert {proxy.code("=a") for _ in range(10)} == {321}
    assert len(net.targets) < 10
    net.serve(A, xrds(endpoint()))
    wait_until(lambda: proxy.follow("=a") == PAGE)


def test_a_caller_does_not_inherit_anothers_deadline(net, new_proxy, monkeypatch):
    proxy = new_proxy(fetch=PATIENT)
    drip = dripping(b"HTTP/1.1 200 OK\r\nX-Slow: ")
    net.serve(A, xrds(endpoint()), take_over=lambda h: len(net.targets) == 1 and drip(h))
    clock = time.monotonic
    hurried = ResolutionRequest(xri=proxy.resolver.read_any_form("=a"), deadline=clock() + 20)
    with ThreadPoolExecutor(2) as background:
        first = background.submit(proxy.resolver.handle, hurried)
        wait_until(lambda: net.targets)
        second = background.submit(proxy.follow, "=a")
        wait_until(lambda: proxy.resolver.fetcher.thread_limit.waiting == 2)
        monkeypatch.setattr(time, "monotonic", lambda: clock() + 20)
    assert (first.result().status.code, second.result()) == (301, PAGE)


def test_a_private_root_does_not_leak_through_a_shared_cache(net, new_authority, new_proxy):
    private = new_authority()
    private.serve("/*secret", xrds(endpoint()))
    net.serve("/people/*a", xrds(delegation(private.url)))
    assert new_proxy(roots=[{"name": "=", "urls": [private.url]}]).follow("=secret") == PAGE
    assert new_proxy().code("=a*secret") == 320


def test_an_instance_applies_its_own_limits_to_a_shared_cache(net, new_proxy):
    net.serve("/people/*a", xrds(endpoint()))
    assert new_proxy().follow("=a") == PAGE
    assert new_proxy(limits={"descriptor_bytes": 50}).code("=a") == 202


def test_an_instance_applies_its_own_lifetimes_to_a_shared_cache(net, new_proxy, later):
    net.serve("/people/*a", xrds(endpoint()))
    assert new_proxy().follow("=a") == PAGE
    later(20)
    brief = new_proxy(cache={"url": "sqlite:///cache.sqlite", "max_ttl": 10})
    assert brief.sources("=a") == ["network"]


def test_a_304_does_not_inherit_the_age_of_what_it_renews(net, proxy, later):
    net.serve(A, xrds(endpoint()), etag='"1"', age="590")
    proxy.follow("=a")
    net.serve(A, etag='"1"', content_type="text/html")
    later(20)
    assert proxy.sources("=a") == ["revalidated"]
    later(300)
    result = proxy.resolve("=a")
    assert (result["trace"][0]["source"], result["warnings"]) == ("cache", [])


def test_a_temporary_redirect_is_asked_for_each_time_and_its_target_is_not(net, proxy):
    net.serve("/1", xrds(endpoint()))
    net.serve("/2", xrds(endpoint(OTHER)))
    for location, target in [("/1", PAGE), ("/2", OTHER), ("/1", PAGE)]:
        net.serve(A, status=302, location=location, cache_control=None)
        assert proxy.follow("=a") == target
    assert net.targets == [A, "/1", A, "/2", A]


def test_the_time_in_transit_counts_towards_the_age(net, proxy, later):
    net.serve(A, xrds(endpoint()), take_over=lambda _: later(500))
    proxy.follow("=a")
    later(101)
    assert proxy.sources("=a") == ["network"]
