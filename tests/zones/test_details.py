"""Titles, contacts, retirement, and the two spellings of a name."""

import pytest

from hxri import ConfigError
from tests.support.documents import PAGE, last_status, texts

ZONE = f"""
[names]
alias = {{ ref = "=atlas" }}
gone = {{ ref = "=old" }}
fair = {{ url = "{PAGE}", expires = 2020-01-01, successor = "/welcome" }}
old = {{ retired = "Merged.", successor = "=atlas", url = "{PAGE}", names.below = "{PAGE}" }}

[names.atlas]
title = "Atlas"
description = "Survey sheets."
contact = "maps@example.com"
url = "{PAGE}"
names.north = "{PAGE}"
"""


def details(proxy, name):
    result = proxy.resolve(name)
    keys = "title", "description", "contact", "retired", "successor"
    return {key: result[key] for key in keys if result[key]}


def test_json_describes_the_name_and_contacts_are_inherited(publish):
    proxy, contact = publish(ZONE), {"contact": "maps@example.com"}
    described = {"title": "Atlas", "description": "Survey sheets."} | contact
    assert details(proxy, "=atlas") == details(proxy, "=alias") == described
    assert details(proxy, "=atlas*north") == details(proxy, "=atlas*nobody") == contact


@pytest.mark.parametrize("name", ["=old", "=old*below", "=gone"])
def test_a_retired_name_is_gone(publish, name):
    proxy = publish(ZONE)
    assert (proxy.get(f"/{name}").status_code, proxy.code(name)) == (410, 224)
    assert details(proxy, name) == {"retired": "Merged.", "successor": "=atlas"}
    assert last_status(proxy.xrds(name))["code"] == "224"


def test_an_expired_name_is_gone_and_no_outage(publish):
    proxy = publish(ZONE)
    assert (proxy.get("/=fair").status_code, proxy.code("=fair")) == (410, 224)
    assert details(proxy, "=fair") == {
        "retired": "It expired on 2020-01-01.",
        "successor": "http://localhost/welcome",
    }


def test_other_resolvers_are_told_the_reason(publish):
    answer = publish(ZONE).get("/authority/=/*old", accept="application/xrds+xml")
    assert (texts(answer, "ServerStatus"), texts(answer, "URI")) == (["Merged."], [])


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("retired = true", "should be the reason"),
        ('successor = "=b"', "goes with retired"),
        ('retired = "x", successor = "javascript:x"', "is not a link"),
        ('contact = "the desk"', "a mail address"),
    ],
)
def test_mistakes_are_named(publish, entry, words):
    with pytest.raises(ConfigError, match=words):
        publish(f"names.a = {{ {entry} }}")


@pytest.mark.parametrize("label", ["r&d", "r%26d"])
def test_a_name_answers_to_the_policys_spelling_and_the_plain_one(publish, label):
    proxy = publish(f'names."{label}" = "{PAGE}"')
    assert {proxy.follow(link) for link in ("=r&d", "=R%26D", "=r%2526d")} == {PAGE}


def test_a_zone_that_has_both_spellings_keeps_them_apart(publish):
    proxy = publish(f'names."r&d" = "{PAGE}/plain"\nnames."r%26d" = "{PAGE}/escaped"')
    assert [proxy.follow(link) for link in ("=r&d", "=r%2526d")] == [
        f"{PAGE}/plain",
        f"{PAGE}/escaped",
    ]
