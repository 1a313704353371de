import json
from urllib.parse import quote

import pytest

from tests.support.authority import dripping
from tests.support.documents import OTHER, PAGE, endpoint, xrds

META = '<html><head><meta http-equiv="X-XRDS-Location" content="/me.xrds">'
OK = b"HTTP/1.1 200 OK\r\n"


@pytest.fixture
def start(new_proxy, tls, ca):
    tls.serve("/me.xrds", xrds(endpoint()))
    fetch = {"ca_file": ca.file, "allow_private": [tls.host]}
    return lambda **tables: new_proxy(fetch=fetch, **tables)


@pytest.fixture
def me(tls):
    return f"({tls.url}/me)"


@pytest.mark.parametrize(
    "response",
    [
        {"body": "hello", "content_type": "text/plain", "x_xrds_location": "/me.xrds"},
        {"body": xrds(endpoint(OTHER)), "x_xrds_location": "/me.xrds"},
        {"body": "x" * 3_000_000, "content_type": None, "x_xrds_location": "/me.xrds"},
        {"body": META.replace("/me", "/other"), "x_xrds_location": "/me.xrds"},
        {"take_over": dripping(OK + b"X-XRDS-Location: /me.xrds\r\n" * 2 + b"\r\n")},
        {"body": META, "content_type": "text/html"},
        {"body": META + "<p>" * 1_000_000, "content_type": None},
        {"body": f"<style>{'x' * 300_000}</style>{META}"},
        {"take_over": dripping(OK + b"\r\n" + META.encode())},
    ],
    ids=range(9),
)
def test_the_pointer_is_followed_and_cached(start, tls, me, response):
    tls.serve("/me", **response)
    assert [start().resolve(me)["target"] for _ in range(2)] == [PAGE, PAGE]
    assert (tls.targets.count("/me"), tls.targets.count("/me.xrds")) == (1, 1)


@pytest.mark.parametrize("content_type", ["application/xrds+xml", "text/html"])
def test_an_xrds_that_names_its_own_url(start, tls, me, content_type):
    tls.serve("/me", xrds(endpoint()), content_type=content_type, x_xrds_location=f"{tls.url}/me")
    assert start().resolve(me)["target"] == PAGE
    assert tls.targets.count("/me") == 1


def test_the_xrds_is_not_asked_where_the_xrds_is(start, tls, me):
    tls.serve("/me", "", x_xrds_location="/next")
    tls.serve("/next", xrds(endpoint(OTHER)), x_xrds_location="/me.xrds")
    proxy = start()
    assert proxy.resolve(f"({tls.url}/next)")["target"] == PAGE  # caches /next without its body
    assert proxy.resolve(me)["target"] == OTHER


def test_a_large_page_with_no_pointer_is_no_descriptor(start, tls, me):
    tls.serve("/me", "<html><body>" + "x" * 3_000_000, content_type="text/html")
    assert start().code(me) == 322


def test_an_endless_head_is_over_the_limit(start, tls, me):
    tls.serve("/me", "<html><head>" + "<link>" * 500_000, content_type="text/html")
    assert start().code(me) == 202


def test_a_pointer_does_not_lead_to_http(start, tls, net, me):
    tls.serve("/me", META.replace("/me.xrds", net.serve("/plain", xrds(endpoint()))))
    assert (start().resolve(me)["target"], net.targets) == (None, [])


def test_other_requests_take_a_page_for_a_page(start, tls):
    account = f"acct:me@{tls.host}"
    tls.serve(f"/.well-known/webfinger?resource={quote(account, safe='')}", META)
    tls.serve("/*a", META, content_type="text/html")
    proxy = start(roots=[{"name": "=", "urls": [tls.url]}])
    assert proxy.resolve(f"({tls.url}/*a)")["target"] == PAGE
    assert (proxy.code("=a"), proxy.code(f"({account})")) == (322, 322)


def test_a_site_wide_header_does_not_divert_webfinger(start, tls):
    account = f"acct:me@{tls.host}"
    tls.serve(
        f"/.well-known/webfinger?resource={quote(account, safe='')}",
        json.dumps({"links": [{"rel": "r", "href": OTHER}]}),
        content_type="application/jrd+json",
        x_xrds_location="/me.xrds",
    )
    assert start().resolve(f"({account})", type="r")["target"] == OTHER
