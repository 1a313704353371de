"""The parser and the writer, with lxml as a second opinion."""

import gc
import re
from contextlib import nullcontext
from uuid import uuid4

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from hxri.descriptors import xml
from hxri.descriptors import xrds as xrds_format
from hxri.descriptors.documents import read_document
from hxri.descriptors.model import DescriptorError
from hxri.descriptors.vocabulary import XML_NS, XRD1_NS, XRD2_NS, XRDS_NS, XSI_NS
from hxri.descriptors.xml import Element
from tests.support.documents import tag, xrds

NAMES = st.sampled_from(["e", "a:e", "b:f"])
TEXTS = st.sampled_from(["", " ", "é", "&amp;&lt;]]&gt;", "&#13;&#10;&#9;", "a:b", "cid='x'"])
ATTRIBUTES = st.fixed_dictionaries(
    {},
    optional={
        "xmlns": st.sampled_from(["", "u:1", "u:2"]),
        "xmlns:a": st.sampled_from(["u:1", "u:3"]),
        "b:x": TEXTS,
        "x": TEXTS,
    },
)
CONTENT = st.recursive(
    TEXTS | st.sampled_from(["<![CDATA[<e>]]>", "<!-- <e> -->", "<?p <e>?>"]),
    lambda inner: st.builds(
        lambda name, content, attributes: tag(name, *content, **attributes),
        NAMES,
        st.lists(inner, max_size=3),
        ATTRIBUTES,
    ),
    max_leaves=8,
)
DECLARED = {"xmlns:a": "u:a", "xmlns:b": "u:b"}


def canonical(element, **options):
    return etree.tostring(element, method="c14n", **options)


def relayed(body):
    sequence = xrds_format.new_sequence()
    sequence.append(xrds_format.write(read_document(body).descriptors[0]))
    return xml.serialise(xml.indented(sequence))


def prefixed(content):
    return tag("x:XRD", content, **{"xmlns:x": XRD2_NS, "xmlns:e": "u:e"})


@given(CONTENT)
def test_writing_what_was_read_changes_nothing_that_a_signature_covers(content):
    text = tag("root", content, **DECLARED)
    written = xml.serialise(xml.parse(text))
    assert canonical(etree.fromstring(written)) == canonical(etree.fromstring(text))


@given(CONTENT)
def test_an_extension_keeps_its_names_prefixes_and_text(content):
    body = tag("x:XRD", tag("a:extension", content), **DECLARED, **{"xmlns:x": XRD2_NS})
    before, after = etree.fromstring(body)[0], etree.fromstring(relayed(body))[0][-1]
    etree.strip_tags(before, etree.Comment, etree.ProcessingInstruction)
    assert canonical(after, exclusive=True) == canonical(before, exclusive=True)


@pytest.mark.parametrize(
    "text",
    [
        "<a:b/>",
        '<b a:c=""/>',
        '<a:b:c xmlns:a="u:a"/>',
        '<a:1 xmlns:a="u:a"/>',
        "<:b/>",
        '<b xmlns:a=""/>',
        '<b xmlns:xml="u:a"/>',
        '<b xmlns:xmlns="u:a"/>',
        f'<b xmlns:a="{XML_NS}"/>',
        *(f'<b xmlns="{uri}"/>' for uri in ("u:a b", "u:%", "u:#a#", "u:[", "::", "u://h:p/")),
        '<b xmlns:a="u:a" xmlns:c="u:a" a:x="" c:x=""/>',
        "<b>&unknown;</b>",
    ],
)
def test_what_other_parsers_refuse_is_refused(text):
    with pytest.raises(etree.XMLSyntaxError):
        etree.fromstring(text)
    with pytest.raises(DescriptorError, match=r"not well-formed.*line 1"):
        xml.parse(text)


def test_output_has_default_namespaces():
    assert re.match(
        rf'<XRDS xmlns="{re.escape(XRDS_NS)}">\s*<XRD xmlns="{re.escape(XRD2_NS)}"',
        relayed(prefixed("")),
    )


def test_an_extension_takes_along_what_it_inherits():
    declared = {"xmlns:e": "u:e", "xmlns:t": "u:t", "xmlns:v": "u:v", "xmlns:i": XSI_NS}
    declared |= {"xmlns:unused": "u:unused", "xml:lang": "de"}
    extension = tag("e:Note", "v:word", **{"i:type": "t:Kind"})
    body = tag("XRDS", tag("XRD", extension, xmlns=XRD2_NS), xmlns=XRDS_NS, **declared)
    note = etree.fromstring(relayed(body))[0][-1]
    assert note.nsmap == {None: XRD2_NS, "e": "u:e", "t": "u:t", "v": "u:v", "i": XSI_NS}
    assert note.get(f"{{{XML_NS}}}lang") == "de"


def test_a_type_with_no_prefix_keeps_its_default_namespace():
    extension = tag("e:Note", **{"xmlns:e": "u:e", "xmlns:i": XSI_NS, "i:type": "Kind"})
    note = etree.fromstring(relayed(tag("XRD", extension, xmlns=XRD1_NS)))[0][-1]
    assert note.nsmap[None] == XRD1_NS


def test_elements_with_no_namespace_gain_none():
    written = etree.fromstring(relayed(prefixed("<Note/><e:a><Type/></e:a>")))
    assert [e.tag for e in written[0].iter()][2:] == ["Note", "{u:e}a", "Type"]


@pytest.mark.parametrize(
    "imitation",
    [
        '<Status code="100"/>',
        "<EquivID>=!1</EquivID>",
        "<e:a><e:b><CanonicalID>=!1</CanonicalID></e:b></e:a>",
        "<e:Subject>=!1</e:Subject>",
        "<e:ALIAS>=!1</e:ALIAS>",
        "<e:MyCanonicalID>=!1</e:MyCanonicalID>",
        '<Status:a xmlns:Status="u:s"/>',
        "<StatusQuo/>",
        '<e:a e:cid="verified"/>',
        "<e:a><x:Service/></e:a>",
        "<Ref>=other</Ref>",
    ],
)
def test_an_imitation_is_dropped(imitation):
    document = read_document(prefixed(imitation))
    assert document.descriptors[0].extensions == ()
    assert "imitates" in document.warnings[-1]


@pytest.mark.parametrize(
    "hiding",
    [
        "<e:a><!--{}--></e:a>",
        "<e:a><?p {}?></e:a>",
        "<e:a><![CDATA[{}]]></e:a>",
        "<x:Type><![CDATA[{}]]></x:Type>",
        "<e:a b=\"&lt;CanonicalID>=!1&lt;/CanonicalID> cid='verified'\"/>",
    ],
)
def test_no_pattern_finds_an_identity_in_text(hiding):
    forged = '<Status cid="verified"/><CanonicalID>=!1</CanonicalID>'
    written = relayed(prefixed(hiding.format(forged)))
    assert not re.search(r"""<Status|CanonicalID>|cid\s*=\s*["']""", written)


def test_a_common_word_may_pass_under_a_prefix():
    body = xrds(tag("e:Service", "kept", **{"xmlns:e": "u:e"}))
    assert '<e:Service xmlns:e="u:e">kept</e:Service>' in relayed(body)


@pytest.mark.parametrize("ending", ["", "<broken"])
def test_reading_leaves_no_tree_for_the_garbage_collector(ending, cleanup):
    invented = f"e{uuid4().hex}"
    gc.disable()
    cleanup(gc.enable)
    with pytest.raises(DescriptorError, match="not well-formed") if ending else nullcontext():
        read_document(xrds(tag(invented, xmlns="urn:x")) + ending)
    assert not [e for e in gc.get_objects() if type(e) is Element and e.name == invented]
