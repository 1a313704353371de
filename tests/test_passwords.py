import json

import pytest

from hxri.passwords import hide_passwords, json_without_passwords
from hxri.text import clip


@pytest.mark.parametrize(
    "text",
    [
        "redis://:secret@host",
        "https://me:a@secret@host/",
        "=(https:%2F%2Fme:secret@host)",
        "xri=https%3A%2F%2Fme%3Asecret%40host",
        "xri:/me:secret@host",
        "https://me%3asecret@host",
        "https://me:a:secret@host",
        "https://me:secret-é\x01@host",
        "https://$m(e@x.example:a%2F%2Fsecret@host",
        "xri://=(http://me:secret@host)*(mailto:a@b)",
    ],
)
def test_passwords_are_hidden(text):
    assert "secret" not in hide_passwords(text)
    assert "host" in hide_passwords(text)
    written = json_without_passwords({"urls": [{text: text}]})
    assert json.loads(written) == {"urls": [{hide_passwords(text): hide_passwords(text)}]}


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


@pytest.mark.parametrize("length", [10, 300, 100_000])
def test_clipping_shows_no_part_of_a_password(length):
    clipped = clip(f"https://me:{'s3' * length}@example.com/{'a' * 1000}")
    assert clipped.startswith("https://me:***")
    assert "s3" not in clipped
