"""The output formats of the proxy interface."""

import json

import pytest

from hxri.descriptors.vocabulary import X2R
from tests.support.documents import (
    OTHER,
    PAGE,
    canonical,
    elements,
    endpoint,
    expires_in,
    last_status,
    tag,
    texts,
    xrd1,
    xrds,
    xrid,
)


def test_elements_come_unprefixed_in_schema_order_with_extensions(net, proxy):
    extension = tag("x:Note", "kept<!-- not this -->", **{"xmlns:x": "urn:x"})
    service = tag("Service", extension, tag("LocalID", "l"), tag("URI", PAGE), tag("Type", "urn:t"))
    net.serve(
        "/people/*a",
        xrds(extension, service, canonical("=!1"), tag("EquivID", "@b"), expires_in(99)),
    )
    answer = proxy.xrds("=a")

    def children(name):
        return [child.tag.rpartition("}")[2] for child in elements(answer, name)[0]]

    assert children("XRD") == [
        "Query",
        "Status",
        "ServerStatus",
        "Expires",
        "EquivID",
        "CanonicalID",
        "Service",
        "Note",
    ]
    assert children("Service") == ["Type", "URI", "LocalID", "Note"]
    assert "<Service>" in answer.text
    assert "not this" not in answer.text
    assert answer.headers["Content-Type"] == "application/xrds+xml"


@pytest.mark.parametrize(
    ("query", "accept", "content_type"),
    [
        ("", "application/xrds+xml;q=0.9, text/html;q=0.5", "application/xrds+xml"),
        ("", "application/json, */*", "application/json"),
        ("", "text/uri-list", "text/uri-list"),
        ("", "text/html, application/json", None),
        ("", "application/json;q=0", None),
        ("?_xrd_r=", "application/json", None),
        ("?_xrd_r=Application%2FXRD%2Bxml%3B%20sep=TRUE;odd=1", "*/*", "application/xrd+xml"),
        ("?_xrd_r=text/html&_xrd_r=application/jrd+json", "*/*", "application/jrd+json"),
    ],
)
def test_choosing_the_format(net, proxy, query, accept, content_type):
    net.serve("/people/*a", xrds(endpoint()))
    answer = proxy.get(f"/=a{query}", accept=accept)
    assert (None if answer.status_code == 302 else answer.mimetype) == content_type
    assert answer.headers["Vary"] == "Accept"


@pytest.mark.parametrize(
    ("target", "code"),
    [
        ("/=a%3C%00?_xrd_r={}", 211),
        ("/=a?_xrd_r={};https=maybe", 212),
        ("/=a?_xrd_r={}&_xrd_t=a%20b", 213),
        ("/=a?_xrd_r={}&_xrd_m=html", 214),
        ("/$a?_xrd_r={}", 215),
        ("/=a?_xrd_r={}", 222),
    ],
)
def test_failures_take_each_formats_own_form(proxy, target, code):
    for kind in ("application/xrds+xml", "application/xrd+xml"):
        assert last_status(proxy.get(target.format(kind)))["code"] == str(code)
    plain = proxy.get(target.format("text/uri-list"))
    assert (plain.mimetype, plain.text.split("\r\n")[0]) == ("text/plain", str(code))
    assert plain.status_code == (400 if code < 215 else 404)
    assert proxy.get(target.format("application/json")).json["status"]["code"] == code


def test_an_xri_1_chain_in_the_newer_formats(net, proxy):
    net.serve("/old/.a", xrid(tag("LocalAccess", tag("URI", PAGE)), tag("Mapping", "xri:=:1")))
    answer = proxy.xrds("xri:=a/b", ";uric=true")
    assert (texts(answer, "Query"), texts(answer, "EquivID")) == ([".a"], ["xri:=:1"])
    assert (texts(answer, "Type")[0], texts(answer, "URI")) == (X2R, [f"{PAGE}/b"])
    assert proxy.get("/xri:=a/b?_xrd_r=text/uri-list").text == f"{PAGE}/b\r\n"


def test_jrd_keeps_titles_and_properties_and_drops_a_false_identity(net, proxy):
    link = tag("Link", tag("Title", "T"), tag("Property", "v", type="urn:p"), rel="r", href=OTHER)
    net.serve("/people/*a", xrd1(link))
    net.serve("/people/*b", xrds(canonical("@!1"), tag("EquivID", "@c"), tag("EquivID", "urn:c")))
    assert json.loads(proxy.get("/=a", accept="application/jrd+json").text) == {
        "subject": "xri://=a",
        "links": [
            {"rel": "r", "href": OTHER, "titles": {"und": "T"}, "properties": {"urn:p": "v"}}
        ],
    }
    assert json.loads(proxy.get("/=b", accept="application/jrd+json").text)["aliases"] == ["urn:c"]
