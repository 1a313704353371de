import json

import pytest

from hxri.descriptors.vocabulary import AUTHORITY, PROFILE_PAGE, SEE_ALSO
from hxri.selection.criteria import BROWSER_ACCEPT
from tests.support.documents import OTHER, PAGE, endpoint, last_status, tag, texts, xrd1, xrds, xrid


@pytest.mark.parametrize(
    ("conditions", "request_", "selected"),
    [
        ("", "?", True),
        ("", "?_xrd_t=urn:t", True),
        (tag("Type", "urn:t"), "?", False),
        (tag("Type", "HTTP://H:80"), "?_xrd_t=http://h/", True),
        (tag("Type", "xri://+T"), "?_xrd_t=+t", True),
        (tag("Type"), "?", True),
        (tag("Type"), "?_xrd_t=urn:t", False),
        (tag("Type", match="null"), "?_xrd_t=urn:t", False),
        (tag("Type", match="non-null"), "?_xrd_t=urn:t", True),
        (tag("Type", match="none"), "?", False),
        (tag("Type", "urn:t") + tag("Type", match="default"), "?", True),
        (tag("Path", "a*b"), "/A*b!c/d?", True),
        (tag("Path", "/a"), "/ab?", False),
        (tag("Path", "café"), "/caf%C3%A9?", True),
        (tag("Path", match="null"), "/?", True),
        (tag("Path", "/"), "?", True),
        (tag("Path", "a") + tag("Type", "urn:t"), "/a?", False),
        (tag("Path", "a", select="true") + tag("Type", "urn:t"), "/a?", True),
        (tag("MediaType", "Text/HTML"), "?_xrd_m=text/html", True),
        (tag("MediaType", "text/html"), "?", False),
    ],
)
def test_xrds_rules(net, proxy, conditions, request_, selected):
    net.serve("/people/*a", xrds(endpoint(PAGE, conditions)))
    answer = proxy.get(f"/=a{request_}&_xrd_r=application/xrd+xml;sep=true")
    assert texts(answer, "URI") == ([PAGE] if selected else [])
    assert last_status(answer)["code"] == ("100" if selected else "241")


@pytest.mark.parametrize("category", "tpm")
def test_defaults_can_be_turned_off(net, proxy, category):
    net.serve("/people/*a", xrds(endpoint()))
    assert proxy.get(f"/=a?_xrd_r=text/uri-list;nodefault_{category}=true").text.startswith("241")


def test_each_service_is_given_its_reason(net, proxy):
    path = tag("Path", "p")
    services = [
        endpoint(OTHER, tag("Type", "urn:t")),
        endpoint(OTHER),
        endpoint(OTHER, path, priority=2),
        endpoint(PAGE, path, priority=1),
        endpoint("javascript:x", path, priority=0),
    ]
    net.serve("/people/*a", xrds(*services))
    found = proxy.resolve("=a/p")["descriptors"][0]["services"]
    assert [service["chosen"] for service in found] == [False, False, False, True, False]
    reasons = ["needs a type", "only by default", "ranks higher", "matches on path", "no URI"]
    assert all(words in service["reason"] for words, service in zip(reasons, found, strict=True))


def test_ties_are_drawn_for_each_request_and_never_cached(net, proxy):
    net.serve("/people/*a", xrds(tag("Service", tag("URI", PAGE), tag("URI", OTHER))))
    assert {proxy.follow("=a") for _ in range(60)} == {PAGE, OTHER}
    assert proxy.get("/=a").headers["Cache-Control"] == "no-store"


@pytest.mark.parametrize(
    ("accept", "offered", "chosen"),
    [
        ("image/*, text/html;q=0.5", ["text/html", "image/png"], "image/png"),
        ("image/*, image/png;q=0, */*;q=0.1", ["image/png", "text/html"], "text/html"),
        ("text/html, */*;q=0.8", ["image/png", None], None),
        ("text/html, */*;q=0.8", ["image/png"], "image/png"),
        ("", ["image/png"], "image/png"),
        (BROWSER_ACCEPT, ["application/xml", "image/webp", None], None),
        (BROWSER_ACCEPT, [None, "text/html;level=1"], "text/html;level=1"),
        (BROWSER_ACCEPT, ["application/pdf", "application/xml"], "application/xml"),
        ("application/xml, */*", [None, "application/xml"], "application/xml"),
        ("image/*, image/png;q=0.1", ["image/png", "image/gif"], "image/gif"),
        ("text/html", ["image/png"], "nothing"),
    ],
)
@pytest.mark.parametrize("format_", ["xrds", "xrid", "jrd"])
def test_accept_chooses_the_media_type(net, proxy, accept, offered, chosen, format_):
    def typed(element, kind):
        return tag(element, kind) if kind else ""

    bodies = {
        "xrds": xrds(*(endpoint(f"{PAGE}/{k}", typed("MediaType", k)) for k in offered)),
        "xrid": xrid(
            *(tag("LocalAccess", typed("Type", k), tag("URI", f"{PAGE}/{k}")) for k in offered)
        ),
        "jrd": json.dumps(
            {"links": [{"rel": "r", "type": k, "href": f"{PAGE}/{k}"} for k in offered]}
        ),
    }
    net.serve("/people/*a", bodies[format_])
    slash = "/" if format_ == "xrid" else ""
    answer = proxy.get("/=a", accept=accept)
    assert (answer.status_code, answer.headers.get("Location")) == (
        (404, None) if chosen == "nothing" else (302, f"{PAGE}/{chosen}{slash}")
    )


def test_local_access_prefers_https_and_keeps_to_its_service(net, proxy):
    other = tag("LocalAccess", tag("Service", "urn:ldap"), tag("URI", OTHER))
    net.serve("/old/.a", xrid(other, tag("LocalAccess", tag("URI", "http://h/"), tag("URI", PAGE))))
    assert proxy.resolve("xri:=a/b")["targets"] == [f"{PAGE}/b", "http://h/b"]
    assert proxy.follow("xri:=a?_xrd_t=urn:ldap") == f"{OTHER}/"


def test_links_prefer_the_profile_page_and_never_plumbing(net, proxy):
    plumbing = [tag("Link", rel=rel, href=f"{net.url}/x") for rel in (AUTHORITY, SEE_ALSO, "LRDD")]
    html = tag("Link", rel="r", type="text/html", href=OTHER)
    net.serve("/people/*a", xrd1(*plumbing, html, tag("Link", rel=PROFILE_PAGE, href=PAGE)))
    net.serve("/people/*b", xrd1(*plumbing))
    assert (proxy.follow("=a"), proxy.follow("=a?_xrd_t=R"), proxy.code("=b")) == (PAGE, OTHER, 241)


def test_templates(net, proxy):
    templates = [
        tag("URITemplate", f"{PAGE}?{v}", priority=i)
        for i, v in enumerate(["{x}", "{uri}", "{%uri}"])
    ]
    net.serve(
        "/people/*a",
        xrd1(tag("Link", *templates), tag("Link", rel="f", template=f"{PAGE}?{{uri}}")),
    )
    escaped = f"{PAGE}?xri%3A%2F%2F%3Da"
    assert proxy.resolve("=a", type="f")["targets"] == [escaped]
    net.serve("/people/*b", xrd1(tag("Link", *templates)))
    assert proxy.resolve("=b")["targets"] == [f"{PAGE}?xri://=b", f"{PAGE}?xri%3A%2F%2F%3Db"]


def test_a_required_type_must_be_known(net, new_proxy):
    net.serve("/people/*a", xrd1(tag("Type", "urn:odd", required="true"), tag("Link", href=PAGE)))
    assert new_proxy().code("=a") == 240
    assert new_proxy(proxy={"known_types": ["URN:odd"]}).follow("=a") == PAGE


@pytest.mark.parametrize(
    ("uri", "append", "expected"),
    [
        ("https://h/p", "local", "https://h/p/x%2Fy?q=%26"),
        ("https://h/p/", "path", "https://h/p/x%2Fy"),
        ("https://h/p?k=1#f", "local", "https://h/p/x%2Fy?k=1&q=%26#f"),
        ("https://h", "query", "https://h/?q=%26"),
        ("https://h:8", "authority", "https://h:8/@a"),
        ("https://h/?id=", "qxri", "https://h/?id=@a/x%2Fy&q=%26"),
        ("https://h/?id=", "local", "https://h/?id=/x%2Fy&q=%26"),
        ("https://h/s?", "authority", "https://h/s?@a"),
        ("https://h/d?sig=YQ==", "path", "https://h/d/x%2Fy?sig=YQ=="),
        ("mailto:me@h", "qxri", "mailto:me@h"),
    ],
)
def test_append(net, proxy, uri, append, expected):
    net.serve("/firms/*a", xrds(endpoint(uri, append=append)))
    assert proxy.follow("@a/x%2Fy?q=%26") == expected


@pytest.mark.parametrize(
    "local", ["/Mercury_(planet)", "/a)(", "//a..b/.c", "/[1]?a[]=1", "/%FF?", "/%0D%0A"]
)
def test_web_paths_that_are_no_xri_paths_are_passed_on(net, proxy, local):
    net.serve("/people/*a", xrds(endpoint(append="local")))
    net.serve("/old/.a", xrid(tag("LocalAccess", tag("URI", PAGE))))
    assert proxy.follow(f"=a{local}") == proxy.follow(f"xri:=a{local}") == PAGE + local


def test_a_path_in_an_open_parameter_stays_one_value(net, proxy):
    net.serve("/people/*a", xrds(endpoint("https://h/?id=", append="local")))
    assert proxy.follow("=a/R&D+1?fbclid=1") == "https://h/?id=/R%26D%2B1&fbclid=1"


@pytest.mark.parametrize(
    ("query", "accept"),
    [("", "image/gif, image/png"), ("", "image/*"), ("", "*/*"), ("&_xrd_m=image/*", "*/*")],
)
@pytest.mark.parametrize("format_", ["xrds", "xrd"])
def test_priority_decides_among_equally_acceptable_types(net, proxy, query, accept, format_):
    offered = [("image/gif", OTHER, 2), ("image/png", PAGE, 1)]
    if format_ == "xrds":
        body = xrds(*(endpoint(u, tag("MediaType", k), priority=p) for k, u, p in offered))
    else:
        body = xrd1(*(tag("Link", rel="r", type=k, href=u, priority=p) for k, u, p in offered))
    net.serve("/people/*a", body)
    assert proxy.follow(f"=a?_xrd_t=r{query}", accept=accept) == PAGE


@pytest.mark.parametrize("typed_first", [True, False])
def test_to_a_client_that_takes_anything_an_untyped_link_is_no_better(net, proxy, typed_first):
    links = [tag("Link", rel="r", type="image/png", href=PAGE), tag("Link", rel="r", href=OTHER)]
    net.serve("/people/*a", xrd1(*(links if typed_first else reversed(links))))
    assert proxy.follow("=a?_xrd_t=r", accept="*/*") == (PAGE if typed_first else OTHER)


def test_an_account_opens_itself_and_not_its_follow_form_or_avatar(net, proxy):
    others = [
        {"rel": "http://ostatus.org/schema/1.0/subscribe", "template": OTHER + "?{uri}"},
        {"rel": "https://w3id.org/fep/3b86/Create", "href": OTHER},
        {"rel": "http://webfinger.net/rel/avatar", "type": "image/png", "href": OTHER},
    ]
    itself = {"rel": "self", "type": "application/activity+json", "href": PAGE}
    net.serve("/people/*a", json.dumps({"links": [*others, {"rel": "r", "href": OTHER}, itself]}))
    net.serve("/people/*b", json.dumps({"links": others}))
    assert (proxy.follow("=a"), proxy.code("=b")) == (PAGE, 241)
    assert proxy.follow("=b?_xrd_t=http://webfinger.net/rel/avatar") == OTHER
