"""What authorities and endpoints are sent of a name."""

from urllib.parse import quote

import pytest

from hxri.identifiers.qxri import split_plain_link
from tests.support.documents import PAGE, endpoint, tag, xrds, xrid


@pytest.mark.parametrize(
    ("name", "asked"),
    [
        ("@(foo!boo)", "/firms/*(foo!boo)"),
        ("@(xri://@A*b)", "/firms/*(xri:%2F%2F@A*b)"),
        (
            "@(http://xn--bcher-kva.example/%7E)",
            "/firms/*(http:%2F%2Fxn--bcher-kva.example%2F%257E)",
        ),
        ("@(http://[::1])", "/firms/*(http:%2F%2F%5B::1%5D)"),
        ("xri:=(o'neil)", "/old/.(o'neil)"),
        ("xri:=(!note):(=a.(!kept))", "/old/:(=a.(!kept))"),
    ],
)
def test_a_cross_reference_is_asked_for_as_written(net, proxy, name, asked):
    echo = asked.split("/", 2)[2]
    net.serve(asked, xrds(tag("Query", echo), endpoint()))
    assert proxy.resolve(name)["target"] == PAGE
    link = proxy.get(f"/?xri={quote(name)}").headers["Location"]
    assert proxy.follow(link[1:]) == PAGE
    assert net.targets == [asked]


def test_an_authority_may_echo_an_equivalent_spelling(net, proxy):
    net.serve("/firms/*(xri:%2F%2F@A)", xrds(tag("Query", "*(@*a)"), endpoint()))
    assert proxy.resolve("@(xri://@A)")["target"] == PAGE


def test_an_upstream_proxy_is_asked_as_written(net, new_proxy):
    new_proxy(roots=[{"name": "@", "proxy": f"{net.url}/"}]).resolve("@(foo!boo)*B")
    assert net.targets[0].startswith("/@(foo!boo)?")


def test_zones_match_equivalent_spellings(demo):
    assert demo.follow("@example*(xri:%2F%2F+Docs)") == demo.follow("@example*(+docs)") is not None
    answer = demo.get("/authority/@example/*(xri:%2F%2F+Docs)")
    assert "<Query>*(+docs)</Query>" in answer.text


@pytest.mark.parametrize(
    ("name", "appended"),
    [
        ("xri:=me/(@example/abc%2Fd/ef)", "/(@example%2Fabc%252Fd%2Fef)"),
        ("xri:=me/a%20b.(+c%20d)", "/a%20b.(+c%2520d)"),
        ("xri:=me/File%20(1%202)/(+a%20b)", "/File%20(1%202)/(+a%2520b)"),
        ("xri:=me/(http://[::1])", "/(http:%2F%2F%5B::1%5D)"),
        ("xri:*(+a%20b)/(+c/d)", "/Desk/(+a%2520b)/(+c%2Fd)"),
        ("xri:*a/../b", "/Desk/b"),
        ("xri:*a/../../b", "/b"),
        ("xri:*./b", "/Desk/b"),
        ("xri:*../b?c", "/b?c"),
        ("xri:*../../../b", "/b"),
        ("xri:*%2E%2E/%2E%2E/b", "/b"),
    ],
)
def test_the_appended_path(net, new_proxy, name, appended):
    net.serve("/old/.me", xrid(tag("LocalAccess", tag("URI", PAGE))))
    proxy = new_proxy(proxy={"user_base": "=me/Desk"})
    assert proxy.resolve(name)["target"] == PAGE + appended


@pytest.mark.parametrize(
    ("target", "parts"),
    [
        ("xri://=a/b%20c?d?%41", ("xri://=a", "/b%20c", "d?%41")),
        ("=a?", ("=a", "", "")),
        ("=a/b%", None),
        ("=a/b%?c", None),
        ("=a/b?c%4", None),
        ("=a/b%28", None),
        ("=a/b#c", None),
    ],
)
def test_a_plain_link_has_only_whole_escapes_and_no_parentheses(target, parts):
    assert split_plain_link(target) == parts


@pytest.mark.parametrize(
    ("name", "target"),
    [
        ("=page#café", "https://example.com/#caf%C3%A9"),
        ("=folder/a?b#c%20d", "https://example.com/f/a?b#c%20d"),
        ("=section#mine", "https://example.com/#own"),
        ("=mail#x", "mailto:a@example.com"),
        ("=forward#x", "https://example.com/#x"),
        ("xri://example.com/a#x", "http://example.com/a#x"),
    ],
)
def test_a_fragment_reaches_the_target_as_it_would_in_a_browser(publish, name, target):
    proxy = publish(
        """
        [names]
        page = "https://example.com/"
        folder = { url = "https://example.com/f/", append = "local" }
        section = "https://example.com/#own"
        mail = "mailto:a@example.com"
        forward = { ref = "=page" }
        """
    )
    assert proxy.resolve(name)["target"] == target


def test_a_fragment_is_part_of_the_url_for_xri_1_local_access(demo):
    name = "xri:=example.home.base/foo.bar"
    assert demo.resolve(f"{name}#b")["target"] == demo.resolve(name)["target"] + "#b"
