import csv
import io
import json
import random
import tomllib
import unicodedata
from dataclasses import fields
from datetime import UTC, datetime

import pytest
import tomli_w

from hxri.admin.export import COLUMNS, keys_in
from hxri.zones.schema import NameEntry
from tests.support.documents import OTHER, PAGE
from tests.support.proxy import write_settings

PAST = datetime(2001, 1, 1, tzinfo=UTC)
PIECES = [*"=+-@'\"\t\r\n ,;|\\é“”\u200b\ufeff\uff1d\u3000\u0301", "x", '="a"', PAGE, "\n" + PAGE]
URLS = [PAGE, f"{OTHER}?a=1,2;b#c", "/about", "mailto:desk@example.com", "https://example.com/é"]
PATHS = ["Map.pdf", "map.pdf", "a b ", "a/b/", "=1+1", "(x)", "é,;", "v/{rest}", "{rest}"]


@pytest.fixture
def publish(hxri, tmp_path):
    """Writes a zone under each root, and gives a function that runs `hxri names` on them."""

    def write(zones, **header):
        roots = []
        for number, (root, names) in enumerate(zones.items()):
            zone = tomli_w.dumps({"version": 1, **header, "names": names})
            (tmp_path / f"{number}.toml").write_bytes(zone.encode())
            syntax = "1.0" if root.startswith("xri:") else "2.0"
            name = root.removeprefix("xri:")
            roots.append({"name": name, "syntax": syntax, "zone": f"{number}.toml"})
        settings = write_settings(tmp_path, roots=roots)
        return lambda *options: hxri("names", "--config", settings, *options)

    return write


STATES = {
    "a": {"url": [PAGE, OTHER], "title": "A", "paths": {"My map": PAGE, "{rest}": PAGE}},
    "b": {"url": PAGE, "inactive": True, "names": {"c": PAGE}},
    "d": {"url": PAGE, "retired": "Closed."},
    "e": {"url": PAGE, "expires": PAST, "names": {"f": PAGE}},
    "g": {"paths": {"h": PAGE}},
}


def test_an_export_has_every_name_with_its_state(publish):
    exported = json.loads(publish({"=": STATES}, listed=False)("--format", "json").stdout)
    assert {name["name"]: name["state"] for name in exported} == {
        "=a": "unlisted",
        "=b": "inactive",
        "=b*c": "inactive",
        "=d": "retired",
        "=e": "expired",
        "=e*f": "expired",
        "=g": "unlisted",
    }
    assert [exported[0][key] for key in ("url", "mirrors", "title")] == [PAGE, [OTHER], "A"]


def test_the_plain_list_has_just_the_links_that_lead_somewhere(publish):
    assert publish({"=": STATES})().stdout.split() == ["=a", "=a/My%20map", "=g/h"]


def test_a_zone_with_a_mistake_is_not_exported_in_part(publish):
    result = publish({"=": {"a": PAGE, "b": {"zone": "missing.toml"}}})("--format", "csv")
    assert (result.exit_code, result.stdout) == (2, "")


def random_names(rng, *, depth=0, is_numbered=True):
    def text():
        return "".join(rng.choices(PIECES, k=rng.randrange(4))) + rng.choice(["x", "'", '"'])

    names = {}
    for label in rng.sample(["a", "café", "r%26d", "2024", "a.b", "-x", "(+tag)", "name"], 4):
        choices = {
            "url": rng.sample(URLS, rng.randint(1, 3)),
            "title": text(),
            "description": text(),
            "contact": "desk@example.com",
            "paths": {key: rng.choice(URLS) for key in rng.sample(PATHS, 3)},
            "aliases": [f"alias{len(names)}", f"other{len(names)}"],
            "append": rng.choice(["none", "path", "local"]),
            "services": [{"url": PAGE, "type": "urn:x", "priority": 0}],
            "ttl": 0,
            "inactive": True,
            "expires": PAST,
            "retired": text(),
            "number": f"!{len(names)}A",
        }
        entry = {key: value for key, value in choices.items() if rng.random() < 0.35}
        if not is_numbered:
            entry.pop("number", None)
        if "retired" in entry:
            entry["successor"] = rng.choice(["=a", PAGE])
        if depth < 2 and rng.random() < 0.3:
            entry["names"] = random_names(rng, depth=depth + 1, is_numbered="number" in entry)
        elif not entry.keys() & {"url", "paths", "services"}:
            entry["ref"] = ["=a", "@b*c"]
        names[label] = entry
    return names


def described(names):
    """All that the zones say. A space in a path is the same as its escape."""
    exported = json.loads(names("--format", "json").stdout)
    for name in exported:
        name["paths"] = {key.replace(" ", "%20"): url for key, url in name.get("paths", {}).items()}
    return exported


@pytest.mark.parametrize("seed", range(5))
def test_an_export_holds_no_formula_and_imports_again(hxri, publish, tmp_path, seed):
    rng = random.Random(seed)
    zones = {root: random_names(rng) for root in ("=", "@", "(+club)")}
    zones["xri:="] = {"a": {"url": PAGE, "number": ":1", "names": {"b": OTHER}}}
    names = publish(zones, append=rng.choice(["none", "query"]))
    before = described(names)
    exports = {kind: names("--format", kind).stdout_bytes for kind in ("csv", "json")}

    for row in csv.reader(io.StringIO(exports["csv"].decode(), newline="")):
        for cell in row:
            assert not cell.startswith(("\t", "\r"))
            start = unicodedata.normalize("NFKC", cell).lstrip(" \t\r\n\u200b\ufeff")
            assert not start.startswith(("=", "+", "-", "@"))

    for export in exports.values():
        (tmp_path / "export").write_bytes(export)
        names = publish({root: {} for root in zones})
        for number, root in enumerate(zones):
            result = hxri("import", "export", "--into", f"{number}.toml", "--under", root)
            assert result.exit_code == 0, result.stderr
        assert described(names) == before


def test_every_link_that_is_given_works(publish, new_proxy):
    names = publish({"=": {"r%26d": PAGE, "c%2B%2B": {"url": OTHER, "paths": {"p q": PAGE}}}})
    proxy = new_proxy(roots=[{"name": "=", "zone": "0.toml"}])
    links = [row["link"] for row in csv.DictReader(io.StringIO(names("--format", "csv").stdout))]
    assert [proxy.follow(link.removeprefix("/")) for link in links] == [PAGE, OTHER, PAGE]
    listed = names().stdout.split()
    assert listed == ["=r%26d", "xri://=c%252B%252B", "xri://=c%252B%252B/p%20q"]
    assert [proxy.follow(link) for link in listed] == [PAGE, OTHER, PAGE]
    assert [proxy.resolver.resolve(link).target for link in listed] == [PAGE, OTHER, PAGE]


EDITABLE = {
    "a": {"url": [PAGE, OTHER], "title": "A", "aliases": ["x"], "number": "!1", "ttl": 5},
    "b": {"url": PAGE, "retired": "Closed.", "successor": "=a", "names": {"c": PAGE}},
    "d": {"paths": {"e": PAGE}},
}


@pytest.fixture
def edited(hxri, publish, tmp_path):
    """Export, change cells in one row or drop columns, and import that with --replace."""

    def run(row_name, without=(), **cells):
        names = publish({"=": EDITABLE}, append="query")
        rows = list(csv.DictReader(io.StringIO(names("--format", "csv").stdout)))
        with (tmp_path / "edited.csv").open("w", newline="") as file:
            columns = [column for column in rows[0] if column not in without]
            writer = csv.DictWriter(file, columns, extrasaction="ignore")
            writer.writeheader()
            writer.writerows(row | cells if row["name"] == f"'{row_name}" else row for row in rows)
        result = hxri("import", "edited.csv", "--into", "0.toml", "--replace")
        assert result.exit_code == 0, result.output
        result.names = tomllib.loads((tmp_path / "0.toml").read_text())["names"]
        return result

    return run


@pytest.mark.parametrize(
    ("label", "cells", "changes"),
    [
        ("a", {}, {}),
        ("a", {"without": ("title", "mirrors", "state", "aliases")}, {}),
        ("a", {"title": "", "aliases": "y, z"}, {"title": None, "aliases": ["y", "z"]}),
        ("a", {"mirrors": ""}, {"url": PAGE}),
        ("a", {"append": ""}, {"append": "none"}),
        ("a", {"other_keys": ""}, {"ttl": None}),
        ("a", {"expires": "2001-01-01"}, {"expires": PAST}),
        ("a", {"state": "Inactive"}, {"inactive": True}),
        ("a", {"url": "", "mirrors": "", "ref": "=d"}, {"url": None, "ref": ["=d"]}),
        ("b", {"state": "active"}, {"retired": None, "successor": None}),
    ],
)
def test_a_changed_cell_of_an_export_takes_effect(edited, label, cells, changes):
    entry = {key: value for key, value in (EDITABLE[label] | changes).items() if value}
    result = edited(f"={label}", **cells)
    assert result.names == EDITABLE | {label: entry}
    assert result.stderr.endswith("left out: 0\n")


@pytest.mark.parametrize(
    ("name", "cells", "note"),
    [
        ("=a", {"number": ""}, "must stay"),
        ("=a", {"aliases": "d"}, "d belongs to another name"),
        ("=a", {"state": "retired"}, "give the reason"),
        ("=a", {"state": "paused"}, "is no state"),
        ("=a", {"state": ""}, "it has no state"),
        ("=a", {"expires": "31/01/2030"}, "2030-01-31"),
        ("=a", {"other_keys": '{"tll": 1}'}, "tll"),
        ("=a", {"link": "/=z"}, "a link cannot be set"),
        ("=b*c", {"state": "active"}, "the names above it"),
        ("=d/e", {"url": ""}, "it has no URL"),
        ("=d/e", {"title": "E"}, "a path has none"),
        ("=d/e", {"state": "inactive"}, "the state of its name"),
    ],
)
def test_a_changed_cell_that_cannot_take_effect_is_listed(edited, name, cells, note):
    result = edited(name, **cells)
    assert result.names == EDITABLE
    assert note in result.stderr


def test_every_key_of_an_entry_has_a_cell():
    carried = keys_in(dict.fromkeys(COLUMNS, "")).keys()
    assert carried == {field.name for field in fields(NameEntry)} - {"names", "zone", "paths"}


def test_an_alias_can_pass_to_another_name(hxri, publish, tmp_path):
    publish({"=": EDITABLE})
    rows = ["name,url,other_keys,aliases", f"a,{PAGE},,", f"new,{OTHER},,x", f"x*y,{PAGE},,"]
    (tmp_path / "edited.csv").write_text("\n".join(rows))
    assert "=x" in hxri("import", "edited.csv", "--into", "0.toml", "--replace").stdout
    names = tomllib.loads((tmp_path / "0.toml").read_text())["names"]
    assert names["new"] == {"url": OTHER, "aliases": ["x"], "names": {"y": PAGE}}


def test_unlisted_names_are_not_made_public_in_silence(hxri, publish, tmp_path):
    export = publish({"=": {"a": PAGE}}, listed=False)("--format", "csv").stdout
    (tmp_path / "export.csv").write_text(export)
    assert "has unlisted names" in hxri("import", "export.csv").stderr
