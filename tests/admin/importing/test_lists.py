"""Lists of redirects, relative destinations, and tables that earlier releases took."""

import json

import pytest

SITE = "https://example.com"
BOTH = {"maps": f"{SITE}/a/maps", "hours": f"{SITE}/a/hours"}


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (f"/maps\t{SITE}/a/maps;\n/hours\t\t{SITE}/a/hours; # Mondays\n", ()),
        (f'map $uri $new {{\r\n  /maps "{SITE}/a/maps";\r\n  "/hours" {SITE}/a/hours;\r\n}}', ()),
        (f"# old, old links\n/maps    {SITE}/a/maps  301!\n\n/hours   {SITE}/a/hours\n", ()),
        (f'/maps,"{SITE}/a/maps;"\n/hours,"{SITE}/a/hours;"', ()),
        (f"maps {SITE}/a/maps\nhours {SITE}/a/hours", ()),
        (f"Redirect 301 /maps {SITE}/a/maps\nRedirect /hours {SITE}/a/hours", ()),
        (f"{SITE}/a/maps\tmaps\n{SITE}/a/hours\thours", ()),
        (f"/maps,\t{SITE}/a/maps\n/hours,\t{SITE}/a/hours", ()),
        (json.dumps({name: {"url": url, "hits": 1} for name, url in BOTH.items()}), ()),
        (
            json.dumps([{"source": f"/{n}", "destination": f"/a/{n}"} for n in BOTH]),
            ("--base", SITE),
        ),
        (json.dumps({"version": 2, "redirects": BOTH}), ()),
        (json.dumps({"/maps": "/a/maps", "/hours": "./hours"}), ("--base", f"{SITE}/a/")),
        ("/maps,/a/maps\n/hours,/a/hours\n", ("--base", SITE)),
        ("/maps /a/maps 302\n/hours /a/hours\n", ("--base", SITE)),
        ("to,from\n/a/maps,/maps\n/a/hours,/hours\n", ("--base", SITE)),
        (
            "".join(f"go.example.com/{name},{url},301,TRUE\n" for name, url in BOTH.items()),
            ("--name-column", "1"),
        ),
    ],
)
def test_each_is_one_more_way_to_get_rows(imported, content, options):
    result = imported(content, *options)
    assert (result.names, result.summary) == (BOTH, "Names imported: 2; left out: 0")


@pytest.mark.parametrize(
    "line",
    [
        f"~^/old/(.*) {SITE}/$1;",
        f"/news/* {SITE}/:splat 301",
        f"/blog/:id {SITE}/blog/:id",
        f"/a {SITE}/a 302 Country=nz",
        f"/store id=:id {SITE}/a",
        f"/app {SITE}/index.html 200",
        f"default {SITE}/;",
        f"proxy_pass {SITE}/;",
        "RewriteEngine On",
        f'<If "%{{HTTP_HOST}}">\nRedirect /a {SITE}/a\n</If>',
        f"/host {SITE}$request_uri;",
    ],
)
def test_a_line_with_a_pattern_or_a_condition_is_listed_and_left(imported, line):
    result = imported(f"/maps {SITE}/a/maps 301\n{line}\n/hours {SITE}/a/hours")
    assert (result.names, "line 2: left out" in result.stderr) == (BOTH, True)
    assert "HTTP statuses are not imported" in result.stderr


def test_a_name_that_stands_twice_in_json_is_said_to(imported):
    assert "'a' stands twice" in imported(f'{{"a": "{SITE}/1", "a": "{SITE}/2"}}').stderr


def test_relative_destinations_name_their_option(imported):
    for content in ("/maps /a/maps", "/maps,/a/maps"):
        result = imported(content)
        assert (result.exit_code, "--base" in result.stderr) == (2, True)


def test_a_name_and_its_path_in_two_columns(imported):
    content = f"domain,path,target\nmaps,n1,{SITE}/1\nmaps,,{SITE}/\nbooks,/n1,{SITE}/2"
    assert imported(content, "--name-column", "domain", "--path-column", "path").names == {
        "maps": {"url": f"{SITE}/", "paths": {"n1": f"{SITE}/1"}},
        "books": {"paths": {"n1": f"{SITE}/2"}},
    }


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(("Code", "A12"), ("key", "k"), ("label", "Map room"), ("slug", "maps")),
        *(("source", "web"), ("original url", f"{SITE}/was"), ("state", "Ohio")),
    ],
)
def test_name_and_url_are_taken_beside_a_third_column(imported, heading, cell):
    result = imported(f"Name,URL,{heading}\nMaps,{SITE}/maps,{cell}")
    assert (result.names, "not imported" in result.stderr) == ({"maps": f"{SITE}/maps"}, True)


def test_a_column_of_contacts_is_published_only_from_an_export(imported):
    row = {"name": "a", "url": SITE, "mirrors": f"{SITE}/2", "contact": "kim@example.com"}
    for content in (f"{','.join(row)}\n{','.join(row.values())}", json.dumps([row])):
        assert imported(content).names == {"a": {"url": [SITE, f"{SITE}/2"]}}
    export = imported(f"name,url,contact,state\na,{SITE},kim@example.com,active")
    assert export.names["a"]["contact"] == "kim@example.com"


@pytest.mark.parametrize(("second", "is_by_case"), [("aB3", False), ("Ab3", True)])
def test_only_a_duplicate_by_case_is_blamed_on_case(imported, second, is_by_case):
    assert ("letter case" in imported(f"aB3,{SITE}/1\n{second},{SITE}/2").stderr) is is_by_case


def test_force_reopens_and_json_lists_what_is_left_out(imported, tmp_path):
    (tmp_path / "zone.toml").write_text(
        'version = 1\n[names]\na.retired = "Gone."\nb.ref = "=c"\nc.paths.x.retired = "Gone."'
    )
    rows = f"name,url\na,{SITE}/a\nb,{SITE}/b\nc/x,{SITE}/x"
    options = ("--into", "zone.toml", "--replace", "--json")
    report = json.loads(imported(rows, *options).stdout)
    assert (report["changes"], len(report["left_out"])) == ([], 3)
    report = json.loads(imported(rows, *options, "--force").stdout)
    after = {each["name"]: each["after"] for each in report["changes"]}
    assert [after[name] for name in ("=a", "=b", "=c/x")] == [f"{SITE}/{each}" for each in "abx"]


def test_a_table_with_headings_keeps_a_final_semicolon(imported):
    assert imported(f"name,url\nmaps,{SITE}/a;\n").names == {"maps": f"{SITE}/a;"}
