import json

import pytest

from hxri.descriptors.documents import read_document
from hxri.descriptors.model import Append, DescriptorError, Format, Matcher
from hxri.descriptors.signatures import verify
from hxri.descriptors.vocabulary import XRD1_NS, XRD2_NS, XRDS_NS, XRID_NS, XSI_NS
from tests.support.documents import PAGE, canonical, endpoint, tag, xrd1, xrds, xrid

LABEL = "application/xrds+xml"
CLEAN = xrds(tag("Query", "*é"), endpoint())


CAPITALS = "xri://$XRD*($v*2.0)"
XRDS = xrds(endpoint())
XRD = xrd1(tag("Subject", "xri://=a"), tag("Link", href=PAGE))


def declared(encoding):
    return f'<?xml version="1.0" encoding="{encoding}"?>{CLEAN}'


@pytest.mark.parametrize(
    ("body", "label", "warning"),
    [
        (CLEAN.encode(), LABEL, None),
        (CLEAN.encode("utf-8-sig"), f"{LABEL}; charset=UTF-8", None),
        (declared("UTF-16").encode(), LABEL, None),
        (declared("UTF-16").encode("utf-16-be"), LABEL, "UTF-16-BE"),
        (declared("UTF-8").encode("utf-32"), LABEL, "UTF-32"),
        (declared("windows-1252").encode("cp1252"), LABEL, "WINDOWS-1252"),
        (CLEAN.encode("latin-1"), f"{LABEL};charset=iso-8859-1", "ISO-8859-1"),
        (f"\n \n{declared('UTF-8')}".encode(), LABEL, "before the XML declaration"),
        (CLEAN.replace(PAGE, f"\n{PAGE} ").encode(), LABEL, "White space around"),
        (CLEAN.replace("<Service>", '<Service priority="-1">').encode(), LABEL, "priority"),
        (CLEAN.replace("</XRD>", "<Odd/></XRD>").encode(), LABEL, "unknown element Odd"),
        (CLEAN.replace("</XRD>", f"{endpoint('ftp://h')}</XRD>").encode(), LABEL, "ftp://h"),
        (CLEAN.encode(), "text/plain", "labelled text/plain"),
        (CLEAN.encode(), "", "labelled as nothing"),
    ],
)
def test_untidy_documents_are_read_and_remarked_on(body, label, warning):
    document = read_document(body, label)
    descriptor = document.descriptors[0]
    assert (descriptor.query, descriptor.services[0].uris[0].value) == ("*é", PAGE)
    assert [warning in text for text in document.warnings] == ([True] if warning else [])


def test_prefixed_elements():
    namespaces = {"xmlns:a": XRDS_NS, "xmlns:b": XRD2_NS}
    body = tag("a:XRDS", tag("b:XRD", tag("b:Query", "*q")), **namespaces)
    document = read_document(body)
    assert document.descriptors[0].query == "*q"
    assert "prefixes" in document.warnings[0]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (b" \n", "empty"),
        (b"<!DOCTYPE html><p>", "web page"),
        (b"<?xml version='1.0'?>\n\n<a><b></a>", "line 3"),
        (b"\n<XRDS/>", "XRDS in no namespace \\(line 2\\)"),
        (tag("XRDS", xmlns=XRDS_NS).encode(), "holds no XRD"),
        (b"<a>\n\xe9</a>", "line 2 is not UTF-8"),
        (f"<!-- x --><?p ?><!DOCTYPE XRDS>{CLEAN}".encode("utf-16"), "DOCTYPE"),
        (b"<a>" * 5000, "nested too deeply"),
        (b'{"links": [}', "line 1 column 12"),
        (b"[" * 10_000, "nested too deeply"),
        (b'{"error": "no"}', "has no subject"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_broken_documents_have_their_fault_located(body, message):
    with pytest.raises(DescriptorError, match=message):
        read_document(body)


def test_a_chain_may_repeat_an_xml_id():
    one = tag("XRD", xmlns=XRD2_NS, **{"xml:id": "same"})
    assert len(read_document(tag("XRDS", one, one, xmlns=XRDS_NS)).descriptors) == 2


def test_xrd_1_details():
    nil = {"xmlns:xsi": XSI_NS, "xsi:nil": "true"}
    body = xrd1(
        tag("Subject", "acct:a@h"),
        tag("Alias", "https://h/a"),
        tag("Type", "urn:plain"),
        tag("Type", "urn:must", required="1"),
        tag("Property", type="urn:flag", **nil),
        tag(
            "Link",
            tag("Title", "Bild", **{"xml:lang": "de"}),
            tag("Property", "2", type="urn:n"),
            rel="r",
        ),
        tag("x:Note", "kept", **{"xmlns:x": "urn:x"}),
    )
    found = read_document(body).descriptors[0]
    assert (found.format, found.subject, found.synonyms) == (
        Format.XRD,
        "acct:a@h",
        ("https://h/a",),
    )
    assert (found.types, found.required_types) == (("urn:plain", "urn:must"), ("urn:must",))
    assert found.properties == (("urn:flag", None),)
    assert (found.services[0].titles, found.services[0].properties) == (
        (("de", "Bild"),),
        (("urn:n", "2"),),
    )
    assert "kept" in found.extensions[0]


def test_jrd_members_of_the_wrong_type_are_passed_over():
    links = [7, {"rel": [], "href": PAGE, "titles": {"en": "\ud800"}}]
    document = read_document(json.dumps({"subject": 1, "aliases": "x", "links": links}))
    (service,) = document.descriptors[0].services
    assert (service.uris[0].value, service.titles) == (PAGE, (("en", "\\ud800"),))
    assert len(document.warnings) == 4


def test_a_template_that_is_passed_over_gets_a_warning_wherever_it_stands():
    links = [tag("Link", rel="r", href=f"{PAGE}/{number}") for number in range(300)]
    document = read_document(xrd1(*links, tag("Link", rel="r", template=PAGE + "?q={id}")))
    assert document.warnings == (
        "Service 301's template has an unknown variable, and is passed over.",
    )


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
