"""Two sizes that a stranger chooses are never multiplied."""

import json

import pytest

from hxri.descriptors import jrd, xml, xrd, xrid
from hxri.descriptors import xrds as xrds_format
from hxri.descriptors.documents import read_document
from hxri.descriptors.model import (
    LONGEST_URL,
    DescriptorLimitError,
    Endpoint,
    ReadingLimits,
    Template,
)
from hxri.descriptors.vocabulary import XRD2_NS, XRDS_NS
from hxri.descriptors.xrd import links_of
from tests.support.documents import PAGE, endpoint, tag, xrd1, xrds


def numbered(pattern, count):
    return " ".join(pattern.format(number) for number in range(count))


def declaring(namespace, content):
    return xrds(content).replace("<XRDS", f'<XRDS xmlns:a="{namespace}"')


def test_a_document_is_measured():
    body = xrds(endpoint())
    document = read_document(body)
    assert document.size == len(document.descriptors[0].document) + len(PAGE)
    assert read_document(body, None, ReadingLimits(parts=document.parts)) == document
    with pytest.raises(DescriptorLimitError):
        read_document(body, None, ReadingLimits(parts=document.parts - 1))


@pytest.mark.parametrize("template", Template)
def test_a_template_expands_up_to_the_longest_url(template):
    uri = Endpoint("{uri}{%uri}", template=template)
    assert uri.expand("a" * (LONGEST_URL // 2)) == "a" * LONGEST_URL
    assert uri.expand("a" * (LONGEST_URL // 2 + 1)) is None


def test_a_subject_is_not_taken_for_a_variable():
    assert Endpoint("{uri} {%uri}", template=Template.DRAFT).expand("{%uri}") == (
        "{%uri} %7B%25uri%7D"
    )


def test_a_target_is_measured_once_escaped():
    assert Endpoint(PAGE + "é" * 1000).target("") == PAGE + "%C3%A9" * 1000
    assert Endpoint(PAGE + "é" * 2000).target("") is None


@pytest.mark.parametrize(
    ("body", "parts"),
    [
        (xrd1('<Link rel="a"/><!-- note -->'), 5),
        ('{"links": [ ], "a": {}, "b": ["[,\\"{", 1, null]}', 7),
        (r'{"subject": "\\", "a": "\\\",[", "b": 1}', 4),
    ],
)
def test_what_counts_as_a_part(body, parts):
    assert read_document(body).parts == parts


@pytest.mark.parametrize("body", [xrd1("<a><b/></a>"), '{"links": [{}]}'])
def test_depth(body):
    assert read_document(body, None, ReadingLimits(depth=3)).descriptors
    with pytest.raises(DescriptorLimitError, match="past 2 levels"):
        read_document(body, None, ReadingLimits(depth=2))


REFUSED = {
    "namespace by elements": (declaring("u:" + "a" * 50_000, "<a:b/>" * 8000), "too long"),
    "namespace by mentions": (
        declaring("u:" + "a" * 50_000, '<b xmlns="u:b">a:b</b>' * 100),
        "too long",
    ),
    "namespace by descriptors": (
        tag("XRDS", tag("XRD", xmlns=XRD2_NS) * 99, xmlns=XRDS_NS, **{"xmlns:a": "u" * 50_000}),
        "too long",
    ),
    "language by extensions": (
        xrds(tag("Service", '<b xmlns="u:b"/>' * 100, **{"xml:lang": "a" * 50_000})),
        "too long",
    ),
    "growth": (declaring("u:" + "a" * 1000, "<a:b/>" * 1000), "grows from"),
    "attributes": (xrds("<b " + numbered('a{}=""', 129) + "/>"), "128 attributes"),
    "declarations": (
        xrds(("<b " + numbered('xmlns:a{}="u:a"', 70) + ">") * 2 + "</b>" * 2),
        "128 namespace declarations",
    ),
    "escapes": (xrds(f"<![CDATA[{'&' * 200_000}]]>"), "need escaping"),
    "controls": (json.dumps({"subject": "\x85" * 200_000}, ensure_ascii=False), "need escaping"),
    "comments": (xrds("<!---->" * 20_000), "more than 20,000"),
    "JSON values": (json.dumps({"links": [0] * 20_000}), "more than 20,000"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_what_would_cost_too_much_is_refused(case):
    body, message = REFUSED[case]
    with pytest.raises(DescriptorLimitError, match=message):
        read_document(body)


def test_a_number_of_any_length_is_passed_over():
    assert read_document(f'{{"subject": "a", "n": {"9" * 9000}}}').descriptors[0].subject == "a"


MULTIPLYING = {
    "URI by types": xrds(endpoint(PAGE + "a" * 8000, tag("Type", "t") * 32) * 10),
    "types by URIs": xrds(tag("Service", tag("Type", "t") * 500, tag("URI", PAGE) * 500)),
    "titles by relations": xrd1(tag("Link", tag("Rel", "r") * 32, tag("Title", "t" * 50_000))),
    "depth by elements": xrds('<b xmlns="u:a">' + "<b>" * 60 + "<b/>" * 9000 + "</b>" * 61),
}


@pytest.mark.parametrize("case", MULTIPLYING)
def test_output_is_a_small_multiple_of_the_size(case):
    document = read_document(MULTIPLYING[case])
    (descriptor,) = document.descriptors
    written = [
        xml.to_document(xml.indented(module.write(descriptor)))
        for module in (xrds_format, xrd, xrid)
    ]
    assert max(map(len, [*written, jrd.write(descriptor)])) < 6 * document.size


def test_every_service_keeps_its_best_link():
    body = xrds(endpoint(PAGE + "a" * 8000, tag("Type", "t") * 32) * 10, endpoint())
    descriptor = read_document(body).descriptors[0]
    assert len({id(link.service) for link in links_of(descriptor)}) == 11


def test_warnings_are_few():
    assert len(read_document(xrds(numbered("<a{}/>", 1000))).warnings) == 20
