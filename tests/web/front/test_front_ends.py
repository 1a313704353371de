"""Prefixes, and headers that count only when the operator trusts them."""

import pytest
from flask import Flask

import hxri
from tests.support.documents import PAGE, endpoint, xrds

FORWARDED = {
    "x_forwarded_host": "front.example",
    "x_forwarded_proto": "https",
    "x_forwarded_prefix": "/go",
}


@pytest.fixture(autouse=True)
def name(net):
    net.serve("/people/*a", xrds(endpoint(append="local")))


def prefix_of(proxy, **headers):
    return proxy.get("/api/forms?xri==a", **headers).json["hxri"].removesuffix("=a")


def test_headers_are_ignored_by_default(proxy):
    assert prefix_of(proxy, host="evil.example", **FORWARDED) == "http://localhost:80/"
    assert prefix_of(proxy, host="127.0.0.1:8") == "http://127.0.0.1:8/"


def test_trusted_headers(new_proxy):
    proxy = new_proxy(
        server={"trusted_hosts": ["front.example"], "trusted_proxies": ["127.0.0.0/24"]}
    )
    assert prefix_of(proxy, **FORWARDED) == "https://front.example/go/"
    assert prefix_of(proxy, peer="127.0.1.1", **FORWARDED) == "http://localhost/"


def test_an_own_page_stays_on_a_host_that_is_not_trusted(demo):
    assert demo.follow("=example") == "http://localhost/welcome"
    assert demo.follow("=example", host="other.example") == "/welcome"


def test_the_client_is_the_last_address_that_no_trusted_proxy_has(new_proxy):
    proxy = new_proxy(server={"trusted_proxies": ["127.0.0.1"]}, limits={"misses_per_minute": 1})
    chains = ["2001:db8::1", "192.0.2.9, [2001:db8::2]:5, 127.0.0.1", "2001:db8:1::1"]
    statuses = [
        proxy.get(f"/=n{n}", x_forwarded_for=chain).status_code for n, chain in enumerate(chains)
    ]
    assert statuses == [404, 429, 404]


@pytest.mark.parametrize("prefix", ["/xri", ""])
def test_the_public_urls_prefix_may_or_may_not_arrive(new_proxy, prefix):
    proxy = new_proxy(proxy={"public_url": "https://h.example/xri"})
    assert proxy.get(f"{prefix}/=a/b%2Fc").location == f"{PAGE}/b%2Fc"
    assert 'href="/xri/names"' in proxy.get(f"{prefix}/").text


@pytest.mark.parametrize(
    "environ",
    [
        {"RAW_URI": "http://h.example/=a/b%20c?d"},
        {"RAW_URI": "", "REQUEST_URI": "/=a/b%20c?d"},
        {"RAW_URI": None, "REQUEST_URI": None},
    ],
)
def test_wherever_the_server_keeps_the_target(proxy, environ):
    assert proxy.client.get("/=a/b%20c?d", environ_overrides=environ).location == f"{PAGE}/b%20c?d"


def test_mounted_in_another_application():
    site = Flask("site")
    site.add_url_rule("/", "own", lambda: "own page")
    hxri.mount(site, "/names/xri/")
    client = site.test_client()
    assert client.get("/").text == "own page"
    assert "Content-Security-Policy" not in client.get("/").headers
    assert client.get("/=example").status_code == 404
    assert client.get("/names/xri/=example").location == "http://localhost/names/xri/welcome"
    assert client.get("/names/xri/static/style.css", buffered=True).status_code == 200
    assert client.get("/names/xri/openapi.json").json["servers"] == [{"url": "/names/xri"}]
    assert 'href="/names/xri/=example"' in client.get("/names/xri/").text


def test_an_ipv4_front_end_is_trusted_through_an_ipv6_socket(new_proxy):
    proxy = new_proxy(server={"trusted_proxies": "127.0.0.1"})
    answer = proxy.get("/", peer="::ffff:127.0.0.1", x_forwarded_proto="https")
    assert "https://localhost/" in answer.text
