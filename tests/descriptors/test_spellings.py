"""Namespaces and attributes as published files spell them."""

import pytest

from hxri.descriptors.documents import read_document
from hxri.descriptors.model import Append, DescriptorError, Format, Matcher
from hxri.descriptors.signatures import verify
from hxri.descriptors.vocabulary import XRD1_NS, XRD2_NS, XRDS_NS, XRID_NS
from tests.support.documents import PAGE, canonical, endpoint, tag, xrd1, xrds, xrid

CAPITALS = "xri://$XRD*($v*2.0)"
XRDS = xrds(endpoint())
XRD = xrd1(tag("Subject", "xri://=a"), tag("Link", href=PAGE))


@pytest.mark.parametrize(
    ("text", "standard", "written"),
    [
        (XRDS, XRD2_NS, CAPITALS),
        (XRDS, XRD2_NS, "xri:$xrd*($v*2.0)"),
        (XRDS, XRD2_NS, XRDS_NS),
        (XRDS, XRDS_NS, "xri://$XRDS"),
        (XRDS, XRDS_NS, XRD2_NS),
        (XRD, XRD1_NS, XRD1_NS.replace("http:", "https:")),
        (XRD, XRD1_NS, f"{XRD1_NS}/"),
        (xrid(tag("LocalAccess", tag("URI", PAGE))), XRID_NS, "xri://$r.s/XRIDescriptor"),
    ],
)
def test_another_spelling_of_a_namespace_is_read_with_a_warning(text, standard, written):
    document = read_document(text.replace(standard, written))
    (descriptor,) = document.descriptors
    assert descriptor.services[0].uris[0].value.removesuffix("/") == PAGE
    (warning,) = document.warnings
    assert warning.endswith(f"is written {written}; strict clients need {standard}.")


def test_another_version_is_not_a_spelling():
    with pytest.raises(DescriptorError, match="holds no XRD"):
        read_document(XRDS.replace("2.0", "3.0"))


def test_spellings_may_be_mixed():
    (descriptor,) = read_document(xrds(endpoint(xmlns=CAPITALS))).descriptors
    assert (len(descriptor.services), descriptor.extensions) == (1, ())


@pytest.mark.parametrize(
    "imitation",
    [
        canonical("=!1").replace(">", f' xmlns="{CAPITALS}">', 1),
        tag("x:Type", **{"xmlns:x": CAPITALS}),
        tag("e", tag("x:Service", **{"xmlns:x": CAPITALS}), xmlns="urn:e"),
    ],
)
def test_a_spelling_does_not_carry_an_imitation_past_the_guard(imitation):
    (descriptor,) = read_document(xrd1(imitation)).descriptors
    assert (descriptor.extensions, descriptor.canonical_ids) == ((), ())


def test_a_signature_covers_the_spelling_as_written(keys):
    signed = keys[0].sign(XRD.replace("http://docs", "https://docs"))
    descriptor, _ = verify(read_document(signed).descriptors[0], [keys[0].certificate])
    assert descriptor.subject == "xri://=a"


def test_xrd_1_has_a_sequence_of_its_own():
    document = read_document(tag("XRDS", tag("XRD"), tag("XRDS"), XRD, xmlns=XRD1_NS))
    assert [descriptor.format for descriptor in document.descriptors] == [Format.XRD] * 2
    assert (document.has_nested, document.warnings) == (True, ())


@pytest.mark.parametrize("namespace", [XRD2_NS, XRDS_NS, CAPITALS])
def test_attributes_may_have_a_prefix(namespace):
    service = tag(
        "Service",
        tag("Type", **{"x:match": "any", "x:select": "true"}),
        tag("URI", PAGE, **{"x:priority": 2, "x:append": "qxri"}),
        **{"x:priority": 1},
    )
    text = xrds(tag("ServerStatus", **{"x:code": 222}), service)
    (descriptor,) = read_document(text.replace("<XRD ", f'<XRD xmlns:x="{namespace}" ')).descriptors
    (read,) = descriptor.services
    assert (descriptor.status, read.priority) == (222, 1)
    assert read.types == (Matcher("", match="any", select=True),)
    assert (read.uris[0].priority, read.uris[0].append) == (2, Append.QXRI)


def test_a_link_may_have_prefixed_attributes():
    link = tag("Link", **{"xmlns:x": XRD1_NS, "x:rel": "r", "x:href": PAGE})
    document = read_document(xrd1(link))
    (service,) = document.descriptors[0].services
    assert (service.types[0].value, service.uris[0].value) == ("r", PAGE)
    assert "has a prefix" in document.warnings[0]


@pytest.mark.parametrize(
    ("attributes", "priority"),
    [
        ({"xmlns:x": "urn:other", "x:priority": 1}, None),
        ({"xmlns:x": XRD2_NS, "x:priority": 1, "priority": 2}, 2),
    ],
)
def test_a_prefixed_attribute_counts_only_in_place_of_a_plain_one(attributes, priority):
    (descriptor,) = read_document(xrds(endpoint(**attributes))).descriptors
    assert descriptor.services[0].priority == priority
