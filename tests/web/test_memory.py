"""What a stranger invents does not stay in the tables that libraries never empty."""

import encodings
from uuid import uuid4

import pytest
from lxml import etree

from tests.support.documents import PAGE, endpoint, tag, xrd1, xrds


def invented_element():
    return tag(f"e{uuid4().hex}", xmlns=f"urn:{uuid4()}")


def names_kept_by(visit):
    """The first visit may teach this thread the formats' own vocabulary."""
    visit("first")
    before = etree.memory_debugger.dict_size()
    visit("other")
    return etree.memory_debugger.dict_size() - before


@pytest.mark.parametrize("output", ["application/xrds+xml", "application/xrd+xml"])
def test_an_authoritys_element_names_are_not_kept(net, proxy, output):
    def visit(name):
        extension = invented_element()
        net.serve(f"/people/*{name}", xrds(endpoint(), extension))
        assert extension[1:30] in proxy.get(f"/={name}?_xrd_r={output}").text

    assert names_kept_by(visit) == 0


def test_checking_a_signature_keeps_no_element_names(net, new_proxy, keys):
    root = {"name": "=", "urls": [f"{net.url}/"], "certificate": str(keys[0].certificate_file)}
    proxy = new_proxy(roots=[root])
    for name in ("first", "other"):
        content = tag("Subject", f"xri://={name}") + tag("Link", rel="r", href=PAGE)
        signed = keys[0].sign(xrd1(content))
        net.serve(f"/*{name}", signed.replace("</XRD>", f"{invented_element()}</XRD>"))

    def visit(name):
        assert "changed after" in proxy.resolve(f"={name}")["status"]["message"]

    assert names_kept_by(visit) == 0


@pytest.mark.parametrize(("ending", "status"), [("", 200), ("<broken", 400)])
def test_pasted_element_names_are_not_kept(demo, ending, status):
    def visit(_):
        document = xrds(endpoint(), invented_element()) + ending
        assert demo.client.post("/check", data={"document": document}).status_code == status

    assert names_kept_by(visit) == 0


def test_an_unknown_encodings_name_is_not_kept(net, proxy):
    label = f"x{uuid4().hex}"
    net.serve("/people/*a", f'<?xml version="1.0" encoding="{label}"?>{xrds(endpoint())}')
    assert f"{label}' is unknown" in proxy.resolve("=a")["status"]["message"]
    assert label not in encodings._cache
