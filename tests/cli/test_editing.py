import json
import re
import shutil
import tomllib
from datetime import date
from pathlib import Path

import pytest

URL = "https://example.com/new/"
FILES = {
    "hxri.toml": """
        roots = [
            { name = "=", zone = "zone.toml" },
            { name = "+", syntax = "1.0", zone = "old.toml" },
        ]
        zones = [{ name = "=away*here", zone = "hosted.toml" }]""",
    "zone.toml": """version = 1
        [names]
        home = "https://example.com/"  # the front door
        "r&d" = "/lab"
        kim = { url = "/kim", number = "!1", aliases = "kimberly", names.cv = "/cv" }
        team = { zone = "teams/team.toml", number = "!2" }
        mirrored = { url = ["/one", "/two", "/three"] }
        moved = { ref = "=home" }
        gone = { retired = "Closed.", successor = "=home" }
        lapsed = { url = "/", expires = 2001-01-01 }
        away = { delegate = "http://127.0.0.1:9/" }
        atlas.paths."Caf%C3%A9" = "/cafe"
        """,
    "teams/team.toml": 'version = 1\nnames.lee = { url = "/lee", number = "!3" }\n',
    "old.toml": "version = 1\n",
    "hosted.toml": "version = 1\n",
}


@pytest.fixture(autouse=True)
def files(tmp_path):
    (tmp_path / "teams").mkdir()
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)


def changed():
    return [name for name, text in FILES.items() if Path(name).read_text() != text]


def target(hxri, name):
    return json.loads(hxri("resolve", "--config", "hxri.toml", "--json", name).stdout)["target"]


@pytest.mark.parametrize(
    ("name", "same_link", "file"),
    [
        ("=HOME", "=home", "zone.toml"),
        ("https://xri.example.org/=home/", "=home", "zone.toml"),
        ("=reading.list", "=reading.list", "zone.toml"),
        ("=Zoë", "=zoë", "zone.toml"),
        ("=(+tag)", "=(+tag)", "zone.toml"),
        ("=r%26d", "=r&d", "zone.toml"),
        ("=kimberly*cv", "=kim*cv", "zone.toml"),
        ("=!1", "=kim", "zone.toml"),
        ("=home*below*that", "=home*below*that", "zone.toml"),
        ("=team", "=team", "zone.toml"),
        ("=!2!3", "=team*lee", "teams/team.toml"),
        ("=team*new", "=team*new", "teams/team.toml"),
        ("+a.b", "xri:+a.b", "old.toml"),
        ("=atlas/café", "=atlas/Caf%C3%A9", "zone.toml"),
        ("=home/sheets/{rest}", "=home/sheets/7", "zone.toml"),
    ],
)
def test_set_finds_the_name_and_its_file(hxri, name, same_link, file):
    assert hxri("set", name, URL).exit_code == 0
    assert changed() == [file]
    assert target(hxri, same_link) == URL


def test_set_in_a_zone_that_is_delegated_to_this_server(hxri):
    assert hxri("set", "=away*here*Page", URL, "--title", "A page").exit_code == 0
    entry = f'Page = {{ url = "{URL}", title = "A page" }}'
    assert Path("hosted.toml").read_text() == f"version = 1\n\n[names]\n{entry}\n"


@pytest.mark.parametrize(
    ("url", "mirrors"),
    [("/new", '["/new", "/two", "/three"]'), ("/three", '["/three", "/one", "/two"]')],
)
def test_mirrors_stay(hxri, url, mirrors):
    assert (
        f"moved  =mirrored  /one, /two, /three -> {url}, " in hxri("set", "=mirrored", url).stdout
    )
    assert mirrors in Path("zone.toml").read_text()


@pytest.mark.parametrize(
    ("name", "lost"), [("=moved", 'ref = "=home"'), ("=gone", "Closed."), ("=lapsed", "2001-01-01")]
)
def test_only_force_removes_what_would_hide_the_url(hxri, name, lost):
    refusal = hxri("set", name, URL)
    assert (refusal.exit_code, changed()) == (2, [])
    assert "--force" in refusal.stderr
    assert lost in hxri("set", name, URL, "--force").stdout
    assert target(hxri, name) == URL


def test_retire_keeps_the_rest_of_the_entry(hxri):
    assert hxri("retire", "=home", "--reason", "Moved.", "--successor", "=kim").exit_code == 0
    line = '{ url = "https://example.com/", retired = "Moved.", successor = "=kim" }  # the front'
    assert line in Path("zone.toml").read_text()
    assert target(hxri, "=home") is None


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["set", "=home", "javascript:alert(1)"], "a scheme that links cannot have"),
        (["set", "=a b", URL], "is not a name"),
        (["set", "", URL], "is not a name"),
        (["set", "=", URL], "is a root"),
        (["set", "@firm", URL], "no zone"),
        (["set", "=home?x", URL], "no query"),
        (["set", "=away*x", URL], "edit them there"),
        (["set", "=home/x", f"{URL}/{{rest}}"], "lacks {rest}"),
        (["set", "+a/x", URL], "XRI 1.0 has no paths"),
        (["set", "=a", URL, "--config", "none.toml"], "hxri init"),
        (["retire", "=nobody", "--reason", "Gone."], "has no name"),
        (["retire", "=kimberly", "--reason", "Gone."], "another name for =kim"),
        *((["set", name, URL, "--new"], "is taken") for name in ("=KIM", "=kimberly", "=!1")),
        *((["set", name, URL, "--new"], "is taken") for name in ("=gone", "=atlas/café")),
        (["set", "=home"], "Give a URL"),
        (["set", "=hmoe", "--key", "title=Home"], "there is no =hmoe"),
        (["set", "=home", "--key", "colour=red"], "unknown key colour"),
        (["set", "=home", "--key", "title"], "KEY=VALUE"),
        (["set", "=home", "/=moved"], "round in a circle"),
        (["set", "=kim/{rest}", "/=kim/a/{rest}"], "round in a circle"),
        (["set", "=home", "--key", "url=", "--key", "ref==moved"], "round in a circle"),
        (["set", "=hmoe", "--key", "url="], "there is no =hmoe"),
        (["mint", "=nobody", URL], "no live name"),
        (["mint", "=gone", URL], "no live name"),
        (["remove", "=home"], "=moved points to =home"),
        (["remove", "=kimberly"], "another name for =kim"),
        *((["remove", name], "has names below it") for name in ("=kim", "=team", "=away")),
        (["rename", "=atlas/café", "=b"], "whole name"),
        (["rename", "=kimberly", "=k"], "another name for =kim"),
        (["rename", "=nobody", "=k"], "has no name"),
        (["rename", "=home", "=Kimberly"], "taken by =kim"),
        (["rename", "=home", "=kim*home"], "own parent"),
        (["rename", "=home", "=!9"], "is a number"),
        (["move", "https://example.co", URL], "no destination"),
        (["move", "example.com", URL], "is not a link"),
        (["move", "https://example.com", "javascript:alert(1)"], "is not a link"),
        (["retire", "=home/x", "--reason", "Gone."], "has no name =home/x"),
        (["retire", "=home", "--reason", " "], "should be the reason"),
        (["retire", "=home", "--reason", "Gone.", "--successor", "a b"], "successor"),
    ],
)
def test_a_refusal_names_its_cause_and_changes_nothing(hxri, arguments, cause):
    done = hxri(*arguments)
    assert (done.exit_code, changed()) == (2, [])
    assert cause in done.stderr


@pytest.mark.parametrize(
    ("successor", "warns"),
    [
        *((dead, True) for dead in ("=kmi", "=home", "=gone", "=moved", "=atlas", "=atlas/x")),
        ("=atlas/café", False),
        ("=kimberly/x", False),
        ("=away*x", False),
        ("@firm", False),
        (URL, False),
    ],
)
def test_a_successor_that_leads_nowhere_gets_a_warning(hxri, successor, warns):
    done = hxri("retire", "=home", "--reason", "Moved.", "--successor", successor)
    assert done.exit_code == 0
    assert ("leads nowhere" in done.stderr) is warns


def test_a_comment_inside_a_list_stays(hxri):
    text = 'version = 1\n[names.a]\nurl = [\n  "{}",  # the only one\n]\n'
    Path("zone.toml").write_text(text.format("/old"))
    hxri("set", "=a", URL)
    assert Path("zone.toml").read_text() == text.format(URL)


def test_the_demo_is_never_edited(hxri):
    Path("hxri.toml").write_text("")
    done = hxri("retire", "=nobody", "--reason", "Gone.")
    assert done.exit_code == 2
    assert "part of the demo" in done.stderr


def test_set_can_mend_a_zone_that_does_not_load(hxri):
    Path("old.toml").write_text('version = 1\n[names]\na = "bad"\nb = "bad"\n')
    assert "other mistakes" in hxri("set", "+a", URL).stderr
    assert hxri("set", "+b", URL).stderr == ""
    assert target(hxri, "+a") == URL


@pytest.mark.parametrize("name", ["=Q&A", "=o'neil*a_b"])
def test_a_new_name_is_spelled_so_that_it_passes_the_check(hxri, name):
    Path("zone.toml").write_text("version = 1\n")
    assert hxri("set", name, URL).exit_code == 0
    assert hxri("check").exit_code == 0
    assert URL in hxri("resolve", name, "--config", "hxri.toml").stdout


@pytest.mark.parametrize(
    "arguments",
    [
        ["set", "=home", URL],
        ["retire", "=kim", "--reason", "Left."],
        ["rename", "=team", "=crew"],
        ["move", "/lee", URL],
    ],
)
def test_a_dry_run_prints_the_same_and_writes_nothing(hxri, arguments):
    dry = hxri(*arguments, "--dry-run")
    assert (dry.exit_code, changed()) == (0, [])
    assert hxri(*arguments).stdout == dry.stdout.replace("Dry run: would save", "Saved")
    assert changed()


def test_retiring_lists_the_aliases_the_names_below_and_the_refs(hxri):
    assert hxri("retire", "=kim", "--reason", "Left.").stdout.splitlines() == [
        "ended  =kim (also =!1, =kimberly)  /kim -> retired",
        "ended  =kim*cv  /cv -> retired",
        "Saved zone.toml",
    ]
    retired = hxri("retire", "=home", "--reason", "Closed.")
    assert "ended  =moved  https://example.com/ -> retired" in retired.stdout


def test_a_paths_title_is_left_out(hxri):
    assert "A path has no title" in hxri("set", "=home/x", URL, "--title", "Map").stdout
    assert "Map" not in Path("zone.toml").read_text()


def test_an_edit_names_its_entry_wherever_its_file_serves(hxri):
    Path("zone.toml").write_text('version = 1\n[names]\na.zone = "old.toml"\nb.zone = "old.toml"')
    assert f"added  =b*x  {URL}" in hxri("set", "=a*x", URL).stdout
    assert "ended  xri:+x" in hxri("retire", "=b*x", "--reason", "Gone.").stdout


def test_what_another_zone_of_the_same_file_needs_is_not_removed(hxri):
    Path("old.toml").write_text(f'version = 1\nnames.x = "{URL}"')
    Path("zone.toml").write_text(
        'version = 1\n[names]\na.zone = "old.toml"\nb.zone = "old.toml"\nr.ref = "=b*x"'
    )
    assert "=r points to =a*x" in hxri("remove", "=a*x").stderr


def test_a_circle_for_one_media_type_is_refused(hxri):
    hxri("set", "=home", "/=mirrored", "--media-type", "text/turtle")
    assert "round in a circle" in hxri("set", "=mirrored", "/=home").stderr


def test_a_number_and_a_path_can_be_retired(hxri):
    assert "ended  =kim" in hxri("retire", "=!1", "--reason", "Gone.").stdout
    assert "ended  =atlas/Caf" in hxri("retire", "=atlas/café", "--reason", "Gone.").stdout
    assert "is retired" in hxri("resolve", "--config", "hxri.toml", "=atlas/café").stderr


def test_a_path_that_a_pattern_serves_can_be_retired_but_not_removed(hxri):
    assert hxri("retire", "=atlas/river", "--reason", "Gone.").exit_code == 2
    hxri("set", "=atlas/{term}", "/doc#{term}")
    assert hxri("remove", "=atlas/river").exit_code == 2
    done = hxri("retire", "=atlas/river", "--reason", "Gone.")
    assert "ended  =atlas/river  /doc#river -> retired" in done.stdout


def test_one_media_type_does_not_take_every_client_from_a_pattern(hxri):
    hxri("set", "=atlas/{term}", "/doc#{term}")
    command = ("set", "=atlas/river", "/river.ttl", "--media-type", "text/turtle")
    assert "first set it without --media-type" in hxri(*command).stderr
    hxri("set", "=atlas/river", "/doc#river")
    assert hxri(*command).stdout.splitlines()[:-1] == [
        "moved  =atlas/river [text/turtle]  /doc#river -> /river.ttl"
    ]


def test_a_minted_name_is_all_that_is_printed(hxri):
    links = [hxri("mint", parent, URL).stdout for parent in ("=", "=kimberly", "=team", "+")]
    starts = ["/=", "/=kim*", "/=team*", "/xri:+"]
    assert [re.sub("[a-z0-9]{8}\n", "", link) for link in links] == starts
    assert [target(hxri, link.strip()[1:]) for link in links] == [URL] * 4
    report = json.loads(hxri("mint", "=", URL, "--json").stdout)
    added = {"name": report["link"][1:], "change": "added", "before": None, "after": URL}
    assert (report["changes"], report["left_out"]) == ([added], [])


def test_any_key_is_set_as_toml_or_as_text_and_removed(hxri):
    keys = ('title="Lab" #2', "status=303", "expires=2999-01-01", f'url=["{URL}\u200b", "/b"]')
    assert hxri("set", "=r&d", *(f"--key={each}" for each in keys)).exit_code == 0
    assert tomllib.loads(Path("zone.toml").read_text())["names"]["r&d"] == {
        "url": [URL, "/b"],
        "title": '"Lab" #2',
        "status": 303,
        "expires": date(2999, 1, 1),
    }
    hxri("set", "=mirrored", "--key", "url=", "--key", "ref==r&d")
    assert target(hxri, "=mirrored") == URL
    assert "(301)" in hxri("set", "=atlas/café", "--key", "status=301").stdout


@pytest.mark.parametrize("name", ["=r&d", "=kim*cv", "=team*lee", "=atlas/café", "=moved"])
def test_a_mistake_is_removed(hxri, name):
    assert hxri("remove", name, "--dry-run").stdout.startswith("ended")
    assert (hxri("remove", name).exit_code, target(hxri, name), len(changed())) == (0, None, 1)
    assert "# the front door" in Path("zone.toml").read_text()


@pytest.mark.parametrize("pasted", [f"{URL}\u200b", f" <{URL}> ", f"\u201c{URL}\u201d", URL[8:]])
def test_a_url_is_cleaned_as_on_import(hxri, pasted):
    Path("a.csv").write_text(f"name,url\nb,{pasted}")
    hxri("set", "=a", pasted)
    hxri("import", "a.csv", "--into", "zone.toml")
    assert target(hxri, "=a") == target(hxri, "=b") == URL


def test_check_finds_circles_and_unclean_urls(hxri):
    Path("hxri.toml").write_text(
        'roots = [{ name = "=", zone = "zone.toml" }]\n'
        'proxy = { public_url = "https://go.example.org/", default_parent = "=" }'
    )
    Path("zone.toml").write_text(
        'version = 1\n[names]\na = "http://go.example.org/b"\nb = "/=a"\n'
        f'c = "/=d"\nd = "{URL}\u200b"\ne = "/=e?_xrd_r=text/html"'
    )
    done = hxri("check")
    assert (done.exit_code, re.findall(r"(=\w): its URL \S+ leads round", done.stdout)) == (
        1,
        ["=a", "=b"],
    )
    assert "has an invisible character" in done.stdout
    assert (target(hxri, "=b"), hxri("set", "=b", URL).exit_code) == (
        "https://go.example.org/=a",
        0,
    )


@pytest.mark.parametrize(
    ("old", "new", "entry"),
    [
        ("=home", "=start", 'start = { url = "https://example.com/", aliases = ["home"] }  # the'),
        ("=home", "=Home", 'Home = "https://example.com/"  # the'),
        ("=kim", "=kimberly", 'kimberly = { url = "/kim", number = "!1", aliases = ["kim"], '),
        ("=kimberly*cv", "=kim*my.cv", 'names."my.cv" = { url = "/cv", aliases = ["cv"] }'),
        ("=atlas", "=q&a", '"q%26a".paths."Caf%C3%A9" = "/cafe"'),
    ],
)
def test_a_renamed_name_stays_in_its_place(hxri, old, new, entry):
    before = target(hxri, old)
    assert hxri("rename", old, new).exit_code == 0
    assert entry in Path("zone.toml").read_text()
    assert target(hxri, old) == target(hxri, new) == before


def test_a_name_that_was_only_a_number_keeps_it(hxri):
    Path("zone.toml").write_text(f'version = 1\n[names]\n"!7" = "{URL}"\n')
    assert hxri("rename", "=!7", "=seven").exit_code == 0
    assert f'seven = {{ url = "{URL}", number = "!7" }}' in Path("zone.toml").read_text()


def test_move_rewrites_every_kind_of_destination_in_every_file(hxri):
    text = """version = 1  # OLD
        [names.a]
        title = "OLD"
        number = "!9"
        url = ["{0}/1", "OLDer/2"]
        paths."{{rest}}" = "{0}?page={{rest}}"
        services = [{{ type = "urn:feed", url = "{0}#feed" }}]
        openid = "{0}"
        names.b = {{ retired = "Gone.", successor = "{0}/b" }}
        names.c.delegate = "{0}/authority/"
        """.replace("OLD", old := "https://example.com/old")
    child = 'version = 1\nnames.d = "{0}/d"'
    Path("zone.toml").write_text(text.format(old))
    Path("hosted.toml").write_text(child.format("HTTPS://Example.COM/old"))
    assert "Destinations rewritten: 7" in hxri("move", old, "https://example.org").stdout
    assert Path("zone.toml").read_text() == text.format("https://example.org")
    assert Path("hosted.toml").read_text() == child.format("https://example.org")


def test_a_long_list_is_cut_short_with_its_counts(hxri):
    names = "".join(f'n{number} = "/old/{number}"\n' for number in range(30))
    Path("zone.toml").write_text(f"version = 1\n[names]\n{names}")
    assert "... and 10 more moved, 30 in all" in hxri("move", "/old", "/new", "--dry-run").stdout
    assert hxri("move", "/old", "/new", "--all").stdout.count("moved  ") == 30


@pytest.mark.parametrize(
    ("line", "allowed"),
    [
        ('"r&d" = "/lab"', "=r%26d"),
        (', names.cv = "/cv"', "=kimberly*cv"),
        ('.paths."Caf%C3%A9" = "/cafe"', "=atlas/CAFÉ"),
    ],
)
def test_a_loss_is_allowed_in_any_spelling(hxri, tmp_path, line, allowed):
    earlier = shutil.copytree(tmp_path, tmp_path / "earlier") / "hxri.toml"
    instead = '.paths.other = "/other"' if "paths" in line else ""
    Path("zone.toml").write_text(FILES["zone.toml"].replace(line, instead))
    assert "error:" in hxri("check", "--against", earlier).stdout
    assert "error:" not in hxri("check", "--against", earlier, "--allow", allowed).stdout
