"""Refs, Redirects and linked documents."""

from xml.etree import ElementTree

import pytest

from hxri.descriptors.vocabulary import AUTHORITY, SEE_ALSO
from tests.support.authority import silent
from tests.support.documents import (
    OTHER,
    PAGE,
    canonical,
    delegation,
    endpoint,
    last_status,
    tag,
    xrd1,
    xrds,
)


def refs(*names):
    return "".join(tag("Ref", name, priority=rank) for rank, name in enumerate(names))


def shape(element):
    """XRDS elements as their attribute and children, XRDs as their status code."""
    if element.tag.endswith("XRDS"):
        return [*element.attrib.values(), *map(shape, element)]
    return int(element.find("{*}Status").get("code"))


def test_refs_are_tried_in_order_and_shown_nested(net, proxy):
    net.serve("/people/*a", xrds(refs("@gone", "@leaf", "@b")))
    net.serve("/firms/*leaf", xrds(endpoint(OTHER)))
    net.serve("/firms/*b", xrds(delegation(net.url)))
    net.serve("/*c", xrds(endpoint()))
    assert shape(ElementTree.fromstring(proxy.xrds("=a*c").data)) == [
        *("xri://=a*c", 100),
        *(["xri://@gone", 222], ["xri://@leaf", 221], ["xri://@b", 100]),
        100,
    ]
    result = proxy.resolve("=a*c")
    assert [hop["depth"] for hop in result["trace"]] == [0, 1, 1, 1, 0]
    assert [branch["status"]["code"] for branch in result["chain"][0]["branches"]] == [
        222,
        221,
        100,
    ]
    assert result["target"] == PAGE


def test_a_ref_without_the_service_is_backed_out_of(net, proxy):
    net.serve("/people/*a", xrds(tag("Service", refs("@empty", "@b"))))
    net.serve("/firms/*empty", xrds())
    net.serve("/firms/*b", xrds(endpoint(append="local")))
    assert proxy.follow("=a/x") == f"{PAGE}/x"


def test_a_delegation_can_be_a_ref(net, proxy):
    net.serve(
        "/people/*a", xrds(tag("Service", tag("Type", AUTHORITY), refs("@b")), endpoint(OTHER))
    )
    net.serve("/firms/*b", xrds(delegation(net.url)))
    net.serve("/*c", xrds(endpoint()))
    assert (proxy.follow("=a"), proxy.follow("=a*c")) == (OTHER, PAGE)


def test_a_silent_ref_leaves_time_for_the_next(net, new_proxy):
    net.serve("/people/*a", xrds(refs("@silent", "@b")))
    net.serve("/firms/*silent", take_over=silent)
    net.serve("/firms/*b", xrds(endpoint()))
    assert new_proxy(fetch={"timeout": 2}).follow("=a") == PAGE
    assert net.targets == ["/people/*a", "/firms/*silent", "/firms/*b"]


@pytest.mark.parametrize(
    ("content", "flags", "code"),
    [
        (refs("@gone"), "", 260),
        (refs("=a"), "", 260),
        (refs("not an xri"), "", 261),
        (refs("@gone"), ";refs=false", 262),
        (refs(*(f"@gone{n}" for n in range(11))), "", 202),
        (tag("Redirect", "{url}/gone"), "", 250),
        (tag("Redirect", "{url}/people/*a"), "", 250),
        (tag("Redirect", "mailto:a@h"), "", 251),
    ],
)
def test_the_last_status_reports_the_failure(net, proxy, content, flags, code):
    net.serve("/people/*a", xrds(content.format(url=net.url)))
    assert last_status(proxy.xrds("=a", flags))["code"] == str(code)


def test_a_redirect_appends_and_the_walk_goes_on(net, proxy):
    net.serve(
        "/people/*a", xrds(canonical("=!1"), tag("Redirect", f"{net.url}/r/", append="authority"))
    )
    net.serve("/r/=a*b", xrds(delegation(net.url)))
    net.serve("/*b", xrds(canonical("=!1!2"), endpoint()))
    result = proxy.resolve("=a*b")
    assert (result["target"], result["canonical_id_status"]) == (PAGE, "verified")


def test_linked_documents_need_the_right_subject(net, proxy):
    def link(rank):
        parts = tag("Subject", "HTTP://H/"), tag("Rel", SEE_ALSO), tag("URI", f"{net.url}/{rank}")
        return tag("Link", *parts, priority=rank)

    net.serve("/people/*a", xrd1(link(3), link(2), link(1)))
    net.serve("/1", xrd1(tag("Link", href=OTHER)))
    net.serve("/2", xrd1(tag("Subject", "http://h"), link(2)))
    net.serve("/3", xrd1(tag("Subject", "http://h"), tag("Link", href=PAGE)))
    assert proxy.follow("=a") == PAGE
    assert net.targets == ["/people/*a", "/1", "/2", "/3"]


def test_a_delegation_with_a_dead_ref_gives_way_to_the_next(net, proxy):
    dead = tag("Service", tag("Type", AUTHORITY), refs("@gone"), priority=1)
    net.serve("/people/*a", xrds(dead, delegation(net.url)))
    net.serve("/*b", xrds(endpoint()))
    assert proxy.follow("=a*b") == PAGE
