"""The comparison of zones, held to what the real resolver answers before and after."""

import itertools
import random
import tomllib
from datetime import date

import pytest
import tomli_w

from hxri import Resolver
from hxri.admin.changes import compare, report, side_effects
from hxri.admin.offline import Link, OfflineResolver
from hxri.admin.zone_files import ZoneFiles
from hxri.descriptors.vocabulary import OPENID_2
from hxri.selection.patterns import PLACEHOLDER
from hxri.settings.loading import load_settings
from tests.support.checked_zones import ROOT, write_zones

SETTINGS = f'cache.url = "memory://"\n{ROOT}'
TOP, BELOW = "abcd", "xy"
NAMES = [
    f"={top}{below}"
    for top in (*TOP, "a2", "b2", "!1", "!2", "new")
    for below in ("", "*x", "*y", "*new")
]
PATH_KEYS = ["p", "P", "map", "Map", "p/{rest}", "{rest}", "{x}", "d/{n:digits}"]
TURTLE = "text/turtle"
REQUESTS = [
    *((path, None) for path in ("", "/p", "/P", "/map", "/MAP", "/p/7", "/f", "/f/7", "/7")),
    *((path, TURTLE) for path in ("", "/p", "/7")),
    *((path, None) for path in ("/7/7/7", "/d/7")),
    *(("", service_type) for service_type in (OPENID_2, "urn:feed")),
]


class Generator:
    """Makes zones in which no URL stands twice, so that a URL tells which entry answered."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self._numbers = itertools.count()

    def maybe(self, chance):
        return self.random.random() < chance

    def url(self):
        return f"https://example.com/{self.random.choice(['old', 'kept'])}/{next(self._numbers)}-"

    def by_type(self, url):
        return {"*/*": url, TURTLE: self.url()} if self.maybe(0.3) else url

    def path_entry(self, key):
        if self.maybe(0.1):
            return {"retired": "Gone."}
        entry = {"url": self.by_type(self.url() + "{rest}" * ("{rest}" in key))}
        return entry | ({"status": 301} if self.maybe(0.2) else {})

    def zone(self):
        return {label: self.entry(label) for label in TOP if self.maybe(0.9)}

    def entry(self, label):
        entry = {}
        if label in "ab":
            entry = {"aliases": [f"{label}2"], "number": f"!{TOP.index(label) + 1}"}
            entry = entry if self.maybe(0.8) else {}
        if self.maybe(0.15):
            closed = [{"retired": "Gone."}, {"inactive": True}, {"expires": date(2001, 1, 1)}]
            entry |= self.random.choice(closed)
        if self.maybe(0.25):
            return entry | {"ref": self.random.sample(["=a", "=b2", "=c", "=a*x", "=d*y"], 2)}
        if self.maybe(0.8):
            entry["url"] = self.by_type([self.url() for _ in range(self.random.randint(1, 2))])
        if self.maybe(0.2):
            entry["status"] = 303
        if self.maybe(0.2):
            entry["strict_paths"] = True
        if self.maybe(0.2):
            entry["append"] = "path"
        if self.maybe(0.5):
            keys = self.random.sample(PATH_KEYS, 2)
            entry["paths"] = {key: self.path_entry(key) for key in keys}
        if self.maybe(0.4):
            condition = self.random.choice([{"path": "f"}, {"type": "urn:feed"}])
            target = {"url": self.url()} if self.maybe(0.7) else {"ref": "=b"}
            entry["services"] = [condition | target]
        if "number" in entry and self.maybe(0.5):
            entry["openid"] = self.url()
        if label in TOP and self.maybe(0.6):
            entry["names"] = {below: self.entry(below) for below in BELOW if self.maybe(0.8)}
        return entry

    def edited_by_hand(self, zone):
        """Return the zone with one name, or one key of a name, made afresh or removed."""
        label = self.random.choice(TOP)
        old, fresh = zone.get(label, {}), self.entry(label)
        if "ref" not in old | fresh and self.maybe(0.7):
            key = self.random.choice(
                ["url", "paths", "services", "append", "names", "aliases", "status", "strict_paths"]
            )
            kept = {other: value for other, value in old.items() if other != key}
            fresh = kept | ({key: fresh[key]} if key in fresh else {})
        return {other: entry for other, entry in (zone | {label: fresh}).items() if entry}

    def command(self):
        name = self.random.choice(["=a", "=b", "=c", "=d", "=a2", "=a*x", "=b*y", "=c*new"])
        path = self.random.choice(PATH_KEYS)
        return self.random.choice(
            [
                ("set", name, self.url()),
                ("set", name, self.url(), "--force"),
                ("set", f"{name}/{path}", self.url()),
                ("set", name, self.url(), "--media-type", TURTLE),
                ("retire", name, "--reason", "Gone."),
                ("rename", name, name[:-1] + "new"),
                ("move", "https://example.com/old", "https://example.org/"),
            ]
        )


def save(folder, zone):
    folder.mkdir(exist_ok=True)
    (folder / "hxri.toml").write_text(SETTINGS)
    (folder / "zone.toml").write_text(tomli_w.dumps({"version": 1, "names": zone}))
    return folder


def files_in(folder):
    return ZoneFiles.from_settings(load_settings(folder / "hxri.toml"))


def resolutions_in(folder):
    found = {}
    with Resolver(folder / "hxri.toml") as resolver:
        for name in NAMES:
            alone = resolver.resolve(name)
            is_absent = alone.status.code in (221, 222, 224) and not alone.steps[-1].detours
            for path, kind in REQUESTS:
                asked = {"accept" if kind == TURTLE else "service_type": kind}
                found[name, path, kind] = (
                    alone if is_absent else resolver.resolve(name + path, **asked)
                )
    return found


def stems(urls):
    """Return the URLs as the zone has them, without what was appended or filled in."""
    return tuple(url.partition("-")[0] for url in urls)


def outcome(resolution):
    return stems(resolution.targets), resolution.redirect_status


def check_report(earlier, present):
    """Assert that the report and the resolver agree, and return the resolutions that differ."""
    changes = compare(files_in(earlier), files_in(present))
    before, after = resolutions_in(earlier), resolutions_in(present)
    differing = {
        link: (before[link], after[link])
        for link in before
        if outcome(before[link]) != outcome(after[link])
    }
    reported = {
        tuple((stems(each.urls), each.status) for each in (change.old, change.new))
        for change in changes
    }
    for link, (old, new) in differing.items():
        assert (outcome(old), outcome(new)) in reported, (link, report(changes))
    for change in changes:
        name, key, service_type, media_type, is_deep, _ = change.link
        path = key and "/" + PLACEHOLDER.sub("7/7/7" if is_deep else "7", key)
        link = name.removeprefix("xri://"), path, service_type or media_type
        if link in before:
            assert stems(before[link].targets) == stems(change.old.urls), str(change)
            assert stems(after[link].targets) == stems(change.new.urls), str(change)
    return differing


@pytest.mark.parametrize("seed", range(22, 30))
def test_every_link_that_an_edit_by_hand_changes_is_reported(tmp_path, seed):
    generator = Generator(seed)
    zone = generator.zone()
    edited = generator.edited_by_hand(generator.edited_by_hand(zone))
    check_report(save(tmp_path / "earlier", zone), save(tmp_path / "present", edited))


@pytest.mark.parametrize("seed", range(100, 110))
def test_a_command_reports_what_it_changes_and_changes_only_what_it_names(hxri, tmp_path, seed):
    generator = Generator(seed)
    zone = generator.zone()
    earlier, present = save(tmp_path / "earlier", zone), save(tmp_path, zone)
    while (done := hxri(*(command := generator.command()), "--all")).exit_code:
        assert tomllib.loads((present / "zone.toml").read_text())["names"] == zone

    lines = report(compare(files_in(earlier), files_in(present)), in_full=True)
    assert done.stdout.splitlines()[: len(lines)] == lines
    for (_, path, _), (old, new) in check_report(earlier, present).items():
        if command[0] == "move":
            moved = [url.replace("example.com/old", "example.org") for url in old.targets]
            assert list(new.targets) == moved
        elif command[0] == "rename":
            assert not old.ok
        else:
            name, _, key = command[1].partition("/")
            visited = [[hop.query for hop in each.hops] for each in (old, new)]
            assert any(passes_through(name, queries) for queries in visited)
            if key:
                assert (path.lower() + "{rest}").startswith("/" + key.lower().split("{")[0])


def passes_through(name, queries):
    """Return whether a resolution asked for the last label of `name`, in any spelling."""
    spellings = [{"*a", "*a2", "!1"}, {"*b", "*b2", "!2"}]
    label = "*" + name[1:].rpartition("*")[2]
    return not next((each for each in spellings if label in each), {label}).isdisjoint(queries)


@pytest.fixture
def changes(tmp_path):
    def between(earlier, present, **children):
        write_zones(tmp_path / "earlier", earlier, **children)
        write_zones(tmp_path, present, **children)
        return compare(files_in(tmp_path / "earlier"), files_in(tmp_path))

    return between


@pytest.mark.parametrize(
    ("earlier", "present", "line"),
    [
        ('a = "/a"', 'a = { url = "/a", append = "query" }', "/a (with the visitor's query)"),
        ('a = "/a"', 'a = { url = "/a", expires = 2999-01-01 }', "/a (until 2999-01-01 00:00 UTC)"),
        ('a = "/a"', 'a = { url = "/a", paths.x = "/x" }', "added  =a/x  /a (by default) -> /x"),
        ('a = "/a"', 'a = { url = "/a", status = 303 }', "moved  =a  /a (302) -> /a (303)"),
        (
            'a.paths."{n:digits}".url = { "text/html" = "/1", "a/b" = "/{n}" }',
            'a.paths."{n:digits}".url = { "text/html" = "/1", "a/b" = "/{n}.b" }',
            "moved  =a/{n:digits} [a/b]  /{n} -> /{n}.b",
        ),
        (
            'a.paths = { "{term}" = "/1", "{rest}" = "/2/{rest}" }',
            'a.paths = { "{term}" = "/1" }',
            "ended  =a/{rest}  /2/{rest} -> no destination",
        ),
        (
            'a.paths = { "{x}.ttl" = "/{x}" }',
            'a.paths = { "{x}.ttl" = "/{x}", "v{rest}" = { retired = "Gone." } }',
            "ended  =a/v{x}.ttl  /v{x} -> retired",
        ),
        (
            'a.url = { "text/html" = "/", "a/b" = "/b", "a/c" = "/c" }',
            'a.url = { "text/html" = "/", "a/c" = "/c", "a/b" = "/b" }',
            "moved  =a [a/b, a/c]  /b -> /c",
        ),
        ('a.ref = "@b*c"', 'a.ref = "@b*d"', "moved  =a  asked at @b*c -> asked at @b*d"),
        (
            'a.delegate = "http://127.0.0.1/1"',
            'a.delegate = "http://127.0.0.1/2"',
            "moved  =a [names below]  http://127.0.0.1/1 -> http://127.0.0.1/2",
        ),
        (
            'a.services = [{ media_type = "image/png", url = "/1" }, { url = "/a" }]',
            'a.services = [{ media_type = "image/png", url = "/2" }, { url = "/a" }]',
            "moved  =a [image/png]  /1 -> /2",
        ),
    ],
)
def test_a_change_in_words(changes, earlier, present, line):
    (change,) = changes(earlier, present)
    assert str(change).endswith(line)


def test_the_order_of_equal_patterns_is_a_change(changes):
    dash, line = 'a.paths."{x}-{y}" = "/1"\n', 'a.paths."{x}_{y}" = "/2"\n'
    assert "moved  =a/{x}_{y}-{y2}  /1 -> /2" in report(changes(dash + line, line + dash))
    apart = 'a.paths."a/{x}" = "/1"\n', 'a.paths."b/{x}" = "/2"\n'
    assert changes("".join(apart), "".join(reversed(apart))) == []


def test_a_pattern_names_the_links_that_it_takes_from_another(changes):
    old = 'a.paths."{x}.ttl" = "/{x}"\n'
    found = changes(old, old + 'a.paths."v{rest}" = "/v"')
    assert report(found)[0] == "moved  =a/v{x}.ttl  /v{x} -> /v"
    assert side_effects(found, [Link("xri://=a", "v{rest}")]) == []


def test_services_that_draw_lots_are_no_change(changes):
    tied = "a.services = [" + ", ".join(f'{{ url = "/{n}" }}' for n in range(9)) + "]"
    assert changes(tied, f'{tied}\na.title = "New"') == []


def test_a_path_does_not_name_its_twin_by_case(changes):
    found = changes('a.paths.map = "/1"', 'a.paths = { map = "/1", Map = "/2" }')
    refused = side_effects(found, [Link("xri://=a", "Map")])
    assert list(map(str, refused)) == ["ended  =a/MAP  /1 -> no destination"]


def test_only_what_differs_is_resolved(changes, monkeypatch):
    asked, answer = set(), OfflineResolver.answer
    monkeypatch.setattr(
        OfflineResolver, "answer", lambda self, link: asked.add(str(link)) or answer(self, link)
    )
    names = "".join(f'n{n} = "/n"\na.paths.p{n} = "/p"\n' for n in range(50))
    changes(names, names.replace('n7 = "/n"\na.paths.p7 = "/p"', 'n7 = "/m"\na.paths.p7 = "/q"'))
    assert asked == {"=", "=n7", "=a/p7"}


def test_an_unchanged_file_is_parsed_only_if_it_has_refs(tmp_path):
    for child, is_parsed in (('x = "bad"', False), ('x = "bad"\nr.ref = "=a"', True)):
        write_zones(tmp_path / "earlier", 'a = "/1"\nb.zone = "child.toml"', child=child)
        write_zones(tmp_path, 'a = "/2"\nb.zone = "child.toml"', child=child)
        found = compare(files_in(tmp_path / "earlier"), present := files_in(tmp_path))
        assert (bool(present.problems), len(found)) == (is_parsed, 1 + is_parsed)
