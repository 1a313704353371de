"""Patterns match as the regular expressions that they stand for, and fill in safely."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hxri.selection.patterns import ComparableText, Pattern

EXPRESSIONS = {"": "[^/]+", ":digits": "[0-9]+", ":version": r"[0-9]+(?:\.[0-9]+)*", "rest": ".*"}


def match(key, path, **options):
    return Pattern.from_key(key).match(ComparableText(path), **options)


@given(
    st.text("a1./", max_size=2),
    st.lists(
        st.tuples(st.sampled_from(list(EXPRESSIONS)), st.text("a1./", max_size=2)), max_size=4
    ),
    st.lists(st.text("a1./", max_size=3) | st.sampled_from(["1.1", "11", "a"]), max_size=5),
)
def test_a_pattern_takes_what_its_regular_expression_would(start, parts, pieces):
    key, expression, path = start, re.escape(start), start
    for number, (kind, text) in enumerate(parts):
        if kind == "rest" and "{rest}" in key:
            continue
        name = "rest" if kind == "rest" else f"p{number}"
        key += f"{{{name}{kind.removesuffix('rest')}}}{text}"
        expression += f"(?P<{name}>{EXPRESSIONS[kind]}){re.escape(text)}"
        path += "".join(pieces[number : number + 2]) + text
    found = re.fullmatch(expression, path)
    assert Pattern.from_text(key).match(ComparableText(path)) == (found and found.groupdict())


@pytest.mark.parametrize(
    ("key", "path", "values"),
    [
        ("Straße {n:digits}", "STRASSE%20%37", {"n": "%37"}),
        ("{a}e{b}", "x%C3%A9y", None),
        ("{a}é{b}", "xe%CC%81y", {"a": "x", "b": "y"}),
        ("{a}f{b}", "x%2Fy", None),
        ("{a}", "x%2Fy", {"a": "x%2Fy"}),
        ("{rest}.csv", ".csv", {"rest": ""}),
    ],
)
def test_placeholders_take_whole_characters_as_they_arrived(key, path, values):
    assert match(key, path) == values


def test_case_can_be_made_to_count():
    assert (match("Go/{a}", "go/X"), match("Go/{a}", "go/X", keep_case=True)) == ({"a": "X"}, None)


def test_a_hopeless_match_tries_each_place_once_for_each_placeholder():
    class Counted(ComparableText):
        cuts = 0

        def can_be_cut_at(self, offset):
            Counted.cuts += 1
            return True

    key = "-".join(f"{{p{number}}}" for number in range(7)) + "-{n:digits}.x"
    assert Pattern.from_key(key).match(Counted("1-" * 1000 + ".x")) is None
    assert Counted.cuts <= 2 * 8 * 1000


@pytest.mark.parametrize(
    ("url", "value", "filled"),
    [
        ("/{a}?q={a}#{a}", "r&d+", "/r&d+?q=r%26d%2B#r&d+"),
        ("/in/{a}", "..", None),
        ("/in/.{a}", "%2E", None),
        ("/in/?q=/{a}", "..", "/in/?q=/.."),
        ("/../in/{a}", "x", "/../in/x"),
    ],
)
def test_a_value_stays_data(url, value, filled):
    assert Pattern.from_text(url).fill({"a": value}) == filled
