import pytest

from hxri.descriptors.vocabulary import AUTHORITY
from tests.support.documents import OTHER, PAGE, delegation, endpoint, tag, texts, xrds, xrid


def local_access(url, *more):
    return tag("LocalAccess", *more, tag("URI", url))


def test_each_subsegment_is_asked_of_the_authority_before_it(net, proxy):
    asked = ["/firms/*a", "/a/!(x%2F..%2Fy)?k=v", "/b/*%C3%A9"]
    net.serve(asked[0], xrds(delegation(f"{net.url}/a?k=v")))
    net.serve(asked[1], xrds(delegation(f"{net.url}/b/")))
    net.serve(asked[2], xrds(endpoint()))
    assert proxy.follow("@A!(x%2F..%2Fy)*%C3%89") == PAGE
    assert net.targets == asked


def test_xri_1_walks_by_dots_and_colons_and_skips_annotations(net, proxy):
    net.serve("/old/.a", xrid(tag("XRIAuthority", tag("URI", f"{net.url}/a"))))
    net.serve(
        "/a/:b", xrid(tag("Resolved", ":B"), local_access(f"{PAGE}/"), tag("Mapping", "xri:=:1"))
    )
    assert proxy.follow("xri:=a.(!note):b/c/($r.t%2FRDDL)") == f"{PAGE}/c/($r.t%2FRDDL)"
    assert proxy.resolve("xri:=a:b/($r.t/RDDL)")["target"] == f"{PAGE}/($r.t%2FRDDL)"
    assert proxy.resolve("xri:=a:b")["synonyms"] == ["xri:=:1"]
    assert net.requests[0][1]["Accept"] == "application/xrid+xml"


@pytest.mark.parametrize(
    ("name", "syntax", "asked"),
    [
        ("=a.b", "2.0", "/people/*a.b"),
        ("xri:=a.b", "1.0", "/old/.a"),
        ("+a.b", "1.0", "/tags/.a"),
        ("xri:@a.b", "2.0", "/firms/*a.b"),
    ],
)
def test_the_root_decides_the_syntax(net, proxy, name, syntax, asked):
    assert proxy.resolve(name)["syntax"] == syntax
    assert net.targets == [asked]


def test_user_relative_names(net, new_proxy):
    net.serve("/old/.me", xrid(local_access(PAGE)))
    assert new_proxy(proxy={"user_base": "=me/Desk"}).follow("*a.b/c?d") == f"{PAGE}/Desk/a.b/c?d"
    assert "user_base" in new_proxy().resolve("xri:*a")["status"]["message"]


def test_a_self_reference_is_explained(proxy):
    status = proxy.resolve("xri:(+a.b)")["status"]
    assert status["code"] == 211
    assert "self-reference" in status["message"]


def test_a_root_alone_describes_itself_without_its_urls(net, proxy):
    answer = proxy.xrds("@")
    assert (texts(answer, "CanonicalID"), texts(answer, "URI"), net.targets) == (["@"], [], [])


@pytest.mark.parametrize(
    ("reply", "code", "http"),
    [
        ({"status": 404}, 222, 404),
        ({"status": 410}, 222, 404),
        ({"status": 403}, 321, 502),
        ({"status": 300}, 321, 502),
        ({"status": 302}, 321, 502),
        ({"status": 302, "location": "ftp://h/"}, 321, 502),
        ({"body": xrds(tag("ServerStatus", code=224))}, 224, 404),
        ({"body": xrds(tag("Status", code=299))}, 299, 502),
        ({"body": xrds(tag("Status", code="ok"))}, 322, 502),
        ({"body": xrds(tag("Query", "*c"))}, 223, 502),
        ({"body": xrds(tag("Query", "!b"))}, 223, 502),
        ({"body": xrds(tag("Expires", "2001-01-01T00:00:00"))}, 321, 502),
        ({"body": xrds().replace("</XRDS>", f"{xrds()}</XRDS>")}, 322, 502),
        ({"body": xrds()}, 241, 404),
    ],
)
def test_a_failure_keeps_the_trace_so_far(net, proxy, reply, code, http):
    net.serve("/people/*a", xrds(delegation(net.url)))
    net.serve("/*b", **reply)
    answer = proxy.api("resolve", xri="=a*b")
    assert (answer.status_code, answer.json["status"]["code"]) == (http, code)
    assert [hop["query"] for hop in answer.json["trace"]] == ["*a", "*b"]


@pytest.mark.parametrize("echo", ["*É", "é", "*%C3%A9", "*e\u0301", ".é"])
def test_the_query_may_be_echoed_in_any_form(net, proxy, echo):
    net.serve("/people/*%C3%A9", xrds(tag("Query", echo), endpoint()))
    assert proxy.code("=é") == 100


def test_only_a_service_that_names_the_type_delegates(net, proxy):
    net.serve("/people/*a", xrds(endpoint(net.url, tag("Type", match="any"))))
    assert proxy.code("=a*b") == 221


def test_an_authority_of_2006(net, proxy):
    old = [
        tag("ProviderID"),
        tag("Type", AUTHORITY.removeprefix("xri://"), match="content"),
        tag("MediaType", "application/xrds+xml;trust=none"),
    ]
    saml = [tag("Type", AUTHORITY), tag("MediaType", "application/xrds+xml;trust=saml")]
    services = endpoint(f"{net.url}/saml", *saml, priority=1) + endpoint(net.url, *old, priority=2)
    net.serve("/people/*a", xrds(tag("Status", "SUCCESS", code=100), services))
    net.serve("/*b", xrds(endpoint()))
    assert proxy.follow("=a*b") == PAGE


def test_the_next_service_takes_over_but_an_unknown_name_is_final(net, proxy):
    kind = tag("Type", AUTHORITY)
    services = [endpoint(f"{net.url}/{rank}/", kind, priority=rank) for rank in (1, 2)]
    net.serve("/people/*a", xrds(*services))
    net.serve("/2/*known", xrds(endpoint(OTHER)))
    assert proxy.code("=a*known") == 222
    net.serve("/1/*b", status=500)
    net.serve("/2/*b", xrds(endpoint()))
    assert [hop["http_status"] for hop in proxy.resolve("=a*b")["trace"]] == [200, 500, 200]


def test_the_number_of_fetches_is_limited(net, new_proxy):
    net.serve("/people/*a", xrds(delegation(f"{net.url}/people/"), endpoint()))
    proxy = new_proxy(limits={"fetches": 3})
    assert (proxy.code("=a*a*a"), proxy.code("=a*a*a*a")) == (100, 202)


def test_a_host_maps_to_http_unless_a_service_is_asked_for(net, proxy):
    net.serve("/", xrds(endpoint(PAGE, tag("Type", "urn:t"))))
    assert proxy.resolve(f"xri://me@{net.host}/a?b")["target"] == f"{net.url}/a?b"
    assert net.targets == []
    assert proxy.resolve(f"xri://{net.host}/a", type="urn:t")["target"] == PAGE
