import pytest

from hxri.identifiers.uris import host_matches, link_target
from hxri.passwords import hide_passwords
from hxri.text import clip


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


@pytest.mark.parametrize(
    "text",
    [
        "redis://:secret@host",
        "https://me:a@secret@host/",
        "=(https:%2F%2Fme:secret@host)",
        "xri=https%3A%2F%2Fme%3Asecret%40host",
        "xri:/me:secret@host",
        "https://$m(e@x.example:a%2F%2Fsecret@host",
        "xri://=(http://me:secret@host)*(mailto:a@b)",
    ],
)
def test_passwords_are_hidden(text):
    assert "secret" not in hide_passwords(text)
    assert "host" in hide_passwords(text)


@pytest.mark.parametrize(
    "text",
    [
        "xri://(acct:me@host)",
        "xri://=a:b*(mailto:me@host)",
        "xri=xri%3A%2F%2F%28acct%3Ame%40host%29",
        "xri://=a*(mailto:me@host)",
        "http://host:80/me@there",
        "(http://host:80)*(mailto:me@host)",
    ],
)
def test_other_text_is_left_whole(text):
    assert hide_passwords(text) == text


def test_a_password_is_hidden_before_its_url_is_cut():
    assert "secret" not in clip(f"https://me:secret{'x' * 200}@host")


def test_hosts_match_in_whole_labels():
    assert host_matches("www.example.com.", ["example.com"])
    assert not host_matches("badexample.com", ["example.com"])
    assert host_matches("anything", ["*"])
