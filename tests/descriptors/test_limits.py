"""Two sizes that a stranger chooses are never multiplied."""

import pytest

from hxri.descriptors.model import (
    LONGEST_URL,
    DescriptorLimitError,
    Endpoint,
    ReadingLimits,
    Template,
)
from hxri.descriptors.reading import read_document
from tests.support.documents import PAGE, endpoint, xrds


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
