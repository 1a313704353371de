"""No authority gets "verified" for an identifier outside its namespace."""

import pytest

from hxri.descriptors.vocabulary import XRD2_NS
from tests.support.documents import (
    canonical,
    delegation,
    elements,
    endpoint,
    last_status,
    tag,
    texts,
    xrds,
)


def verdicts(response):
    return [status.get("cid") for status in elements(response, "Status")]


@pytest.fixture
def child(net):
    net.serve("/people/*a", xrds(canonical("xri://=!A"), delegation(net.url)))
    return lambda *content: net.serve("/*b", xrds(*content))


@pytest.mark.parametrize(
    ("claims", "verdict"),
    [
        (["=!a!1"], "verified"),
        (["XRI://=!A!1", "=!a!2"], "verified"),
        ([], "absent"),
        *(([claim], "failed") for claim in ["=!a", "=!b!1", "=!ab", "=!a!1!2", "@!a!1", "=!a!"]),
        *(([claim], "failed") for claim in ["=!a!1/../!b", "=!a!1#x", "xri:=!a!1", "=!a！1", "?"]),
        (["=!a!1", "=!b"], "failed"),
        (["=!b", "=!a!1"], "failed"),
    ],
)
def test_a_child_extends_its_parents_id_by_one_step(proxy, child, claims, verdict):
    child(*map(canonical, claims), endpoint())
    assert last_status(proxy.xrds("=a*b"))["cid"] == verdict
    result = proxy.resolve("=a*b")
    assert (result["status"]["code"], result["canonical_id_status"]) == (100, verdict)
    assert ("Identity not verified" in "".join(result["warnings"])) is (verdict == "failed")
    assert ("Do not log anyone in" in proxy.get("/inspect?xri==a*b").text) is (verdict == "failed")


def test_below_a_failure_all_fail(net, proxy, child):
    child(canonical("=!b"), delegation(f"{net.url}/c/"))
    net.serve("/c/*c", xrds(canonical("=!b!1")))
    assert verdicts(proxy.xrds("=a*b*c")) == ["verified", "failed", "failed"]


@pytest.mark.parametrize("namespace", [XRD2_NS, "urn:other", ""])
def test_no_verdict_can_be_smuggled_in(proxy, child, namespace):
    forged = tag("XRD", tag("Status", cid="verified"), canonical("=!b"), xmlns=namespace)
    wrapped = tag("x:wrap", forged, **{"xmlns:x": "urn:x"})
    child(tag("Status", code=100, cid="verified"), forged, wrapped, tag("Service", wrapped))
    answer = proxy.xrds("=a*b")
    assert answer.text.count("verified") == 1
    assert "=!b" not in answer.text


def test_a_cached_descriptor_is_judged_under_each_parent(net, proxy, child):
    child(canonical("=!a!1"), endpoint())
    net.serve("/people/*z", xrds(canonical("=!z"), delegation(net.url)))
    assert proxy.resolve("=a*b")["canonical_id_status"] == "verified"
    again = proxy.resolve("=z*b")
    assert (again["trace"][1]["source"], again["canonical_id_status"]) == ("cache", "failed")


def test_after_a_ref_the_identity_and_the_services_are_the_targets(net, proxy, child):
    child(canonical("=!a!1"), tag("Ref", "@v"), endpoint("https://own.example/"))
    net.serve("/firms/*v", xrds(canonical("@!v"), endpoint("https://v.example/")))
    answer = proxy.get("/=a*b?_xrd_r=application/xrd+xml")
    assert (texts(answer, "CanonicalID"), texts(answer, "URI")) == (["@!v"], ["https://v.example/"])
    assert last_status(answer)["cid"] == "verified"


def test_a_ref_does_not_launder_a_false_claim(net, proxy, child):
    child(canonical("@!v"), tag("Ref", "@v"))
    net.serve("/firms/*v", xrds(canonical("@!v"), endpoint()))
    assert verdicts(proxy.xrds("=a*b")) == ["verified", "failed", "failed"]


@pytest.mark.parametrize("element", ["CanonicalID", "CanonicalEquivID", "LocalID"])
def test_a_redirect_cannot_promote_an_equivid(net, proxy, child, element):
    moved = net.serve("/moved", xrds(tag(element, "@!v")))
    child(canonical("=!a!1"), tag("EquivID", "@!v"), tag("Redirect", moved))
    assert last_status(proxy.xrds("=a*b")) == {"code": "253", "cid": "absent", "ceid": "absent"}


def test_a_host_has_no_namespace(net, proxy):
    net.serve("/", xrds(canonical("=!a")))
    assert last_status(proxy.xrds(f"xri://{net.host}"))["cid"] == "failed"


def test_an_inactive_name_gives_a_careless_client_nothing_to_log_in_with(proxy, child):
    child(tag("ServerStatus", code=224), canonical("=!a!1"), endpoint())
    answer = proxy.get("/=a*b?_xrd_r=application/xrd+xml")
    assert last_status(answer)["code"] == "224"
    assert (texts(answer, "CanonicalID"), texts(answer, "URI")) == ([], [])


@pytest.mark.parametrize(
    ("own", "other", "verdict"),
    [
        ("=!a!1", canonical("@!v") + tag("EquivID", "xri://=!A!1"), "verified"),
        ("=!a!1", canonical("@!v") + tag("CanonicalEquivID", "=!a!1"), "verified"),
        ("=!a!1", canonical("@!v"), "failed"),
        ("=!a!1", canonical("@!w") + tag("EquivID", "=!a!1"), "failed"),
        ("=!a!1", tag("EquivID", "=!a!1"), "failed"),
        ("=!stolen", canonical("@!v") + tag("EquivID", "=!stolen"), "failed"),
    ],
)
def test_canonical_equiv_id(net, proxy, child, own, other, verdict):
    child(canonical(own), tag("CanonicalEquivID", "@!v"))
    net.serve("/firms/!v", xrds(other))
    status = last_status(proxy.xrds("=a*b"))
    assert (status["code"], status["ceid"]) == ("100", verdict)


def test_a_login_only_name_has_its_canonical_equiv_id_checked_too(proxy, child):
    child(canonical("=!a!1"), tag("CanonicalEquivID", "@!v"))
    result = proxy.resolve("=a*b")
    assert (result["status"]["code"], result["canonical_equiv_id_status"]) == (241, "failed")


@pytest.mark.parametrize(
    ("name", "target", "claim"),
    [("xri:=v", "/old/.v", "=!1"), ("@v", "/firms/*v", "xri:@!1")],
)
def test_the_two_syntaxes_are_different_namespaces(net, proxy, name, target, claim):
    net.serve(target, xrds(canonical(claim), endpoint()))
    assert proxy.resolve(name)["canonical_id_status"] == "failed"
