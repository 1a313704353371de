"""Destinations by media type and pattern, with their own statuses."""

import pytest

from hxri import ConfigError
from tests.support.documents import delegation, xrds
from tests.support.vocabulary import BROWSER, REDIRECTS, SITE, VOCABULARY, redirect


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
