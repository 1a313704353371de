"""Roots that another proxy resolver serves."""

import json

import pytest

from hxri.descriptors.vocabulary import PROFILE_PAGE, XRD2_NS, XRDS_NS
from tests.support.documents import OTHER, PAGE, canonical, endpoint, tag, xrd1, xrds, xrid

AS_XRDS = "?_xrd_r=application%2Fxrds%2Bxml%3Bsep%3Dfalse"


def chain(*steps):
    claimed = tag("Status", code=100, cid="verified")
    descriptors = [
        tag("XRD", tag("Query", query), claimed, canonical(number), endpoint(), xmlns=XRD2_NS)
        for query, number in steps
    ]
    return tag("XRDS", *descriptors, xmlns=XRDS_NS)


def test_a_real_instance_upstream(new_proxy, demo_server):
    proxy = new_proxy(roots=[{"name": name, "proxy": demo_server.url} for name in "=@"])
    result = proxy.resolve("=moved")
    assert (result["target"], result["canonical_id"]) == ("https://example.com/help", "@!2001!1")
    assert result["canonical_id_status"] == "verified"
    assert (proxy.code("=nobody"), proxy.code("=retired"), proxy.code("=example*x")) == (
        222,
        224,
        221,
    )


@pytest.mark.parametrize(("number", "verdict"), [("=!1!2", "verified"), ("=!9", "failed")])
def test_identity_is_verified_here(new_proxy, net, number, verdict):
    net.serve(f"/=a{AS_XRDS}", chain(("*a", "=!1")))
    net.serve(f"/=a*b{AS_XRDS}", chain(("*a", "=!1"), ("*b", number)))
    proxy = new_proxy(roots=[{"name": "=", "proxy": net.url}])
    assert proxy.resolve("=a*b")["canonical_id_status"] == verdict


def test_a_fallback_serves_what_the_zone_lacks_but_not_its_numbers(new_proxy, net, tmp_path):
    (tmp_path / "zone.toml").write_text(
        'version = 1\nnames.ours = {url = "/welcome", number = "!1"}'
    )
    net.serve(f"/=theirs{AS_XRDS}", chain(("*theirs", "=!2")))
    net.serve(f"/=thief{AS_XRDS}", chain(("*thief", "=!1")))
    proxy = new_proxy(roots=[{"name": "=", "zone": "zone.toml", "fallback": net.url}])
    assert (proxy.sources("=ours"), proxy.code("=ours*x"), net.targets) == (["zone"], 221, [])
    assert proxy.follow("=theirs") == PAGE
    assert proxy.resolve("=theirs")["canonical_id_status"] == "verified"
    assert proxy.resolve("=thief")["canonical_id_status"] == "failed"


@pytest.mark.parametrize("code", [221, 234])
def test_the_upstreams_own_failure_counts(new_proxy, net, code):
    statuses = tag("Status", code=code), tag("ServerStatus", code=100)
    net.serve(f"/=a{AS_XRDS}", xrds(tag("Query", "*a"), *statuses, endpoint()))
    assert new_proxy(roots=[{"name": "=", "proxy": net.url}]).code("=a") == code


@pytest.mark.parametrize(
    ("document", "code", "target"),
    [
        (xrd1(tag("Link", href=OTHER), tag("Link", rel=PROFILE_PAGE, href=PAGE)), 100, PAGE),
        (json.dumps({"links": [{"rel": "self", "href": PAGE}]}), 100, PAGE),
        (json.dumps({"links": [{"rel": "avatar", "href": PAGE}]}), 241, None),
        (xrid(tag("LocalAccess", tag("Type", "image/png"), tag("URI", PAGE))), 100, f"{PAGE}/"),
        (xrd1(tag("Type", "urn:odd", required="true"), tag("Link", href=PAGE)), 240, None),
        (xrd1(tag("Type", "urn:odd", required="false"), tag("Link", href=PAGE)), 100, PAGE),
    ],
)
def test_a_descriptor_keeps_its_meaning_through_any_number_of_proxies(
    proxy, new_proxy, net, document, code, target
):
    net.serve("/people/*a", document)
    instances = [proxy]
    for path in ("/first", "/second"):
        net.serve(f"{path}/=a{AS_XRDS}", instances[-1].get(f"/=a{AS_XRDS}").data)
        instances.append(new_proxy(roots=[{"name": "=", "proxy": net.url + path}]))
    results = [instance.resolve("=a") for instance in instances]
    assert [(each["status"]["code"], each["target"]) for each in results] == [(code, target)] * 3


@pytest.mark.parametrize(
    "link",
    [
        tag("Link", template=PAGE + "?of={uri}"),
        tag("Link", tag("URITemplate", PAGE + "/{uri}&amp;of={%uri}")),
    ],
)
def test_a_template_gets_the_whole_link_through_any_number_of_proxies(proxy, new_proxy, net, link):
    net.serve("/people/*a", xrd1(link))
    expected, upstream = proxy.follow("=a/b?c=d"), proxy
    assert "%2Fb%3Fc%3Dd" in expected
    for path in ("/first", "/second"):
        net.serve(f"{path}/=a{AS_XRDS}", upstream.get(f"/=a{AS_XRDS}").data)
        upstream = new_proxy(roots=[{"name": "=", "proxy": net.url + path}])
        assert upstream.follow("=a/b?c=d") == expected


def test_below_a_ref_the_upstream_is_asked_for_the_name_that_it_leads_to(new_proxy, net, tmp_path):
    (tmp_path / "zone.toml").write_text('version = 1\nnames.ours.ref = "@a"')
    net.serve(f"/@a{AS_XRDS}", chain(("*a", "@!1")))
    net.serve(f"/@a*b{AS_XRDS}", chain(("*a", "@!1"), ("*b", "@!1!2")))
    proxy = new_proxy(roots=[{"name": "=", "zone": "zone.toml"}, {"name": "@", "proxy": net.url}])
    result = proxy.resolve("=ours*b")
    assert (result["canonical_id"], result["canonical_id_status"]) == ("@!1!2", "verified")
