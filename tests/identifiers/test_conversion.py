import pytest
from hypothesis import given, reject

from hxri import ConversionError, convert
from hxri.identifiers.conversion import to_syntax
from tests.identifiers.strategies import xris


@pytest.mark.parametrize(
    ("one", "two"),
    [
        ("xri:@a.b:c/d.e?q", "xri://@a*b!c/d*e?q"),
        ("xri:=a%2Eb", "xri://=a.b"),
        ("xri:=a*b", "xri://=a%2Ab"),
        ("xri:(http://h.example/a.b).(+c.d)", "xri://(http://h.example/a.b)*(+c*d)"),
    ],
)
def test_both_ways(one, two):
    assert (str(convert(one, "2.0")), str(convert(two, "1.0"))) == (two, one)


@pytest.mark.parametrize(
    ("text", "to", "reason"),
    [
        ("xri:*desk", "2.0", "user-relative"),
        ("xri:@a.(!note)", "2.0", "annotation"),
        ("xri:(+a)", "2.0", "self-reference"),
        ("xri:=a%2Ab", "2.0", "cannot tell"),
        ("xri:=a/%2E%2E", "2.0", "dot segment"),
        ("!!1", "1.0", "annotation"),
        ("(+a)", "1.0", "self-reference"),
        ("=a**b", "1.0", "needs a name"),
        ("https://example.com/", "2.0", "https would be lost"),
        ("http://@example.com/", "1.0", "XRI authority"),
    ],
)
def test_a_change_of_meaning_is_refused(text, to, reason):
    with pytest.raises(ConversionError, match=reason):
        convert(text, to)


@pytest.mark.parametrize(
    ("to", "expected"),
    [
        ("2.0", "xri://h.example/a:b%2A%28c%29/.d.e?f=(g)"),
        ("1.0", "xri://h.example/a%3Ab*%28c%29/%2Ed.e?f=%28g%29"),
    ],
)
def test_urls_have_their_delimiters_escaped(to, expected):
    assert str(convert("http://h.example/a:b*(c)/.d.e?f=(g)", to)) == expected


@given(xris)
def test_a_conversion_that_is_made_keeps_the_steps(xri):
    other = xri.syntax.other
    try:
        converted = to_syntax(xri, other)
    except ConversionError:
        reject()  # Hypothesis fails the test if too few conversions are made.
    assert converted.syntax is other
    assert len(converted.subsegments) == len(xri.subsegments)
    assert len(converted.written.path) == len(xri.written.path)
