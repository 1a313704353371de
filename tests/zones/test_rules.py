"""Destinations by media type and pattern, with their own statuses."""

import pytest
import rdflib

from hxri import ConfigError
from tests.support.documents import delegation, xrds
from tests.support.pages import links, words
from tests.support.vocabulary import BROWSER, RANKED, REDIRECTS, SITE, VOCABULARY, redirect


@pytest.fixture
def onto(publish):
    return publish(VOCABULARY)


def test_each_link_arrives_by_the_walk_and_once_its_name_is_known(onto):
    for _ in range(2):
        assert {request: redirect(onto, *request) for request in REDIRECTS} == REDIRECTS


def test_a_permanent_redirect_has_a_lifetime_and_keeps_the_method(onto):
    assert onto.get("/=onto/old").headers["Cache-Control"].startswith("max-age=")
    statuses = [onto.client.post(link).status_code for link in ("/=onto/old", "/=onto")]
    assert statuses == [308, 307]


def test_a_retired_path_gives_its_reason_and_successor(onto):
    page, result = onto.get("/=onto/draft/a"), onto.resolve("=forward/draft/a")
    assert (page.status_code, "Withdrawn." in page.text) == (410, True)
    assert (result["retired"], result["successor"]) == ("Withdrawn.", "=onto")


@pytest.mark.parametrize(
    ("keys", "status"),
    [
        ("", 404),
        (", strict_paths = false", 302),
        (', append = "path"', 302),
        (f', services = [{{ path = "x", url = "{SITE}/x" }}]', 302),
    ],
)
def test_strict_paths_refuses_only_a_path_that_nothing_uses(publish, keys, status):
    proxy = publish(f'strict_paths = true\nnames.a = {{ url = "{SITE}"{keys} }}')
    assert [proxy.get(link).status_code for link in ("/=a/x", "/=a/", "/=a")] == [status, 302, 302]


def test_status_and_strictness_pass_to_a_child_zone(publish, tmp_path):
    (tmp_path / "lab.toml").write_text(f'version = 1\nnames.a = "{SITE}/a"')
    proxy = publish('status = 303\nstrict_paths = true\nnames.lab.zone = "lab.toml"')
    assert [proxy.get(link).status_code for link in ("/=lab*a", "/=lab*a/x")] == [303, 404]


def test_the_longest_start_wins_then_the_most_text_then_the_narrowest(publish):
    keys = ["{rest}", "{a}", "{a:digits}", "{a}.x", "v{rest}", "{a}-{b}", "{a}_{b}"]
    proxy = publish("[names.a.paths]\n" + "".join(f'"{key}" = "{SITE}"\n' for key in keys))
    paths = ["a/b", "a", "7", "7.x", "v7.x", "a_b-c"]
    assert [proxy.resolve(f"=a/{path}")["path_entry"] for path in paths] == keys[:6]


def test_an_accented_letter_weighs_as_one(publish):
    proxy = publish('names.a.paths = { "{x}\u00e9{y}" = "/", "{x}qq{y}" = "/" }')
    assert proxy.resolve("=a/aqqb\u00e9c")["path_entry"] == "{x}qq{y}"


def test_no_service_ties_with_a_url_by_media_type(publish):
    proxy = publish(
        f'[names.a]\nurl = {{ "text/html" = "{SITE}/a", "text/turtle" = "{SITE}/a.ttl" }}\n'
        f'services = [{{ media_type = ["text/turtle", "application/pdf"], url = "{SITE}/b" }}]'
    )
    assert {redirect(proxy, "=a", "text/turtle") for _ in range(20)} == {(302, "/a.ttl")}
    assert redirect(proxy, "=a", "application/pdf") == (302, "/b")


@pytest.mark.parametrize(("by_accept", "status"), [(True, 200), (False, 302)])
def test_accept_chooses_json_unless_that_is_turned_off(publish, by_accept, status):
    text = f'names.a.url = {{ "text/html" = "{SITE}/a", "application/json" = "{SITE}/a.json" }}'
    proxy = publish(text, proxy={"json_by_accept": by_accept})
    assert redirect(proxy, "=a", "application/json")[0] == status
    assert proxy.get("/=a?_xrd_r=application/json").json["target"] == f"{SITE}/a"
    assert proxy.get("/=a?_xrd_r=", accept="application/json").status_code == 302
    warnings = proxy.resolve("=a", accept="application/json")["warnings"]
    assert any("and no redirect" in each for each in warnings) is by_accept


def test_a_ref_has_no_status_of_its_own(publish):
    with pytest.raises(ConfigError, match="status and strict_paths of its target"):
        publish('names.a = { ref = "=b", status = 301 }')


def test_a_zone_that_is_delegated_here_keeps_its_rules(tmp_path, net, new_proxy):
    (tmp_path / "lab.toml").write_text(f"version = 1\n{VOCABULARY}")
    zones = [{"name": "@lab", "zone": "lab.toml"}]
    proxy = new_proxy(zones=zones, proxy={"public_url": net.url})
    net.serve("/firms/*lab", xrds(delegation(f"{net.url}/authority/@lab/")))
    net.serve("/authority/@lab/*onto", proxy.get("/authority/@lab/*onto").data)
    assert redirect(proxy, "@lab*onto/River", BROWSER) == (303, "/doc#River")
    assert proxy.resolve("@lab*onto/River")["target"] == f"{SITE}/doc#River"


def test_json_the_page_and_the_command_say_what_any_client_gets(onto, hxri):
    target = f"{SITE}/terms/River.jsonld"
    result = onto.resolve("=onto/River", accept=RANKED)
    told = [result[key] for key in ("target", "redirect_status", "path_entry", "media_type")]
    assert told == [target, 303, "{term}", "application/ld+json"]
    batch = onto.client.post("/api/resolve", json={"xris": ["=onto/River"], "accept": RANKED})
    assert batch.json["results"][0]["target"] == target
    assert (
        target in hxri("resolve", "=onto/River", "--accept", RANKED, "--config", "hxri.toml").stdout
    )
    page = words(onto.get("/inspect?xri==onto/River&accept=text/x,+application/ld+json"))
    assert f"leads to {target}" in page
    assert "that for application/ld+json fits best. The redirect has the status 303." in page


def test_an_explanation_is_in_the_words_of_the_zone(publish):
    services = '[{ path = "a", url = "/a", priority = 0 }, { path = "b", url = "/b" }]'
    proxy = publish(f'names.n = {{ url = "/", paths.p = "/p", services = {services} }}')
    assert "The url of =n was chosen." in words(proxy.get("/inspect?xri==n"))
    assert "Service 2 of =n was chosen. Its path matches" in words(proxy.get("/inspect?xri==n/b"))


@pytest.mark.parametrize("listed", [True, False])
def test_the_nearest_paths_are_offered_unless_the_zone_is_unlisted(publish, listed):
    header = f"strict_paths = true\nlisted = {str(listed).lower()}\n"
    proxy = publish(header + 'names.a = { url = "/a", paths = { "report.pdf" = "/r", z = "/z" } }')
    assert ("=a/report.pdf" in proxy.resolve("=a/reprot.pdf")["suggestions"]) == listed
    assert ("/=a/z" in links(proxy.get("/=a/reprot.pdf"))) == listed


@pytest.mark.parametrize("kind", ["csv", "json"])
def test_an_export_imports_to_the_same_links_and_then_changes_nothing(
    publish, hxri, tmp_path, kind
):
    publish("status = 308\nstrict_paths = true\n" + VOCABULARY.replace("strict_paths = true", ""))
    (tmp_path / "all").write_text(hxri("names", "--format", kind, "--config", "hxri.toml").stdout)
    assert "Saved" not in hxri("import", "all", "--into", "zone.toml", "--replace").stdout
    (tmp_path / "zone.toml").write_text("version = 1")
    assert "left out: 0" in hxri("import", "all", "--into", "zone.toml").stderr
    proxy = publish((tmp_path / "zone.toml").read_text().removeprefix("version = 1"))
    assert {request: redirect(proxy, *request) for request in REDIRECTS} == REDIRECTS


def test_set_changes_one_media_type_and_keeps_the_other_keys(onto, hxri):
    assert "--media-type" in hxri("set", "=onto", "/x").stderr
    assert "--force" in hxri("set", "=onto/draft/{rest}", "/x").stderr
    added = hxri("set", "=onto/old", "/x", "--media-type", "text/turtle").stdout
    assert f"moved  =onto/old [text/turtle]  {SITE}/new -> /x" in added.splitlines()
    assert "ended" not in added


def test_an_rdf_library_reads_a_term_of_the_demo(demo_server):
    term = f"{demo_server.url}/=vocab/River"
    graph = rdflib.Graph().parse(term)
    assert str(graph.value(rdflib.URIRef(term), rdflib.RDFS.label)) == "River"
