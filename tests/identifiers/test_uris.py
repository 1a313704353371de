import pytest
from hypothesis import given
from hypothesis import strategies as st

from hxri.identifiers.uris import host_matches, link_target, normal_url


@pytest.mark.parametrize(
    "text",
    [
        *(
            "",
            "/path",
            "//host",
            "file:///etc",
            "vbscript:x",
            "http:host",
            "http://",
            "mailto:",
            "sip://[h",
        ),
        *("http://a..b/", "http://h:0/", "http://h:65536", "http://h:x", "http://[1]/"),
        *("http://h/a b", "http://h/\r\n", "http://h\\@other/", "http://a@b@c/", "http://%41/"),
    ],
)
def test_what_is_no_link(text):
    assert link_target(text) is None


@pytest.mark.parametrize(
    ("text", "target"),
    [
        ("HTTP://Host:8/A?", "http://host:8/A?"),
        ("https://[::1]/a|b%", "https://[::1]/a%7Cb%25"),
        ("tel:+1-555-0100", "tel:+1-555-0100"),
    ],
)
def test_links(text, target):
    assert link_target(text) == target


def test_hosts_match_in_whole_labels():
    assert host_matches("www.example.com.", ["example.com"])
    assert not host_matches("badexample.com", ["example.com"])
    assert host_matches("anything", ["*"])


@given(st.text("aZ0.-_/:?#@~% ", max_size=12), st.text("aZ0.-_/:?#@~%[ ", max_size=12))
def test_the_short_way_for_a_plain_url_agrees_with_the_long_one(host, rest):
    for check in (link_target, normal_url):
        assert check(f"https://{host}.com/{rest}") == check(f"HTTPS://{host}.com/{rest}")
