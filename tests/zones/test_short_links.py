import json

import pytest

from hxri import ConfigError
from hxri.zones.short_links import OWN_FOLDERS, OWN_PAGES
from tests.support.pages import words

SITE = "https://example.com"
NAMES = f"""
maps = {{ url = "{SITE}/maps", append = "local" }}
help = "{SITE}/help"
desk = {{ url = "{SITE}/desk", aliases = "names" }}
static = "{SITE}/static"
"café" = "{SITE}/cafe"
"r&d" = "{SITE}/rd"
"""


@pytest.mark.parametrize(
    ("parent", "table", "syntax"),
    [
        ("=", "names", "2.0"),
        ("=library", "names.library.names", "2.0"),
        ("=", "names", "1.0"),
        ("=library", "names.library.names", "1.0"),
    ],
)
def test_a_link_with_no_root_is_a_name_below_the_parent(publish, parent, table, syntax):
    proxy = publish(f"[{table}]{NAMES}", {"syntax": syntax}, proxy={"default_parent": parent})
    expected = {"Maps/a%2Fb?c=d": "/maps/a%2Fb?c=d", "caf%C3%A9": "/cafe", "r&d": "/rd"}
    for _ in ("the walk", "the cache", "the quick path"):
        found = {link: proxy.follow(link).removesuffix("/") for link in expected}
        assert found == {link: SITE + place for link, place in expected.items()}


def test_the_servers_own_pages_come_first(publish):
    proxy = publish(f"[names]{NAMES}", proxy={"default_parent": "="})
    statuses = {"/help": 200, "/%68elp": 200, "/=help": 302, "/static": 302, "/api/maps": 404}
    statuses |= {"/nobody": 404, "/%00": 404, "/%ED%A0%80": 404, "/" + "a" * 3000: 404}
    assert {target: proxy.get(target).status_code for target in statuses} == statuses
    assert proxy.get("/maps", method="POST").status_code == 307
    assert "Did you mean =maps" in words(proxy.get("/mapz"))


def test_the_list_of_own_pages_is_the_applications(demo):
    rules = {rule.rule[1:] for rule in demo.app.url_map.iter_rules()} - {"", "<hxri:_path>"}
    assert {rule for rule in rules if not rule.startswith(OWN_FOLDERS)} == OWN_PAGES


def test_an_imported_shorteners_links_go_on_working(publish, hxri, tmp_path):
    codes = ["c++", "a_b", "50%25", "x=1", "two%20words", "wiki(1)"]
    rows = "".join(f"https://go.example/{code},{SITE}/{at}\n" for at, code in enumerate(codes))
    (tmp_path / "old.csv").write_text(f"short link,url\n{rows}")
    publish("", proxy={"default_parent": "="})
    assert hxri("import", "old.csv", "--into", "zone.toml").exit_code == 0
    zone = (tmp_path / "zone.toml").read_text().removeprefix("version = 1\n")
    proxy = publish(zone, proxy={"default_parent": "="})
    assert list(map(proxy.follow, codes)) == [f"{SITE}/{at}" for at in range(len(codes))]


@pytest.mark.parametrize("parent", ["@", "=a/b", "library", "xri://example.com", "xri:*a", ""])
def test_a_parent_that_cannot_have_names_is_refused(publish, parent):
    with pytest.raises(ConfigError, match="default_parent"):
        publish("", proxy={"default_parent": parent})


def test_check_warns_of_each_hidden_name(publish, hxri):
    publish(f"[names]{NAMES}".replace("r&d", "rd"), proxy={"default_parent": "="})
    result = hxri("check")
    warned = [line.split()[1] for line in result.output.splitlines() if line.startswith("warning")]
    assert (result.exit_code, warned) == (0, ["/help", "/names"])


def test_usage_counts_short_links_in_a_front_ends_log(publish, hxri):
    publish(f"[names]{NAMES}", proxy={"default_parent": "="})
    log = "".join(f'- [] "GET {path} HTTP/1.1" 302 0\n' for path in ("/maps/1", "/help"))
    output = hxri("usage", "-", "--config", "hxri.toml", "--json", stdin=log).stdout
    assert json.loads(output)["used"] == {"=maps": 1}


def test_a_pasted_short_link_is_read_as_its_name(publish):
    proxy = publish(f"[names]{NAMES}", proxy={"default_parent": "="})
    assert proxy.resolve("http://localhost/maps/@1")["target"] == f"{SITE}/maps/@1"
    assert proxy.get("/?xri=http://localhost/maps%23top").location == "/=maps#top"
    assert proxy.get("/inspect?xri=http://localhost/maps").status_code == 200
    assert proxy.code("http://elsewhere.example/maps") == 211
