import json
import tomllib

import pytest

from tests.support.documents import OTHER, PAGE, canonical, endpoint, tag, xrds
from tests.support.proxy import write_settings

ZONE = f"""version = 1

[names]
# The front door.
home = {{ url = "{PAGE}", number = "!1", aliases = ["start"], paths = PATHS }}
moved = {{ ref = "=home" }}
old = {{ retired = "Closed." }}
team = {{ zone = "team.toml" }}
""".replace("PATHS", f'{{ a = "{PAGE}", map = "{PAGE}" }}')
BEFORE = tomllib.loads(ZONE)["names"]


@pytest.fixture
def merged(imported, tmp_path):
    zone = tmp_path / "zone.toml"
    zone.write_text(ZONE)
    (tmp_path / "team.toml").write_text("version = 1\n")

    def run(content, *options):
        result = imported(content, "--into", zone, *options)
        assert "# The front door." in zone.read_text()
        result.names = tomllib.loads(zone.read_text())["names"]
        return result

    return run


def test_a_name_that_exists_is_listed_and_left(merged):
    result = merged(f"HOME,{OTHER}\nstart,{OTHER}\nold,{OTHER}\nnew,{OTHER}")
    assert result.names == BEFORE | {"new": OTHER}
    assert "line 1: left out; =home is in the zone already" in result.stderr
    assert (result.exit_code, result.summary) == (0, "Names imported: 1; left out: 3")


def test_a_new_path_joins_its_name(merged):
    result = merged(f"home/b,{OTHER}\nhome/a,{OTHER}")
    assert result.names["home"] == BEFORE["home"] | {"paths": {"a": PAGE, "map": PAGE, "b": OTHER}}
    assert "line 2: left out; =home/a is in the zone already" in result.stderr


def test_replacing_changes_only_what_the_row_gives(merged):
    result = merged(f"home,{OTHER}\nmoved,{OTHER}\nold,{OTHER}", "--replace")
    assert result.names == BEFORE | {"home": BEFORE["home"] | {"url": OTHER}}
    assert f"{PAGE} -> {OTHER}" in result.stdout
    assert "line 2: left out; it is a ref to =home" in result.stderr
    assert "line 3: left out; it is retired" in result.stderr


def test_a_row_that_gives_a_mirror_moves_it_up(merged, tmp_path):
    (tmp_path / "zone.toml").write_text(ZONE + f'both.url = ["{PAGE}", "{OTHER}"]\n')
    assert merged(f"both,{OTHER}", "--replace").names["both"]["url"] == [OTHER, PAGE]


def test_a_second_row_for_one_name_is_listed_with_where_it_will_lead(merged):
    result = merged(f"start,{OTHER}\nHOME,{PAGE}?2", "--replace")
    assert result.names["home"]["url"] == OTHER
    assert "line 1: its name is an alias or the number of =home" in result.stderr
    assert (
        f"from saved: line 1; the first row counts, so this link too will lead to {OTHER}"
        in result.stderr
    )


@pytest.mark.parametrize("options", [(), ("--replace",)])
def test_a_row_that_would_end_another_link_is_left_out_alone(merged, options):
    result = merged(f"home/Map,{OTHER}\nhome/new,{OTHER}", *options)
    assert result.names["home"]["paths"] == {"a": PAGE, "map": PAGE, "new": OTHER}
    assert "line 1: left out; it would change a link that it does not name" in result.stderr


def test_a_row_for_the_name_does_not_let_in_a_twin_of_its_path(merged):
    result = merged(f"home,{OTHER}\nhome/Map,{OTHER}", "--replace")
    assert result.names["home"] == BEFORE["home"] | {"url": OTHER}
    assert "letter case would start to count in =home/map" in result.stderr


def test_a_path_that_works_through_rest_needs_replace(merged):
    merged(f"files/{{rest}},{PAGE}/{{rest}}")
    assert "only --replace may change a link" in merged(f"files/a,{OTHER}").stderr
    assert merged(f"files/a,{OTHER}", "--replace").names["files"]["paths"]["a"] == OTHER


def test_a_dry_run_shows_the_links_and_writes_nothing(merged):
    result = merged(f"new,{OTHER}", "--dry-run")
    assert result.names == BEFORE
    assert f"=new  {OTHER}" in result.stdout


def test_a_name_with_a_mistake_is_left_alone_and_the_rest_is_imported(merged, tmp_path):
    faulty = {"url": "nowhere", "aliases": "bad"}
    (tmp_path / "zone.toml").write_text(ZONE + 'Faulty = { url = "nowhere", aliases = "bad" }\n')
    result = merged(f"faulty,{PAGE}\nbad*below,{PAGE}\nnew,{PAGE}", "--replace")
    assert result.names == BEFORE | {"Faulty": faulty, "new": PAGE}
    assert result.stderr.count("with a mistake; mend that first") == 2
    assert "has other mistakes" in result.stderr


@pytest.mark.parametrize("header", ["", 'canonical_id = "@!7"\n'])
@pytest.mark.parametrize(("options", "name"), [((), "=home"), (("--under", "@a"), "@a*home")])
def test_a_zone_with_numbers_needs_no_settings(merged, tmp_path, header, options, name):
    (tmp_path / "zone.toml").write_text(header + ZONE)
    result = merged(f"home,{OTHER}", "--replace", *options)
    assert result.stdout.startswith(f"moved  {name} ")
    assert result.stderr == "Names imported: 1; left out: 0\n"


def test_a_file_that_serves_as_two_zones_reports_both(merged, tmp_path):
    write_settings(tmp_path, roots=[{"name": root, "zone": "zone.toml"} for root in "=@"])
    lines = merged(f"@new*one,{OTHER}").stdout.splitlines()
    assert {f"added  {root}new*one  {OTHER}" for root in "=@"} <= set(lines)


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (f"team*kim,{PAGE}", "belong in team.toml"),
        (f"moved*kim,{PAGE}", "to another authority"),
        (xrds(tag("Query", "*kim"), canonical("=!1"), endpoint()), "!1 belongs to another name"),
        (xrds(tag("Query", "*home"), canonical("=!2"), endpoint()), "!1, which must stay"),
    ],
)
def test_what_would_break_the_zone_is_left_out(merged, content, reason):
    result = merged(content, "--replace")
    assert result.names == BEFORE
    assert reason in result.stderr


def test_options_that_do_not_go_together(imported, merged):
    assert "--replace goes with --into" in imported(f"a,{PAGE}", "--replace").stderr
    assert "either --output" in merged(f"a,{PAGE}", "--output", "new.toml").stderr
    assert "--under takes" in merged(f"a,{PAGE}", "--under", "xri://example.com").stderr


@pytest.fixture
def configured(hxri, tmp_path):
    """Import rows into one of the zones that the settings in the folder name."""
    roots = [{"name": "=", "zone": "zone.toml"}, {"name": "+", "syntax": "1.0", "zone": "old.toml"}]
    write_settings(tmp_path, roots=roots)
    (tmp_path / "zone.toml").write_text(ZONE)
    for file in ("team.toml", "old.toml"):
        (tmp_path / file).write_text("version = 1\n")

    def run(file, *names):
        (tmp_path / "new.csv").write_text("".join(f"{name},{PAGE}\n" for name in names))
        result = hxri("import", "new.csv", "--into", file)
        assert hxri("check").exit_code == 0
        result.links = hxri("names", "--config", "hxri.toml").stdout.split()
        return result

    return run


def test_settings_are_not_taken_for_a_zone(configured):
    refused = configured("hxri.toml", "kim")
    assert refused.exit_code == 2
    assert "holds settings" in refused.stderr


def test_the_settings_say_which_names_a_zone_is_for(configured):
    assert "its root is @" in configured("zone.toml", "@firm", "kim").stderr
    assert {"=team*lee", "=team*sam"} <= set(configured("team.toml", "=team*lee", "sam").links)
    assert "xri:+mary.smith" in configured("old.toml", "mary.smith").links


@pytest.mark.parametrize("entry", ['[names]\nr.ref = "=a"', '[names.r]\nref = "=a"'])
def test_emptying_a_names_only_cell_leaves_the_name(imported, tmp_path, entry):
    (zone := tmp_path / "zone.toml").write_text(f"version = 1\n{entry}  # why\n")
    result = imported("name,url,ref,state\nr,,,active", "--into", zone, "--replace")
    assert (result.exit_code, tomllib.loads(zone.read_text())["names"]) == (0, {"r": {}})
    assert "# why" in zone.read_text()


def test_a_path_that_was_taken_out_of_an_export_is_said_to_stay(hxri, merged, tmp_path):
    settings = write_settings(tmp_path, roots=[{"name": "=", "zone": "zone.toml"}])
    names = json.loads(hxri("names", "--config", settings, "--format", "json").stdout)
    assert "it keeps" not in merged(json.dumps(names), "--replace").stderr
    del names[0]["paths"]["map"]
    result = merged(json.dumps(names), "--replace")
    assert result.names == BEFORE
    assert "item 1: it keeps map;" in result.stderr
