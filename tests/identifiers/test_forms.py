from urllib.parse import quote

import pytest
from hypothesis import given

from hxri import XRI, XRISyntaxError, read
from hxri.identifiers.forms import link_for
from hxri.identifiers.qxri import qxri_from
from hxri.identifiers.tree import DEFAULT_LIMITS, Syntax
from hxri.identifiers.unparsed import from_target
from tests.identifiers.strategies import xris

PROXY = "https://proxy.example/x/"


def test_each_rung_of_the_ladder():
    xri = XRI.from_text("XRI://=Zoë/(xri://@B/c%2fd?e#f)?g/h#i")
    assert xri.normal == "=zoë/(@b/c%2Fd?e#f)?g/h#i"
    assert xri.iri == "xri://=zoë/(@b%2Fc%252Fd%3Fe%23f)?g/h#i"
    assert xri.uri == "xri://=zo%C3%AB/(@b%2Fc%252Fd%3Fe%23f)?g/h#i"
    assert xri.hxri(PROXY) == f"{PROXY}=zo%C3%AB/(@b%2Fc%252Fd%3Fe%23f)?g/h#i"


def test_an_mxri_is_a_dot_atom():
    assert XRI.from_text("@a..b*c:d.").mxri("h.example") == "%40a%2E.b*c%3Ad%2E@h.example"


def test_xri_1_hosts_go_through_idna():
    xri = XRI.from_text("xri://Bücher.example/é", "1.0")
    assert xri.iri == "xri://bücher.example/é"
    assert xri.any_uri == "xri://xn--bcher-kva.example/é"
    assert xri.uri == "xri://xn--bcher-kva.example/%C3%A9"


def test_forms_keep_the_prefix_where_it_carries_meaning():
    assert XRI.from_text("xri:=a.b").hxri(PROXY) == f"{PROXY}xri:=a.b"
    assert XRI.from_text("xri://host/a").normal == "xri://host/a"


@given(xris)
def test_every_form_reads_back(xri):
    assert XRI.from_text(xri.normal, xri.syntax) == xri
    for form in (xri.iri, xri.any_uri, xri.uri, xri.hxri(PROXY), xri.mxri("proxy.example")):
        assert read(form, xri.syntax, own_host="proxy.example") == xri, form


@given(xris)
def test_escaping_never_happens_twice(xri):
    assert read(xri.uri, xri.syntax).uri == xri.uri


@pytest.mark.parametrize(
    ("pasted", "normal"),
    [
        ("  =A \n", "=a"),
        ("http://xri.net/%3Da%2Fb?_xrd_r=text/html", "=a/b"),
        ("https://host/deep/prefix/xri:/@a*b", "@a*b"),
        ("web+xri:=a.b", "=a.b"),
        ("web+xri://@a", "@a"),
        ("mailto:%40a*b@proxy.example", "@a*b"),
        ("=a/to/me@example.com", "=a/to/me@example.com"),
        ("=a%2520b", "=a%2520b"),
        ("xri://h(st/%253E", "xri://h(st/%3E"),
        ("xri://=%C3%A9?_xrd_r=x", "=é?_xrd_r=x"),
        ("xri://=a%2520b", "=a%20b"),
    ],
)
def test_what_people_paste(pasted, normal):
    assert read(pasted).normal == normal


def test_a_position_counts_from_the_text_as_typed():
    with pytest.raises(XRISyntaxError) as caught:
        read("  =a<")
    assert caught.value.position == 4


@pytest.mark.parametrize(
    ("target", "text", "path", "query"),
    [
        ("=a%2Fb/c%3Fd", "=a%2Fb/c%3Fd", "/c%3Fd", None),
        ("=%28@b%2Fc%29/%2528", "=(@b/c)/%28", "/%2528", None),
        ("(http://h/p)*a/b", "(http://h/p)*a/b", "/b", None),
        ("%3Da%2Fb%3Fc%3D1?_xrd_t=x&d", "=a/b?c=1&d", "/b", "c=1&d"),
        ("=a/b(c?d=/../)&_xrd_t=x", "=a/b(c?d=/../)", "/b(c", "d=/../)"),
        ("%40a/C%23.pdf", "@a/C%23.pdf", "/C%23.pdf", None),
        ("%40a/b%2Fc%3F%2520", "@a/b%2Fc%3F%20", "/b%2Fc%3F%2520", None),
        ("%40a*(b%3Fc%23d)/%23", "@a*(b?c#d)/%23", "/%23", None),
        ("%40a%2520b", "@a%20b", "", None),
        ("%3Da%2FMy%2520File", "=a/My%20File", "/My%20File", None),
        ("xri%3A//%3Da/b%23", "xri://=a/b%23", "/b%23", None),
        ("xri%3A/%3Da%2Fb", "xri://=a/b", "/b", None),
        ("%28http%3A//h/p%29%2Aa/b%23", "(http://h/p)*a/b%23", "/b%23", None),
        ("=a?&", "=a?&", "", "&"),
        ("=a/b/.%2e/%2E/c?", "=a/b/.././c?", "/c", ""),
        ("=a/\\..?_XRD_r=x&", "=a/\\..", "/%5C..", None),
    ],
)
def test_request_targets(target, text, path, query):
    unparsed = from_target(target)
    qxri = qxri_from(unparsed, Syntax.V2, DEFAULT_LIMITS)
    assert (unparsed.text, qxri.path, qxri.query) == (text, path, query)


@pytest.mark.parametrize(
    "text", ["=a*(http://[::1]:80/b)", "=a/([::1])", "xri:=a?(http://u@[v1.a])", "=(x://[::1])"]
)
def test_brackets_in_a_cross_reference_are_escaped_in_a_uri(text):
    xri = XRI.from_text(text)
    assert "[" in xri.iri
    assert not {"[", "]"} & set(xri.uri)
    assert read(xri.uri) == read(xri.hxri(PROXY)) == xri


def test_brackets_stay_only_around_a_uris_own_host():
    xri = XRI.from_text("xri://[::1]/(http://[::2])")
    assert xri.uri == "xri://[::1]/(http:%2F%2F%5B::2%5D)"
    assert xri.hxri(PROXY) == f"{PROXY}xri://%5B::1%5D/(http:%2F%2F%5B::2%5D)"
    assert read(xri.uri) == read(xri.hxri(PROXY)) == xri


@pytest.mark.parametrize("control", "\u061c\u200e\u200f\u202a\u202e\u2066\u2069")
@pytest.mark.parametrize("place", ["=a{}b", "xri:=a/{}", "=a?{}", "=a#{}", "=(x:{})", "xri://h{}"])
def test_bidirectional_controls_stay_escaped(control, place):
    raw, escaped = (XRI.from_text(place.format(c)) for c in (control, quote(control)))
    assert raw == escaped == read(raw.iri)
    assert quote(control) in raw.canonical
    assert raw.iri.isascii()


def test_a_link_is_made_for_a_path_that_grows_when_it_is_escaped():
    assert link_for("=a/%20\U0010ffff", "") == "/=a/%20%F4%8F%BF%BF"
