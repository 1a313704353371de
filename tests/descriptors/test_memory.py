"""What a stranger invents does not stay in the tables that libraries never empty."""

import encodings
import gc
from contextlib import suppress
from uuid import uuid4

import pytest
from lxml import etree

from hxri.descriptors.documents import read_document
from hxri.descriptors.model import DescriptorError, SignatureError
from hxri.descriptors.signatures import verify
from hxri.descriptors.xml_tree import Element
from tests.support.documents import PAGE, endpoint, tag, xrd1, xrds


def names_kept_by(visit):
    """The first visit may teach this thread the formats' own vocabulary."""
    visit("first")
    before = etree.memory_debugger.dict_size()
    visit("other")
    return etree.memory_debugger.dict_size() - before


def test_checking_a_signature_keeps_no_element_names(net, new_proxy, keys):
    root = {"name": "=", "urls": [f"{net.url}/"], "certificate": str(keys[0].certificate_file)}
    proxy = new_proxy(roots=[root])
    for name in ("first", "other"):
        content = tag("Subject", f"xri://={name}") + tag("Link", rel="r", href=PAGE)
        invented = tag(f"e{uuid4().hex}", xmlns=f"urn:{uuid4()}")
        net.serve(f"/*{name}", keys[0].sign(xrd1(content)).replace("</XRD>", f"{invented}</XRD>"))

    def visit(name):
        assert "changed after" in proxy.resolve(f"={name}")["status"]["message"]

    assert names_kept_by(visit) == 0


def test_a_malformed_signature_leaves_nothing_in_lxmls_error_log(keys):
    invented = f"e{uuid4().hex}"
    # lxml logs a warning that quotes an unknown value of xml:space.
    text = (
        keys[0].sign(xrd1()).replace("<ds:SignedInfo>", f'<ds:SignedInfo xml:space="{invented}">')
    )
    with pytest.raises(SignatureError, match="does not hold"):
        verify(read_document(text).descriptors[0], [keys[0].certificate])
    # An error that is given no log of its own copies the thread's.
    assert invented not in str(etree.LxmlError("").error_log)


@pytest.mark.parametrize("ending", ["", "<broken"])
def test_reading_leaves_no_tree_for_the_garbage_collector(ending, cleanup):
    invented = f"e{uuid4().hex}"
    gc.disable()
    cleanup(gc.enable)
    with suppress(DescriptorError):
        read_document(xrds(tag(invented, xmlns="urn:x")) + ending)
    assert not [e for e in gc.get_objects() if type(e) is Element and e.name == invented]


def test_an_unknown_encodings_name_is_not_kept(net, proxy):
    label = f"x{uuid4().hex}"
    net.serve("/people/*a", f'<?xml version="1.0" encoding="{label}"?>{xrds(endpoint())}')
    assert f"{label}' is unknown" in proxy.resolve("=a")["warnings"][0]
    assert label not in encodings._cache
