"""A name has one target: typed in the box, sent to the API, or clicked as the offered link."""

from html import unescape
from urllib.parse import quote

import pytest
from hypothesis import HealthCheck, assume, example, given, settings

from hxri import XRI
from hxri.identifiers.escaping import percent_encode
from hxri.identifiers.tree import Host
from tests.identifiers.strategies import xris
from tests.support.authority import Script
from tests.support.documents import PAGE, delegation, endpoint, tag, xrd1, xrds


class EveryName(dict):
    """An authority that knows every name, and whose endpoints show what it was asked."""

    def __init__(self, url):
        self.url = url

    def get(self, target, default):
        digest = target.encode().hex()[-200:]
        body = xrds(
            delegation(f"{self.url}/{digest}/"), endpoint(f"{PAGE}/{digest}", append="local")
        )
        return Script(body, 200, {"cache-control": "max-age=600"})


@pytest.fixture
def proxy(net, new_proxy):
    net.scripts = EveryName(net.url)
    roots = [
        {"name": name, "syntax": syntax, "urls": [f"{net.url}/{syntax}/"]}
        for name in ("=", "@", "+", "$", "(=r)")
        for syntax in ("1.0", "2.0")
    ]
    return new_proxy(roots=roots, proxy={"discovery": False}, limits={"misses_per_minute": 0})


def click(proxy, link):
    """Return where a browser lands. It keeps the fragment back, and adds it after the redirect."""
    target, number_sign, fragment = link.partition("#")
    location = proxy.get(target).headers.get("Location")
    return location and location + number_sign + fragment


def with_root_escaped(link):
    prefix = next(prefix for prefix in ("/xri://", "/xri:", "/") if link.startswith(prefix))
    rest = link.removeprefix(prefix)
    return prefix + percent_encode(rest[0]) + rest[1:]


def offered_link(proxy, name):
    link = proxy.api("forms", xri=name).json["link"]
    return "/" + link.split("/", 3)[3]


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(xris)
@example(XRI.from_text("@a/C%23.pdf"))
@example(XRI.from_text("=a/My%20File.pdf?q=%26"))
@example(XRI.from_text("=r%26d*(b%2Fc?d)/(+e%20f)"))
@example(XRI.from_text("=a%20b*(foo!boo)"))
def test_every_way_to_a_name_has_one_target(proxy, xri):
    assume(not isinstance(xri.written.root, Host))
    name = str(xri).removeprefix("xri://")
    assume(name == name.strip())
    target = proxy.resolve(name)["target"]
    assume(target is not None)
    typed = proxy.get(f"/?xri={quote(name, safe='')}").headers["Location"]
    offered = offered_link(proxy, name)
    for link in (typed, offered, with_root_escaped(offered)):
        assert click(proxy, link) == target, link


@pytest.mark.parametrize("name", ["=a/b%26c", "=a/%28b%29", "=a/100%2525", "=a/(+b%20c)"])
def test_a_template_is_filled_alike(net, new_proxy, name):
    net.serve("/people/*a", xrd1(tag("Link", template=f"{PAGE}?of={{uri}}")))
    proxy = new_proxy()
    assert click(proxy, offered_link(proxy, name)) == proxy.resolve(name)["target"] is not None


def test_a_prefix_that_overrides_the_roots_syntax_stays(new_proxy):
    assert offered_link(new_proxy(), "xri://+a.b") == "/xri://+a.b"


def test_pages_offer_the_link(demo, publish):
    page = unescape(demo.get(f"/forms?xri={quote('=example/My%20File')}").text)
    assert '/=example/My%20File">=example/My%20File</a>' in page
    proxy = publish('names."two.words" = "/welcome"')
    assert 'href="/=two.words/a%20b"' in proxy.get(f"/?xri={quote('=two words/a%20b')}").text


def test_the_api_says_how_it_read_a_url(demo):
    answer = demo.api("convert", xri="http://example.com/@alice").json
    assert answer["converted"] == "xri://@alice"
    assert answer["warnings"][0].endswith("xri://example.com/%40alice")
