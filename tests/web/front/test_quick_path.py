"""The quick path and the full walk always agree."""

import random

import pytest
import tomli_w

from hxri.descriptors.vocabulary import AUTHORITY
from hxri.selection.criteria import BROWSER_ACCEPT
from hxri.web.front.quick_path import QuickPath
from hxri.zones.index.tables import Database, StorageError
from tests.support.documents import OTHER, PAGE, delegation, endpoint, tag, xrd1, xrds
from tests.support.pages import page
from tests.support.programs import wait_until

HEADS = ["=a", "=A", "xri://=a", "%3Da", "=a*b", "=ref", "=moved", "=links", "@z", "@atlas", "@to"]
HEADS += ["%3Da%2Fx", "%3Da%3Fx", "=a*(b", "xri:=a", "@z*(+c)", "=nobody", "@onto"]
PIECES = [
    "/",
    "/",
    "docs",
    "map.pdf",
    "t_",
    "x",
    "A",
    ".",
    "..",
    "%2e",
    "%2F",
    "%20",
    "%C3%A9",
    "%FF",
]
PIECES += ["(", ")", "%28", "%25", "%", "*", "!", "&", "+", "=", "@", ":", ";", "[", "x" * 700]
QUERIES = [
    "",
    "",
    "?",
    "?fbclid=1",
    "?a=%26&b",
    "?a?b",
    "?_xrd_t=urn:t",
    "?a&%5FXRD_m=a/b",
    "?_x=1",
]
ACCEPTS = [BROWSER_ACCEPT, BROWSER_ACCEPT, "*/*", "application/pdf", "text/uri-list"]


def publish_at_authority(net, version):
    page = f"{PAGE}/{version}"
    services = [
        endpoint(page, append="local"),
        endpoint(f"{page}/docs?id=", tag("Path", "docs", select="true"), append="path"),
        endpoint(f"{page}.pdf", tag("MediaType", "application/pdf"), append="query"),
        tag("Service", tag("Path", "x", select="true"), tag("Ref", "@z")),
    ]
    net.serve("/people/*a", xrds(*services, delegation(net.url)), cache_control="max-age=100")
    long = endpoint(page + "y" * 7300, append="qxri", priority=1)
    net.serve("/*b", xrds(long, endpoint(OTHER, append="authority")), cache_control="max-age=30")
    net.serve("/people/*ref", xrds(tag("Ref", "=a*b")))
    net.serve("/people/*moved", xrds(tag("Redirect", f"{net.url}/by", append="path")))
    net.serve("/by", xrds(endpoint(page)))
    net.serve("/people/*links", xrd1(tag("Link", rel="r", template=page + "?u={uri}")))


def publish_in_zone(folder, version):
    paths = {
        "map.pdf": f"{PAGE}/{version}.pdf",
        "t_{rest}": f"{PAGE}#{{rest}}",
        "docs/{rest}": "/{rest}",
        "{a}.{b}": {"url": {"application/pdf": "/{a}?b={b}", "*/*": "/{b}"}, "status": 301},
        "A": {"retired": "Gone."},
    }
    names = {
        "z": {"url": f"{OTHER}/{version}", "append": "local", "names": {"(+c)": "/welcome"}},
        "atlas": {"url": PAGE, "paths": paths, "services": [{"path": "x", "url": OTHER}]},
        "onto": {
            "url": {"text/html": PAGE, "application/pdf": f"{OTHER}/{version}"},
            "paths": {"docs/{term}": f"{PAGE}#{{term}}"},
            "status": 303,
            "strict_paths": True,
        },
        "to": {"retired": "Gone."} if version % 2 else {"ref": "@atlas"},
    }
    (folder / "saving").write_text(tomli_w.dumps({"version": 1, "names": names}))
    (folder / "saving").replace(folder / "zone.toml")


def seen(response):
    """How long it may be kept counts down on the quick path, so only whether it may is compared."""
    headers = dict(response.headers)
    if not response.location:
        return response.status_code
    return response.status, headers | {"Cache-Control": headers["Cache-Control"].partition("=")[0]}


@pytest.fixture
def quick_answers(monkeypatch):
    """The links that took the quick path. A visitor at 127.0.0.2 is kept off it."""
    links, redirect = [], QuickPath.redirect

    def watched(self, exchange, accept):
        if exchange.address == "127.0.0.2":
            return None
        headers = redirect(self, exchange, accept)
        links.extend([exchange.target] if headers else [])
        return headers

    monkeypatch.setattr(QuickPath, "redirect", watched)
    return links


def test_they_agree_across_edits_purges_and_expiry(
    net, new_proxy, tmp_path, hxri, later, quick_answers
):
    chance = random.Random(15)
    publish_at_authority(net, 0)
    publish_in_zone(tmp_path, 0)
    roots = [{"name": "=", "urls": [f"{net.url}/people/"]}, {"name": "@", "zone": "zone.toml"}]
    proxy = new_proxy(roots=roots, limits={"misses_per_minute": 0})

    def walked(target, accept="*/*"):
        return proxy.get(target, accept=accept, peer="127.0.0.2")

    for version, change in enumerate(["expiry", "edit", "purge", "edit", "expiry"], start=1):
        for _ in range(250):
            path = "".join(chance.choices(PIECES, k=chance.choice([0, 1, 1, 2, 3, 4])))
            path = f"/{path}" if path or chance.random() < 0.2 else ""
            target = f"/{chance.choice(HEADS)}{path}{chance.choice(QUERIES)}"
            accept = chance.choice(ACCEPTS)
            assert seen(proxy.get(target, accept=accept)) == seen(walked(target, accept)), target

        if change == "edit":
            publish_in_zone(tmp_path, version)
            wait_until(lambda v=version: walked("/@z").location == f"{OTHER}/{v}")
            continue
        publish_at_authority(net, version)
        if change == "expiry":
            later(601)
        else:
            hxri("cache", "purge", "--config", proxy.settings_file)
        wait_until(lambda v=version: walked("/=a").location == f"{PAGE}/{v}")
    assert len(set(quick_answers)) > 100


def test_a_new_path_or_query_takes_no_walk(net, proxy, quick_answers):
    net.serve("/people/*a", xrds(endpoint(append="local")))
    for number in range(4):
        assert proxy.follow(f"=a/{number}?n={number}") == f"{PAGE}/{number}?n={number}"
    assert quick_answers == ["=a/2?n=2", "=a/3?n=3"]


def test_tied_services_are_drawn_for_each_visit(net, proxy, quick_answers):
    net.serve("/people/*a", xrds(endpoint(PAGE), endpoint(OTHER)))
    assert {proxy.follow("=a") for _ in range(60)} == {PAGE, OTHER}
    assert (len(quick_answers), proxy.get("/=a").headers["Cache-Control"]) == (58, "no-store")


def test_a_name_is_not_known_past_its_expiry(net, proxy, later):
    net.serve("/people/*a", xrds(endpoint()), cache_control="max-age=100")
    assert {proxy.follow("=a") for _ in range(3)} == {PAGE}
    later(50)
    assert int(proxy.get("/=a").headers["Cache-Control"].partition("=")[2]) <= 50
    net.serve("/people/*a", xrds(endpoint(OTHER)))
    later(51)
    assert proxy.follow("=a") == OTHER


@pytest.mark.parametrize(
    ("known", "asked"),
    [
        ("/%3Da%2F./x", "/%3Da%2F./y"),
        ("/%3Da%3F_xrd_t=urn:t", "/%3Da%3F_xrd_t=urn:t/"),
        ("/*/x", "/*/" + "y" * 2046),
    ],
    ids=["a hidden path", "a hidden query", "a user-relative name"],
)
def test_a_head_that_is_not_just_a_name_is_left_to_the_walk(
    net, new_proxy, quick_answers, known, asked
):
    net.serve("/people/*a", xrds(endpoint(append="local")))
    net.serve("/old/.a", xrd1(tag("Link", rel="r", template=PAGE + "?u={uri}")))
    proxy = new_proxy(proxy={"user_base": "xri:=a"})
    assert {proxy.get(known).status_code for _ in range(3)} == {302}
    assert seen(proxy.get(asked)) == seen(proxy.get(asked, peer="127.0.0.2"))
    assert quick_answers == []


def test_paths_that_cannot_be_read_give_the_walks_answer(publish, monkeypatch):
    def failing_for_paths(database, query, *parameters):
        if "JOIN paths" in query:
            raise StorageError("the disk is failing")
        return rows(database, query, *parameters)

    rows = Database.rows
    proxy = publish(f'names.a.paths.x = "{PAGE}"')
    assert {proxy.follow("=a/x") for _ in range(3)} == {PAGE}
    monkeypatch.setattr(Database, "rows", failing_for_paths)
    assert proxy.get("/=a/x").status_code == 503


@pytest.mark.parametrize(("services", "is_quick"), [(100, True), (1000, False)])
def test_only_a_very_large_descriptor_is_left_to_the_walk(
    net, proxy, quick_answers, services, is_quick
):
    typed = (endpoint(PAGE, tag("Type", f"urn:example:{number}")) for number in range(services))
    net.serve("/people/*a", xrds(endpoint(PAGE), *typed))
    assert {proxy.follow(f"=a?{visit}") for visit in range(4)} == {PAGE}
    assert any(quick_answers) is is_quick


def test_json_from_a_known_descent_says_what_a_walk_would(net, proxy, later):
    net.serve("/people/*a", xrds(delegation(f"{net.url}/a")))
    net.serve("/a/*b", xrds(endpoint(append="local"), endpoint(OTHER, tag("Path", "x"))))
    results = [proxy.resolve(f"=a*b{path}") for path in ("", "/x", "/x", "/y")]
    walked, repeated, other = results[1:]
    assert [(hop["source"], hop["elapsed_ms"]) for hop in repeated["trace"]] == [("cache", 0)] * 2
    assert repeated | {"trace": None} == walked | {"trace": None}
    assert (repeated["target"], other["target"]) == (OTHER, f"{PAGE}/y")
    later(601)
    assert proxy.sources("=a*b") == ["network", "network"]


def test_a_descent_that_followed_no_refs_is_not_given_to_others(net, proxy):
    by_ref = tag("Service", tag("Type", AUTHORITY), tag("Ref", "=q"), priority=1)
    net.serve("/people/*p", xrds(by_ref, delegation(f"{net.url}/old")))
    net.serve("/people/*q", xrds(delegation(f"{net.url}/new")))
    net.serve("/old/*c", xrds(endpoint(OTHER)))
    net.serve("/new/*c", xrds(endpoint(PAGE)))
    for _ in range(3):
        assert OTHER in proxy.xrds("=p*c", ";refs=false").text
    assert proxy.resolve("=p*c")["target"] == PAGE


@pytest.mark.parametrize(("name", "known"), [("=to", "=a*b"), ("=a*back", "=c")])
def test_a_known_descent_counts_against_the_limit_on_fetches(net, new_proxy, name, known):
    net.serve("/people/*to", xrds(tag("Ref", "=a*b")))
    net.serve("/people/*a", xrds(delegation(f"{net.url}/a")))
    net.serve("/people/*c", xrds(endpoint()))
    net.serve("/a/*b", xrds(endpoint()))
    net.serve("/a/*back", xrds(tag("Ref", "=c")))
    proxy = new_proxy(limits={"fetches": 2})
    assert [proxy.code(each) for each in (known, name) * 3] == [100, 202] * 3


def test_a_card_that_was_kept_shows_the_service_of_this_request(net, proxy):
    net.serve("/people/*a", xrds(endpoint(), endpoint(OTHER, tag("Path", "x"))))
    for path, url in [("", PAGE), ("/x", OTHER)] * 2:
        answer = proxy.get(f"/inspect?xri==a{path}")
        assert page(answer).xpath("//tr[@class='chosen']//a/@href") == [url]
