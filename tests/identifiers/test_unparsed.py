from dataclasses import replace

import pytest

from hxri import XRISyntaxError, read
from hxri.identifiers.qxri import qxri_from
from hxri.identifiers.tree import DEFAULT_LIMITS, Syntax
from hxri.identifiers.unparsed import from_target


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


def test_the_prefix_follows_a_change_of_authority():
    unparsed = from_target("XRI:*a/b")
    assert unparsed.prefix_split == ("XRI:", "*a")
    assert replace(unparsed, authority="=a").prefix_split == ("", "=a")
