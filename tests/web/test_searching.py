"""The box, /names and /api/names, and the limits on searching."""

from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import pytest

from hxri import budget
from hxri.zones.index.tables import Database
from tests.support.pages import links, page, words

SITE = "https://example.com"
ZONE = f"""
[names]
alice = "{SITE}/@alice"
forward.ref = "=atlas"
hidden = {{ url = "{SITE}/hidden", inactive = true }}
old = {{ url = "{SITE}/old", expires = 2020-01-01, successor = "=atlas" }}
safe = "https://user:hunter2@example.com/"

[names.atlas]
title = "Historical atlas"
description = "Maps of the county, $5 each."
url = "/welcome"
paths."map.pdf" = "{SITE}/v2/map.pdf?a=1+2"
paths.report = "{SITE}/Annual%20Report.pdf"
"""


@pytest.fixture
def site(publish):
    return publish(ZONE)


def found(proxy, **parameters):
    query = "&".join(f"{key}={quote(value)}" for key, value in parameters.items())
    return [row["name"] for row in proxy.get(f"/api/names?{query}").json["names"]]


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        *((text, "=atlas") for text in ("Historical atlas", "county", "$5 each")),
        (f"{SITE}/v2/map.pdf?a=1+2", "=atlas/map.pdf"),
        ("example.com/v2", "=atlas"),
        (f"<{SITE}/Annual Report.pdf>", "=atlas/report"),
        (f"{SITE}/@alice", "=alice"),
    ],
)
def test_the_box_searches_for_words_and_urls(site, typed, name):
    answer = site.get(site.get(f"/?xri={quote(typed)}").location)
    assert page(answer).xpath("//tbody//th/a/@href") == [f"/{name}"]


def test_the_inspect_button_searches_too(site):
    assert site.get("/inspect?xri=county").location == "/names?q=county"


def test_the_box_still_follows_names_and_explains_faulty_ones(site):
    assert site.get("/?xri=https://xri.other.example/=atlas").location == "/=atlas"
    assert page(site.get("/?xri==a(b")).xpath("//mark[@class='fault']")


def test_another_sites_url_is_offered_as_a_name_and_not_followed(site):
    answer = site.get(site.get("/?xri=https://social.example/=atlas/123").location)
    assert "No listed link leads to that page" in words(answer)
    assert "/=atlas/123" in links(answer)


@pytest.mark.parametrize(
    "typed",
    ["=maps", "=charts", "go.example.org/id/maps", "HTTP://Go.Example.org/id/=maps", " =maps "],
)
def test_both_boxes_read_a_name_in_the_same_way(publish, typed):
    proxy = publish(
        f'names.maps = {{ url = "{SITE}/maps", aliases = "charts" }}\nnames.maps2 = "{SITE}/2"',
        proxy={"public_url": "https://go.example.org/id/", "default_parent": "="},
    )
    assert proxy.get(f"/id/?xri={quote(typed)}&go").location == f"{SITE}/maps"
    assert page(proxy.get(f"/id/names?q={quote(typed)}")).xpath("//tbody//th/a/@href") == [
        "/id/=maps"
    ]


def test_the_directory_keeps_the_path_of_a_link_and_mends_a_damaged_one(site):
    assert "/=atlas/report" in links(site.get("/names?q=localhost/=atlas/report"))
    assert "/=alice" in links(site.get("/names?q=localhost/=alice)."))
    assert site.get("/?xri=+http://localhost/=alice").location == "/=alice"


def test_a_bare_word_is_a_short_link_if_there_is_such_a_name(publish):
    proxy = publish(ZONE, proxy={"default_parent": "="})
    assert proxy.resolve("alice")["target"] == f"{SITE}/@alice"
    assert proxy.resolver.resolve("atlas/map.pdf").target == f"{SITE}/v2/map.pdf?a=1+2"
    assert proxy.get("/?xri=alice").location == "/=alice"
    assert proxy.get("/?xri=county").location == "/names?q=county"


@pytest.mark.parametrize("query", ["", "?q=example", f"?url={SITE}/"])
def test_an_edit_between_pages_loses_no_name(publish, query):
    lines = [f'names.n{number:03} = "{SITE}/"\n' for number in range(120)]
    first = publish("".join(lines)).get(f"/api/names{query}").json
    proxy, names, link = publish("".join(lines[10:])), first["names"], first["next"]
    while link:
        result = proxy.get(link).json
        names, link = names + result["names"], result["next"]
    assert [row["name"] for row in names] == [f"=n{number:03}" for number in range(120)]


@pytest.mark.parametrize("target", ["/names?q=two+words", "/?xri==two+words", "/=two%20words"])
def test_a_name_that_is_known_not_to_exist_is_not_offered(site, target):
    assert [link for link in links(site.get(target)) if "two.words" in link] == []


@pytest.mark.parametrize("typed", ["<=hidden>", "=atlas*two words", "@two words"])
def test_an_inactive_or_impossible_name_is_not_offered(site, typed):
    assert site.resolve(typed)["suggestions"] == []


def test_a_name_that_another_server_may_have_is_offered(proxy):
    assert "/=two.words" in links(proxy.get("/?xri=two+words"))
    assert proxy.resolve("!two words")["suggestions"] == []


def test_names_as_json(site):
    rows = {row["name"]: row for row in site.get("/api/names").json["names"]}
    assert list(rows) == ["=alice", "=atlas", "=forward", "=old", "=safe"]
    atlas, old = rows["=atlas"], rows["=old"]
    assert (atlas["link"], atlas["url"]) == ("http://localhost/=atlas", "http://localhost/welcome")
    assert (old["state"], old["url"], old["successor"]) == ("expired", None, "=atlas")
    assert found(site, q="county") == found(site, url=f"{SITE}/v2/map.pdf?a=1+2") == ["=atlas"]
    assert found(site, url=f"{SITE}/hidden") == found(site, url=f"{SITE}/v2") == []


@pytest.mark.parametrize("query", ["", "?q=a%2Bb+n"])
def test_next_leads_through_every_name(publish, query):
    proxy = publish("".join(f'names.n{number} = "{SITE}/a+b"\n' for number in range(1100)))
    names, link = [], f"/api/names{query}"
    while link:
        result = proxy.get(link).json
        names, link = names + [row["name"] for row in result["names"]], result["next"]
    assert sorted(names) == sorted(f"=n{number}" for number in range(1100))


@pytest.mark.parametrize("key", ["q", "url"])
@pytest.mark.parametrize("pattern", ["https://user:{}@example.com/", "user:{}", "{}@", "{}"])
def test_no_search_tells_a_right_password_from_a_wrong_one(site, key, pattern):
    right, wrong = (found(site, **{key: pattern.format(each)}) for each in ("hunter2", "hunter3"))
    assert right == wrong
    assert "hunter2" not in site.get("/names").text + site.get("/api/names").text


def test_searches_are_refused_while_too_many_wait_and_nothing_else_is(publish):
    proxy = publish(ZONE, server={"threads": 4})
    with proxy.resolver.search_queue.turn(0):
        for target in ("/names", "/api/names?q=a", f"/names?url={SITE}/"):
            answer = proxy.get(target)
            assert (answer.status_code, answer.headers["Retry-After"]) == (503, "5")
        assert proxy.get("/api/names").json["error"]["code"] == "unavailable"
        assert [proxy.get(each).status_code for each in ("/", "/api", "/=atlas")] == [200, 200, 302]
        assert "Did you mean =atlas" in words(proxy.get("/=atlsa"))
    assert proxy.get("/names").status_code == 200


def test_people_who_search_at_once_take_turns(site):
    def search(_):
        return site.app.test_client().get("/names?q=a").status_code

    with ThreadPoolExecutor(12) as threads:
        assert set(threads.map(search, range(24))) == {200}


def test_every_query_for_a_request_has_a_budget(site, monkeypatch):
    unbudgeted, rows = [], Database.rows

    def watched(database, query, *parameters):
        if budget._clock.get() is None and not query.startswith("PRAGMA"):
            unbudgeted.append((target, query))
        return rows(database, query, *parameters)

    site.resolver.refresh()  # Reading the files' stamps is the server's work, not a request's.
    monkeypatch.setattr(Database, "rows", watched)
    for target in (
        *("/", "/names", "/names?q=atlsa", "/api/names?q=a", "/api", "/openapi.json", "/atlsa"),
        *("/?xri==atlsa+", "/forms?xri=atlsa", "/api/forms?xri=atlsa", "/authority/=/*atlas"),
        *("/=atlas/map.pdf", "/=atlas/map.pdf", "/=atlas/map.pdf", "/inspect?xri==atlas/x"),
    ):
        if "map.pdf" not in target:
            site.resolver.catalogue.index.forget()
        site.get(target)
    assert unbudgeted == []
