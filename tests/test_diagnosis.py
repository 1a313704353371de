"""A diagnosis asks every server and follows the destination, within the limits of any request."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.authority import hang_up, silent
from tests.support.documents import OTHER, canonical, delegation, endpoint, expires_in, tag, xrds
from tests.support.programs import wait_until


@pytest.fixture
def servers(net, new_authority):
    """Two mirrors that lead =org*a to the same page, and the site that has it."""
    first, second, site = new_authority(), new_authority(), new_authority()
    net.serve("/people/*org", xrds(delegation(first.url, second.url)))
    for mirror in (first, second):
        mirror.serve("/*a", xrds(endpoint(site.serve("/page", "private"))))
    return first, second, site


@pytest.fixture
def start(servers, new_proxy):
    def start(**tables):
        fetch = {"allow_private": [server.host for server in servers]} | tables.pop("fetch", {})
        return new_proxy(fetch=fetch, **tables)

    return start


def diagnose(proxy, name="=org*a"):
    return proxy.client.post("/api/diagnose", json={"xri": name})


def test_mirrors_agree_whatever_their_order_and_expiry(servers, start):
    first, second, site = servers
    page, blog = endpoint(f"{site.url}/page"), endpoint(OTHER, tag("Type", "urn:blog"))
    first.serve("/*a", xrds(page, blog))
    second.serve("/*a", xrds(expires_in(100), blog, page))
    result = diagnose(start()).json
    assert [(each["used"], each["agrees"]) for each in result["servers"]][1:] == [
        (True, True),
        (False, True),
    ]
    assert result["warnings"] == []


def test_a_mirror_that_differs_says_how(servers, start):
    _, second, site = servers
    second.serve("/*a", xrds(canonical("=!1"), endpoint(OTHER)))
    result = diagnose(start()).json
    mirror = result["servers"][-1]
    assert mirror["extra"] == ["CanonicalID =!1", f"a service at {OTHER}"]
    assert (mirror["agrees"], mirror["missing"]) == (False, [f"a service at {site.url}/page"])
    assert f"{second.url}/*a answers differently" in result["warnings"][0]


@pytest.mark.parametrize(
    ("statuses", "agreement"),
    [
        ((404, 200), [True, False]),
        ((404, 404), [True, True]),
        ((200, 404), [True, False]),
        ((500, 200), [False, True]),
        ((500, 500), [False, False]),
    ],
)
def test_mirrors_that_fail_or_deny_the_name(servers, start, statuses, agreement):
    for mirror, status in zip(servers, statuses, strict=False):
        mirror.scripts["/*a"].status = status
    found = diagnose(start()).json["servers"][1:]
    assert [server["agrees"] for server in found] == agreement
    assert tuple(server["http_status"] for server in found) == statuses


def test_mirrors_are_asked_side_by_side(servers, start):
    both_were_asked = threading.Barrier(2, timeout=5)

    def wait_for_the_other(_handler):
        both_were_asked.wait()

    for mirror in servers[:2]:
        mirror.scripts["/*a"].take_over = wait_for_the_other
    assert diagnose(start()).json["warnings"] == []


def test_a_silent_mirror_leaves_time_for_the_destination(servers, start):
    servers[1].serve("/*a", take_over=silent)
    result = diagnose(start(fetch={"timeout": 1})).json
    assert result["servers"][-1]["error"]["name"] == "TIMEOUT_ERROR"
    assert result["destination"][0]["http_status"] == 200


def test_the_destination_is_followed_and_no_body_is_shown(servers, start):
    site = servers[2]
    site.serve("/page", "private", 301, location=site.serve("/gone", "private", 404))
    answer = diagnose(start())
    assert [hop["http_status"] for hop in answer.json["destination"]] == [301, 404]
    assert f"{site.url}/gone is dead" in answer.json["warnings"][0]
    assert "private" not in answer.text


def test_the_caches_are_neither_read_nor_changed(servers, start):
    first, _, site = servers
    proxy = start()
    diagnose(proxy)
    assert proxy.sources("=org*a") == ["network", "network"]
    first.serve("/*a", xrds(endpoint(f"{site.url}/new")))
    assert diagnose(proxy).json["target"] == f"{site.url}/new"
    first.serve("/*a", "broken")
    diagnose(proxy)
    assert start().follow("=org*a") == f"{site.url}/page"


def test_a_private_destination_and_one_that_the_visitor_chose_are_not_fetched(servers, start):
    first, second, site = servers
    assert diagnose(start(), f"xri://{site.host}/page").json["destination"] == []
    guarded = start(fetch={"allow_private": [first.host, second.host]})
    assert "private address" in diagnose(guarded).json["destination"][0]["error"]["message"]
    assert site.requests == []


def test_the_limit_on_fetches_covers_mirrors_and_destination(net, servers, start):
    first, _, site = servers
    urls = [f"{first.url}/{number}" for number in range(8)]
    net.serve("/people/*org", xrds(delegation(first.url, *urls)))
    result = diagnose(start(limits={"fetches": 6})).json
    assert sum(len(server.requests) for server in (net, first, site)) == 6
    assert result["destination"][0]["http_status"] == 200
    assert result["servers"][-1]["error"]["name"] == "LIMIT_EXCEEDED"


def test_a_diagnosis_is_a_refresh(start):
    proxy = start(limits={"refreshes_per_minute": 1})
    assert [diagnose(proxy).status_code for _ in range(2)] == [200, 429]
    assert diagnose(start(proxy={"allow_refresh": False})).json["error"]["code"] == "forbidden"


def test_the_command(servers, start, hxri):
    _, second, site = servers
    second.serve("/*a", xrds(endpoint(OTHER)))
    arguments = ("resolve", "=org*a", "--diagnose", "--config", start().settings_file)
    printed = hxri(*arguments)
    assert f"Server differs: {second.url}/*a\n  It has a service at {OTHER}" in printed.stdout
    assert printed.exit_code == 0
    site.serve("/page", status=404)
    printed = hxri(*arguments, "--json")
    assert json.loads(printed.stdout)["destination"][0]["http_status"] == 404
    assert printed.exit_code == 1


def test_all_diagnoses_together_have_32_threads(net, servers, start):
    first = servers[0]
    net.serve("/people/*org", xrds(delegation(*(f"{first.url}/{each}" for each in range(8)))))
    for number in range(8):
        first.serve(f"/{number}/*a", take_over=silent)
    proxy = start(fetch={"timeout": 1})

    def post(_):
        return proxy.app.test_client().post("/api/diagnose", json={"xri": "=org*a"}).status_code

    with ThreadPoolExecutor(8) as visitors:
        assert set(visitors.map(post, range(8))) == {504}
    assert sum(each.name.startswith("hxri-diagnosis") for each in threading.enumerate()) == 32


def test_a_wait_for_a_thread_is_not_blamed_on_a_server(net, servers, start):
    first, _, site = servers
    net.serve("/people/*slow", xrds(delegation(*(f"{site.url}/{each}" for each in range(8)))))
    for number in range(8):
        site.serve(f"/{number}/*a", take_over=silent)
    mirrors = [first.url, *(f"{first.url}/{each}" for each in range(7))]
    hasty = start(fetch={"timeout": 3})
    patient = start(fetch={"timeout": 8}, roots=[{"name": "=", "urls": mirrors}])

    def post(_):
        return hasty.app.test_client().post("/api/diagnose", json={"xri": "=slow*a"})

    with ThreadPoolExecutor(4) as visitors:
        visitors.map(post, range(4))
        wait_until(lambda: len(site.requests) == 32)
        assert [hop["error"] for hop in diagnose(patient, "=a").json["trace"]] == [None]


def test_a_destination_may_set_fifty_cookies(servers, start):
    site, cookies = servers[2], ", ".join(f"c{number}=1" for number in range(200))
    last = site.serve("/last")
    more = site.serve("/more", status=302, location=last, set_cookie="late=1")
    site.serve("/page", status=302, location=more, set_cookie=cookies)
    assert diagnose(start()).json["warnings"] == []
    assert site.requests[-1][1]["Cookie"].count("=") == 50


@pytest.mark.parametrize(
    "answer",
    [b"PRIVATE greeting\r\n", b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nPRIVATE\r\n"],
)
def test_an_answer_that_is_not_http_is_not_quoted(net, proxy, answer):
    net.serve("/people/*a", take_over=lambda each: each.wfile.write(answer) and hang_up(each))
    for text in (proxy.api("resolve", xri="=a").text, diagnose(proxy, "=a").text):
        assert ("not valid HTTP" in text, "PRIVATE" in text) == (True, False)
