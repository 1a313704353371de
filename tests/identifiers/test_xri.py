from urllib.parse import quote

import pytest
from hypothesis import given

from hxri import XRI, read
from tests.identifiers.strategies import xris

PROXY = "https://proxy.example/x/"


def test_each_form_adds_its_own_escapes():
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
