import dataclasses

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hxri import XRI, XRISyntaxError, read
from hxri.identifiers.errors import XRILimitError
from tests.identifiers.strategies import soup, xris


@pytest.mark.parametrize(
    ("text", "root", "subsegments", "path"),
    [
        ("=a.b*c!d", "=", ("*a.b", "*c", "!d"), ""),
        ("XRI://$v*2.0/x", "$", ("*v", "*2.0"), "/x"),
        ("+!7", "+", ("!7",), ""),
        ("!!5!(=b)", "!", ("!5", "!(=b)"), ""),
        ("(urn:x:y)!1//", "(urn:x:y)", ("!1",), "//"),
        ("@(@b/(c)?d#e)/f", "@", ("*(@b/(c)?d#e)",), "/f"),
        ("=名前*שם", "=", ("*名前", "*שם"), ""),
        ("xri://me@[::1]:8/a", "me@[::1]:8", (), "/a"),
        ("xri:=a.b:c/d.e", "=", (".a", ".b", ":c"), "/d.e"),
        ("xri:@a*b!c", "@", (".a*b!c",), ""),
        ("xri:*desk", "*", (".desk",), ""),
        ("xri:(+a.b)/../c", "(+a.b)", (), "/../c"),
    ],
)
def test_parts(text, root, subsegments, path):
    xri = XRI.from_text(text)
    assert (xri.root, xri.subsegments, xri.path) == (root, subsegments, path)


@pytest.mark.parametrize(
    ("text", "position", "words"),
    [
        ("", 0, "starts with"),
        ("example.com", 0, "xri://"),
        ("//example.com", 0, "xri://"),
        ("../a", 0, "`relative` option"),
        ("/a", 0, "`relative` option"),
        ("xri://", 6, "must follow"),
        ("=two words", 4, "white space"),
        ("=a*(b*(c)", 3, "never closed"),
        ("=a)", 2, "closes no"),
        ("=a(b)", 2, "before it"),
        ("=(a)b", 4, "between"),
        ("=(a)%41", 4, "between"),
        ("=a=b", 2, "%3D"),
        ("=100%", 4, "%25"),
        ("=a%*b", 2, "%25"),
        ("=a/b%4/c", 4, "%25"),
        ("=a/(http://b/ c)", 13, "white space"),
        ("=a\x1b", 2, "U+001B"),
        ("=a\udcff", 2, "UTF-8"),
        ("xri://!name", 7, "persistent"),
        ("!1", 0, "relative"),
        ("*desk", 0, "xri:*"),
        ("xri://[1:2]/", 6, "IPv6"),
        ("xri://host:8a", 12, "port"),
        ("xri:=a.", 7, "needs a name"),
        ("xri:name", 4, "After 'xri:'"),
        ("xri:=a//b", 7, "empty segment"),
    ],
)
def test_an_error_points_at_the_fault_and_names_it(text, position, words):
    with pytest.raises(XRISyntaxError) as caught:
        XRI.from_text(text)
    assert caught.value.position == position
    assert words in caught.value.message


@pytest.mark.parametrize(
    ("fits", "too_much"),
    [
        ("=" + "a" * 2047, "=" + "a" * 2048),
        ("=a" + "*a" * 31, "=a" + "*a" * 32),
        ("=" + "(=" * 16 + ")" * 16, "=" + "(=" * 17 + ")" * 17),
    ],
    ids=["length", "sub-segments", "depth"],
)
def test_limits_are_exact(fits, too_much):
    assert str(XRI.from_text(fits)) == fits
    with pytest.raises(XRILimitError):
        XRI.from_text(too_much)


def test_values_are_immutable():
    with pytest.raises(dataclasses.FrozenInstanceError):
        XRI.from_text("=a").canonical = "xri://=b"


@given(xris)
def test_the_tree_keeps_the_text(xri):
    assert XRI.from_text(str(xri), xri.syntax).written == xri.written


@given(st.text(max_size=20) | soup | soup.map("={}".format), st.sampled_from(["1.0", "2.0"]))
def test_any_text_gives_a_value_or_a_syntax_error(text, syntax):
    try:
        outcome = read(text, syntax).uri.isascii()
    except XRISyntaxError as error:
        outcome = 0 <= error.position <= len(error.text)
    assert outcome


@pytest.mark.parametrize("user", ["=bob", "+1:secret", "$"])
def test_a_user_at_a_host_may_start_with_a_symbol_only_in_xri_1(user):
    text = f"xri://{user}@example.com/a"
    xri = XRI.from_text(text, "1.0")
    assert (xri.root, xri.path, xri.canonical) == (f"{user}@example.com", "/a", text)
    with pytest.raises(XRISyntaxError, match="%40"):
        XRI.from_text(text)


@pytest.mark.parametrize("text", ["xri://=bob", "xri://=a*(mailto:b@c)", "xri://=a/b@c"])
def test_the_prefix_of_xri_2_outranks_the_default_syntax(text):
    assert XRI.from_text(text, "1.0").syntax == "2.0"
