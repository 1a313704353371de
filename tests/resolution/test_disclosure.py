"""The last identifier in any output is the name's own, or is marked as failed."""

import itertools
import json
import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from hxri.descriptors.vocabulary import AUTHORITY, OPENID_2, XRD1_NS, XRD2_NS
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

VICTIM = "=!1"
OWNERS_LOGIN, FORGERS_LOGIN = "https://owner.example/", "https://forger.example/"
_serial = itertools.count()


def login(url):
    return endpoint(url, tag("Type", OPENID_2))


def subject(text):
    return tag("Subject", text, xmlns=XRD1_NS)


def jrd(proxy, name):
    return json.loads(proxy.get(f"/{name}?_xrd_r=application/jrd+json").text)


@pytest.fixture
def victim(net):
    """=victim has no names below it. =host has one, whose services a forger chooses."""
    own = xrds(canonical(VICTIM), login(OWNERS_LOGIN), tag("EquivID", "=!666"))
    net.serve("/people/*victim", own)
    net.serve("/people/!1", own)
    net.serve("/people/*host", xrds(canonical("=!1"), delegation(f"{net.url}/host/")))
    net.serve("/host/*guest", xrds(login(FORGERS_LOGIN)))


POINTERS = st.sampled_from(
    [tag("Ref", name) for name in ("=victim", "=host*guest", "=host*x", "not an xri", "{self}")]
    + [tag("Redirect", url) for url in ("{url}/people/*victim", "{url}/host/*guest", "{below}*x")]
)
CONDITIONS = st.sampled_from(["", tag("Type", AUTHORITY), tag("Type", OPENID_2, select="true")])
PARTS = st.one_of(
    st.sampled_from(
        [
            *map(canonical, (VICTIM, "xri://=!1", "=!1!1", "=!666!1", "=!666!1!1")),
            tag("CanonicalEquivID", VICTIM),
            tag("EquivID", VICTIM),
            tag("EquivID", f"https://xri.net/{VICTIM}"),
            subject(f"xri://{VICTIM}"),
            tag("CanonicalID", VICTIM, xmlns=""),
            tag("ServerStatus", code=224),
            login(FORGERS_LOGIN),
            endpoint(FORGERS_LOGIN),
            delegation("{below}"),
        ]
    ),
    POINTERS,
    st.builds(
        lambda condition, pointer: tag("Service", condition, pointer, priority=1),
        CONDITIONS,
        POINTERS,
    ),
)


def assert_not_lent(identifiers, verdict, last_urls, ok):
    """The victim's identifier may come last only together with the victim's own services."""
    if identifiers and identifiers[-1].removeprefix("xri://") == VICTIM and verdict != "failed":
        assert ok
        assert FORGERS_LOGIN not in last_urls


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    chain=st.lists(st.lists(PARTS, max_size=4), min_size=1, max_size=3),
    flags=st.sampled_from(
        ["", ";sep=true", ";cid=false", ";refs=false", f";sep=true&_xrd_t={OPENID_2}"]
    ),
)
def test_no_hostile_chain_borrows_an_identity(net, proxy, victim, chain, flags):
    label = f"evil{next(_serial)}"
    name = f"={label}" + "*x" * len(chain)
    net.serve(f"/people/*{label}", xrds(canonical("=!666"), delegation(f"{net.url}/{label}/0/")))
    for depth, parts in enumerate(chain):
        below = f"{net.url}/{label}/{depth + 1}/"
        onward = delegation(below) if depth + 1 < len(chain) else ""
        text = xrds(*parts, onward).format(url=net.url, below=below, self=name)
        net.serve(f"/{label}/{depth}/*x", text)

    for kind in ("xrds", "xrd"):
        answer = proxy.get(f"/{name}?_xrd_r=application/{kind}+xml{flags}")
        ok = last_status(answer)["code"] == "100"
        claimants = [x for x in elements(answer, "XRD") if x.find("{*}CanonicalID") is not None]
        found = re.findall(r"CanonicalID[^>]*>([^<]+)<", answer.text)
        verdict = claimants[-1].find(f"{{{XRD2_NS}}}Status").get("cid") if claimants else None
        after = answer.text.rpartition("</CanonicalID>")[2]
        assert_not_lent([text for text in found if text.strip()], verdict, after, ok)
        if last_status(answer)["code"] not in ("100", "241"):
            last = elements(answer, "XRD")[-1]
            assert (last.find("{*}CanonicalID"), last.find("{*}Service")) == (None, None)

    result = proxy.resolve(name)
    ended_well = result["status"]["code"] in (100, 241)
    claim = [result["canonical_id"] or ""]
    assert_not_lent(claim, result["canonical_id_status"], result["targets"], ended_well)
    for last in result["descriptors"][-1:]:
        urls = json.dumps(last["services"])
        assert_not_lent(last["canonical_ids"], last["canonical_id_status"], urls, ended_well)
        assert_not_lent([last["subject"] or ""], last["subject_status"], urls, ended_well)

    answer = proxy.get(f"/{name}?_xrd_r=application/jrd+json{flags}")
    if answer.status_code == 200:
        document = json.loads(answer.text)
        assert VICTIM not in document["subject"]
        if any(alias.endswith(VICTIM) for alias in document.get("aliases", ())):
            assert FORGERS_LOGIN not in answer.text


@pytest.mark.parametrize(("pointer", "code"), [("not an xri", "261"), ("=a", "260")])
def test_a_failed_ref_leaves_no_identity_and_no_services(net, proxy, pointer, code):
    net.serve("/people/*a", xrds(canonical("=!1!1"), tag("Ref", pointer), login(FORGERS_LOGIN)))
    answer = proxy.xrds("=a")
    assert last_status(answer)["code"] == code
    assert (texts(answer, "CanonicalID"), texts(answer, "URI")) == ([], [])
    assert not re.search(r"<XRDS[^>]*/>", answer.text)


def test_an_abandoned_ref_lends_no_identity(net, proxy, victim):
    abandoned = tag("Service", tag("Type", AUTHORITY), tag("Ref", "=victim"), priority=1)
    net.serve("/people/*a", xrds(canonical("=!666"), abandoned, delegation(net.url)))
    net.serve("/*b", xrds(canonical("=!666!1"), login(FORGERS_LOGIN)))
    assert texts(proxy.xrds("=a*b"), "CanonicalID") == ["=!666", "=!666!1"]


def test_a_service_that_points_elsewhere_in_vain_leaves_the_name_its_own(net, proxy, victim):
    net.serve("/people/*a", xrds(canonical("=!666"), tag("Service", tag("Ref", "=victim"))))
    result = proxy.resolve("=a")
    assert (result["status"]["code"], result["canonical_id"]) == (241, "=!666")


def test_a_name_with_no_number_does_not_pass_for_its_parent(proxy, victim):
    assert texts(proxy.xrds("=host*guest"), "CanonicalID") == []
    assert texts(proxy.xrds("=host*nobody"), "CanonicalID") == [VICTIM]


def test_a_redirect_keeps_its_pointers_identity(net, proxy):
    moved = net.serve("/moved", xrds(endpoint()))
    net.serve("/people/*a", xrds(canonical("=!2"), tag("Redirect", moved)))
    assert texts(proxy.xrds("=a"), "CanonicalID") == ["=!2"]


@pytest.mark.parametrize(
    ("claimed", "expected", "aliases"),
    [
        ("xri://=A", "xri://=A", ["xri://=!2"]),
        ("xri://=!2", "xri://=!2", []),
        ("xri://=!1", "xri://=a", ["xri://=!2"]),
        ("%3D!1", "xri://=a", ["xri://=!2"]),
        ("http://localhost/=!1", "xri://=a", ["xri://=!2"]),
        ("acct:kim@example.com", "xri://=a", ["xri://=!2", "acct:kim@example.com"]),
    ],
)
def test_a_jrds_subject_is_the_names_own(net, proxy, claimed, expected, aliases):
    net.serve("/people/*a", xrds(canonical("=!2"), subject(claimed)))
    document = jrd(proxy, "=a")
    assert (document["subject"], document.get("aliases", [])) == (expected, aliases)
