"""XRI 1.0 §3.4 and §3.5: what happens at the endpoint."""

import json

import pytest

from hxri import XRI
from tests.support.documents import PAGE, endpoint, last_status, tag, xrds, xrid


def access(url):
    return xrid(tag("LocalAccess", tag("URI", url)))


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE", "PROPFIND"])
def test_other_methods_are_sent_on_with_a_307(net, proxy, method):
    net.serve("/old/.a", access(PAGE))
    answer = proxy.get("/xri:=a/f", method=method)
    assert (answer.status_code, answer.headers["Location"]) == (307, f"{PAGE}/f")
    assert proxy.get("/xri:=a/f").status_code == 302


def test_other_methods_never_seem_to_have_succeeded_here(net, proxy):
    net.serve("/people/*a", xrds(endpoint()))
    targets = ["/=a?_xrd_r=application/json", "/=b?_xrd_r=application/xrds+xml", "/names", "/=b"]
    assert [proxy.get(target, method="PUT").status_code for target in targets] == [405] * 3 + [404]
    assert "Location" not in proxy.get("/=a", method="OPTIONS").headers


@pytest.mark.parametrize(
    ("uri", "local", "expected"),
    [
        ("https://h/p", "", "https://h/p/"),
        ("https://h/p/", "/", "https://h/p/"),
        ("https://h", "?q", "https://h/?q"),
        ("https://h/p?k=1#f", "/x", "https://h/p/x?k=1#f"),
        ("mailto:me@h", "", "mailto:me@h"),
    ],
)
def test_a_slash_ends_the_local_access_uri(net, proxy, uri, local, expected):
    net.serve("/old/.a", access(uri))
    assert proxy.follow(f"xri:=a{local}") == expected


@pytest.mark.parametrize(
    ("syntax", "name", "expected"),
    [
        ("1.0", "xri:(urn:oasis:spec:2040)/(+index)", f"{PAGE}/(+index)"),
        ("2.0", "(urn:oasis:spec:2040)/a?b", f"{PAGE}/a?b"),
        ("2.0", "(urn:oasis:spec:2040)", PAGE),
    ],
)
def test_a_root_may_have_an_endpoint_of_its_own(new_proxy, syntax, name, expected):
    root = {"name": "(urn:oasis:spec:2040)", "syntax": syntax, "endpoint": PAGE}
    assert new_proxy(roots=[root]).follow(name) == expected


def test_an_endpoint_may_redirect_to_an_xri(net, proxy, hxri):
    net.serve("/old/.a", access(f"{net.url}/a"))
    net.serve("/a/f", status=302, location="xri:=a/g", x_xri_canonical="xri:=a/g")
    net.serve("/a/g", content_location="https://example.com/g")
    net.serve("/a/dead", status=302, location="xri:=nobody")
    net.serve("/a/loop", status=302, location="xri:=a/loop")

    def check(name):
        arguments = "resolve", "--config", proxy.settings_file, "--check-links", "--json", name
        result = json.loads(hxri(*arguments).stdout)
        return [result[f"link_{key}"] for key in ("problem", "canonical_xri", "content_location")]

    assert check("xri:=a/f") == [None, "xri:=a/g", "https://example.com/g"]
    assert "an XRI that fails" in check("xri:=a/dead")[0]
    assert "more than 5 times" in check("xri:=a/loop")[0]


def test_ref_is_another_spelling_of_refs(net, proxy):
    net.serve("/people/*a", xrds(tag("Ref", "=b")))
    assert last_status(proxy.xrds("=a", ";ref=false"))["code"] == "262"


def test_a_path_element_with_escapes_matches_the_link_and_the_typed_name(net, proxy):
    net.serve("/people/*a", xrds(endpoint(PAGE, tag("Path", "r%26d", select="true"))))
    assert proxy.follow("=a/r%26d") == proxy.resolver.resolve("=a/r%26d").target == PAGE


def test_a_parsed_name_leads_where_its_text_does(net, proxy):
    net.serve("/people/*a", xrds(endpoint(PAGE, append="local")))
    assert proxy.resolver.resolve(XRI.from_text("=a/b%20c")).target == f"{PAGE}/b%20c"
