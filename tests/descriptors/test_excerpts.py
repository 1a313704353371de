"""A refused descriptor is kept as an excerpt around its fault, and no other body is."""

import pytest

from hxri.descriptors.documents import is_meant_as_descriptor, read_document
from hxri.descriptors.excerpts import as_far_as_readable, excerpt_at_fault
from hxri.descriptors.model import DescriptorError
from tests.support.documents import endpoint, tag, xrd1, xrds

LONG = "<a/>" * 500


def excerpt_of(body):
    with pytest.raises(DescriptorError) as caught:
        read_document(body)
    text = as_far_as_readable(body) if isinstance(body, bytes) else body
    return excerpt_at_fault(text, caught.value)


@pytest.mark.parametrize(
    "body",
    [
        "<XRDS>\r\n" + "<a/>\r" * 40 + "<^/>\n" + "<a/>\n" * 40,
        f'<?xml version="1.0"?><XRDS>{LONG}é<^/>{LONG}',
        "<XRDS><a>http://kim:secret@example.com/</a><^/><a>http://kim:secret@example.com/</a>",
        '\ufeff{"links":\n [^]}'.encode(),
        "<XRDS>\n<^/>".encode("utf-16"),
    ],
)
def test_an_excerpt_is_short_and_points_at_the_fault(body):
    excerpt = excerpt_of(body)
    assert excerpt.lines[excerpt.faulty_line - excerpt.first_line][excerpt.offset] == "^"
    assert len("".join(excerpt.lines)) < 400
    assert "secret" not in "".join(excerpt.lines)


@pytest.mark.parametrize(
    ("body", "media_type", "expected"),
    [
        ("anything", "Application/XRDS+xml; charset=utf-8", True),
        ('<?xml version="1.0"?>\n<!-- <b> --><x:XRDS', "text/xml", True),
        ("<!-- <XRDS> --><secrets/>", "text/xml", False),
        ("<html><XRDS>", "text/html", False),
        ("password, then <XRDS>", "text/plain", False),
        ('{"password": ', "application/json", False),
    ],
)
def test_which_bodies_are_meant_as_descriptors(body, media_type, expected):
    assert is_meant_as_descriptor(body.encode(), media_type) is expected


@pytest.mark.parametrize("fault", [tag("Query", "*other"), tag("Expires", "2020-01-01T00:00:00Z")])
def test_a_readable_descriptor_is_marked_at_the_element_that_is_refused(net, proxy, fault):
    net.serve("/people/*a", xrds("\n", endpoint(), "\n", fault, "\n"))
    excerpt = proxy.resolver.resolve("=a").hops[-1].refused.excerpt
    assert excerpt.lines[excerpt.faulty_line - excerpt.first_line] == fault


def test_a_bad_signature_names_the_claimed_and_the_expected_signer(net, new_proxy, keys):
    trusted, other = keys
    net.serve("/*a", other.sign(xrd1(tag("Subject", "xri://=a"))))
    root = {"name": "=", "urls": [net.url], "certificate": str(trusted.certificate_file)}
    refused = new_proxy(roots=[root]).resolver.resolve("=a").hops[-1].refused
    assert refused.claimed_signers[0].startswith("CN=second, key SHA-256:")
    assert refused.expected_signers[0].startswith("CN=first, key SHA-256:")
