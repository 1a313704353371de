import re
import shutil

import pytest

from hxri import ConfigError
from hxri.selection.rules import PathTable, Rule
from tests.support.documents import texts
from tests.support.programs import wait_until

SITE = "https://example.com"
ATLAS = f"""
[names]
start = {{ ref = "=atlas" }}

[names.atlas]
url = "{SITE}/atlas"
services = [
  {{ path = "map.pdf", url = "{SITE}/service", priority = 0 }},
  {{ type = "urn:feed", url = "{SITE}/feed" }},
]

[names.atlas.paths]
"map.pdf" = "{SITE}/v2/map.pdf"
"sheets/{{rest}}" = "{SITE}/view?sheet={{rest}}&zoom=2"
"sheets/north/{{rest}}" = "{SITE}/north/{{rest}}.png"
"term_{{rest}}" = "{SITE}/terms#{{rest}}"
"file_{{rest}}" = "{SITE}/files/{{rest}}"
"Straße {{rest}}" = "{SITE}/streets/{{rest}}/{{rest}}"
"café" = "/welcome"
"GO" = "{SITE}/upper"
"go" = "{SITE}/lower"
"a%2Fb" = "{SITE}/escaped"
"""


@pytest.fixture
def atlas(publish):
    return publish(ATLAS)


def test_where_each_path_leads(atlas):
    expected = {
        "": "/atlas",
        "/": "/atlas",
        "/other": "/atlas",
        "/map.pdf": "/v2/map.pdf",
        "/MAP%2Epdf?fbclid=1": "/v2/map.pdf",
        "/sheets/": "/view?sheet=&zoom=2",
        "/Sheets/R&D+1/a%20b": "/view?sheet=R%26D%2B1/a%20b&zoom=2",
        "/sheets/north/My%20Map": "/north/My%20Map.png",
        "/sheets/x/../north/1": "/north/1.png",
        "/term_Delta(1)": "/terms#Delta(1)",
        "/STRASSE%207b": "/streets/7b/7b",
        "/GO": "/upper",
        "/go": "/lower",
        "/Go": "/atlas",
        "/a%2fb": "/escaped",
        "/a/b": "/escaped",
        "/term_x?_xrd_t=urn:feed": "/feed",
    }
    found = {path: atlas.follow(f"=atlas{path}") for path in expected}
    assert found == {path: SITE + place for path, place in expected.items()}


@pytest.mark.parametrize("path", ["caf%C3%A9", "CAFE%CC%81"])
def test_accents_match_however_they_are_composed(atlas, path):
    assert atlas.follow(f"=atlas/{path}").endswith("/welcome")


@pytest.mark.parametrize("rest", ["..", "%2E%2e/x", "..%2Fx", "a%2F..%2F..", "..;/x", "..%5Cx"])
def test_the_rest_does_not_climb_out_of_its_folder(atlas, rest):
    assert atlas.follow(f"=atlas/file_{rest}") == f"{SITE}/atlas"


NEAR = f"""
[names.a.paths]
"map.pdf" = "{SITE}/map"
"map.pdf!" = "{SITE}/bang"
"o'neil-file" = "{SITE}/file"
"1\u20132" = "{SITE}/range"
"rivers/" = "{SITE}/rivers"
"10.9/x" = "{SITE}/paper"
"Nile_(river)" = "{SITE}/nile"
"sheets/{{rest}}" = "{SITE}/sheet/{{rest}}"
"""


def test_a_near_miss_takes_the_entry(publish):
    proxy = publish(f'names.a.url = "{SITE}/home"{NEAR}')
    endings = (".", ")", "/", ").", "/)", "%29", "%2F", "%E2%80%9D", "%22%3E", ",?utm=1")
    endings += ("%7B%7D", ".%5D%22)", "%E2%80%8B.", "%20", "%E0%A5%A4", "~")
    expected = {
        **{f"MAP.pdf{ending}": "/map" for ending in endings},
        **dict.fromkeys(("rivers", "rivers.", "rivers/."), "/rivers"),
        **dict.fromkeys(("10.9%2Fx", "10.9%2fx/"), "/paper"),
        **dict.fromkeys(("Nile_(river", "Nile_(river))"), "/nile"),
        **dict.fromkeys(("map.png", "map.pdf/x", "..."), "/home"),
        **dict.fromkeys(("ma%C2%ADp.pdf", "map.%20pdf", "m%E2%80%8Dap.pdf)."), "/map"),
        **dict.fromkeys(("o%E2%80%99neil%E2%80%93%EF%AC%81le", "o'neil-%0Afile"), "/file"),
        **dict.fromkeys(("1%E2%80%932%E2%80%8B", "1%E2%80%93%202."), "/range"),
        "sheets/1%E2%80%932": "/sheet/1%E2%80%932",
        "she%E2%80%8Bets/%41": "/sheet/%41",
        "sheets": "/sheet/",
        "sheets%2FA%26b": "/sheet/A%26b",
        "map.pdf!.": "/bang",
        "sheets/1.": "/sheet/1.",
    }
    expected = {path: SITE + place for path, place in expected.items()}
    assert {path: proxy.resolve(f"=a/{path}")["target"] for path in expected} == expected
    assert {path: proxy.follow(f"=a/{path}") for path in expected} == expected


@pytest.mark.parametrize(
    ("keys", "place"),
    [
        ("", "/map"),
        (f'url = "{SITE}/home"\nappend = "query"', "/map"),
        (f'services = [{{ path = "other", url = "{SITE}/other" }}]', "/map"),
        (f'url = "{SITE}/home"\nappend = "path"', "/home/map.pdf/"),
        (f'services = [{{ path = "map.pdf", url = "{SITE}/service" }}]', "/service"),
        ('services = [{ ref = "=b" }]', "/b/map.pdf/"),
    ],
)
def test_a_near_miss_counts_only_if_nothing_else_would_use_the_path(publish, keys, place):
    proxy = publish(f'names.b = {{ url = "{SITE}/b", append = "path" }}\n[names.a]\n{keys}{NEAR}')
    assert proxy.resolve("=a/map.pdf/")["target"] == SITE + place
    proxy.follow("=a/map.pdf")  # so that the quick path knows the name
    assert proxy.follow("=a/map.pdf/") == SITE + place


def test_a_removed_key_is_lost_although_it_is_a_near_miss_of_another(publish, hxri, tmp_path):
    publish(NEAR)
    (tmp_path / "old").mkdir()
    for file in ("hxri.toml", "zone.toml"):
        shutil.copy(tmp_path / file, tmp_path / "old")
    publish(NEAR.replace(f'"map.pdf!" = "{SITE}/bang"', ""))
    result = hxri("check", "--against", "old/hxri.toml")
    assert result.exit_code == 1
    assert f"ended  =a/map.pdf!  {SITE}/bang -> {SITE}/map (by default)" in result.output


def test_keys_of_many_lengths_are_not_all_read():
    asked = []

    class Watched(PathTable):
        def rules_with(self, starts):
            asked.extend(starts)
            return super().rules_with(starts)

    keys = ["a" * length + "{rest}" for length in range(200)]
    assert next(Watched({key: Rule(key) for key in keys}).matches("a" * 201)).values["rest"] == "aa"
    assert len(asked) < 50


def test_paths_apply_behind_a_ref_and_are_named_in_json(atlas):
    result = atlas.resolve("=start/sheets/7")
    assert (result["target"], result["path_entry"]) == (
        f"{SITE}/view?sheet=7&zoom=2",
        "sheets/{rest}",
    )
    assert atlas.resolve("=atlas/other")["path_entry"] is None


def test_the_query_is_passed_on_only_if_append_says_so(publish):
    proxy = publish(
        f'names.a = {{ append = "local", paths."{{rest}}" = "{SITE}/?id={{rest}}#top" }}'
    )
    assert proxy.follow("=a/7?x=1") == f"{SITE}/?id=7&x=1#top"
    assert proxy.code("=a") == 241


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        (f'"{{rest}}" = "{SITE}{{rest}}"', "after the host"),
        ('"{rest}" = "https://{rest}.example.com/"', "after the host"),
        ('"{rest}" = "mailto:{rest}"', "after the host"),
        (f'"{{rest}}/{{rest}}" = "{SITE}/"', "has {rest} twice"),
        (f'"a" = "{SITE}/{{rest}}"', "lacks {rest}"),
        (f'"{{rest}}" = "{SITE}/{{id}}"', "lacks {id}"),
        (f'"{{a}}{{b}}" = "{SITE}/"', "has {a}{b}; put some text"),
        (f'"{{a:letters}}" = "{SITE}/"', "digits and version"),
        (f'"{{rest:digits}}" = "{SITE}/"', "{rest} has none"),
        (f'"{{}}" = "{SITE}/"', "with a word"),
        ('"{a}/{b}/{c}/{d}/{e}/{f}/{g}/{h}/{i}" = "/"', "more than 8"),
        ("a = { status = 303 }", "either url or retired"),
        (f'a = {{ url = "{SITE}/", status = 200 }}', "301, 302, 303"),
        (f'a = {{ url = "{SITE}/", exmaple = "a" }}', "example"),
        (f'a.url = {{ turtle = "{SITE}/" }}', "not a media type"),
        (f'a.url = {{ "text/*" = "{SITE}/" }}', "is a range"),
        (f'a.url = {{ "a/b" = "{SITE}/", "A/B;v=1" = "{SITE}/" }}', "a/b twice"),
        (f'a = {{ "text/html" = "{SITE}/" }}', 'url = { "text/html" = '),
        (f'map.pdf = "{SITE}/"', 'needs quotes: "map.pdf"'),
        (f'"a?b" = "{SITE}/"', "cannot match a query"),
        (f'"" = "{SITE}/"', "is empty"),
        (f'"a b" = "{SITE}/", "/a%20b" = "{SITE}/"', "are the same"),
        ('"a" = "javascript:x"', "is not a link"),
    ],
)
def test_mistakes_are_named(publish, entry, words):
    with pytest.raises(ConfigError) as raised:
        publish(f"names.a.paths = {{ {entry} }}")
    assert words in str(raised.value)


def test_other_resolvers_send_their_visitors_here(atlas, net, new_proxy):
    published = atlas.get("/authority/=/*atlas", accept="application/xrds+xml")
    assert "{rest}" not in published.text
    net.serve("/people/*atlas", published.data)
    other = new_proxy()
    assert other.follow("=atlas/map.pdf?a=1") == "http://localhost/=atlas/map.pdf?a=1"
    assert other.follow("=atlas") == f"{SITE}/atlas"
    assert other.follow("=atlas/term_x?_xrd_t=urn:feed") == f"{SITE}/feed"


@pytest.mark.parametrize("knows_root", [True, False])
def test_the_link_of_a_delegated_zone_works_at_its_own_server(
    tmp_path, new_proxy, roots, knows_root
):
    (tmp_path / "lab.toml").write_text(f"version = 1\n{ATLAS}", encoding="utf-8")
    proxy = new_proxy(
        roots=roots if knows_root else [], zones=[{"name": "@a*lab", "zone": "lab.toml"}]
    )
    link = texts(proxy.get("/authority/@a*lab/*atlas", accept="application/xrds+xml"), "URI")[-2]
    assert link == "http://localhost/@a*lab*atlas"
    assert proxy.follow("@a*lab*atlas/term_x") == f"{SITE}/terms#x"


def test_a_link_goes_back_to_the_publisher_with_its_media_type(publish, net, new_proxy):
    net.serve("/people/*a", publish('names.a.paths.b = "/b"').get("/authority/=/*a").data)
    back = new_proxy().follow("=a/c?d&_xrd_m=image/svg+xml")
    assert back == "http://localhost/=a/c?_xrd_m=image/svg%2Bxml&d"


def test_the_services_in_json_are_those_of_the_document(atlas):
    (descriptor,) = atlas.resolve("=atlas/map.pdf")["descriptors"]
    urls = [uri["value"] for service in descriptor["services"] for uri in service["uris"]]
    assert urls == re.findall("<URI[^>]*>([^<]*)", descriptor["document"])
    assert not any(service["chosen"] for service in descriptor["services"])


def test_a_busy_names_paths_are_held_until_an_edit(publish, save):
    proxy = publish(f'names.a.paths."x{{rest}}" = "{SITE}/old/{{rest}}"')
    assert all(proxy.follow(f"=a/x{n}") == f"{SITE}/old/{n}" for n in range(600))
    assert len(proxy.resolver.catalogue.index.busy_paths) == 1
    save(f'names.a.paths."x{{rest}}" = "{SITE}/new/{{rest}}"')
    wait_until(lambda: proxy.follow("=a/x1") == f"{SITE}/new/1")
