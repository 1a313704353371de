import codecs
import itertools
import os
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from hxri.admin.editing import plans
from hxri.admin.zone_files import ZoneFiles
from hxri.settings.errors import ConfigError
from hxri.settings.loading import validate_settings

LAYOUTS = {
    "string": '[names]\n  a = "/a"  # one\n# two\nz = "/z"\n',
    "quoted": "[ 'names' ]\n\"\\u0061\" = '''/a''' # one\n# two",
    "inline": '[names]\na = { url = "/a", ttl = 5 }  # one\n# two\n',
    "all inline": 'names = { a = { url = "/a" }, z = "/z" } # one\n# two\n',
    "dotted inline": 'names = { a.url = "/a", z = "/z", a.ttl = 5 } # one\n# two\n',
    "dotted": '[names]\na.url = "/a" # one\nz = "/z"\na . ttl = 5 # two\n',
    "dotted from the top": 'names.a.url = "/a" # one\n# two\n',
    "table": '[names.a] # one\nurl = [\n "/a", # two ]\n "/m",\n]\n[names.z]\nurl = "/z"\n',
    "unordered": '[names.a.paths] # one\nx = "/x"\n[names]\nz = "/z"\n[names.a] # two\nttl = 5\n',
    "implied": '[names.a.paths] # one\nx = "/x" # two\n',
    "services": '[[names.a.services]] # one\nurl = "/s"\n[[names.a.services]]\nurl = "/t" # two\n',
    "misleading text": (
        '[names.a] # one\ndescription = """\n[names.b]\nurl = "#" \\""" """"\n'
        "expires = 2999-01-01 00:00:00Z # two\n"
    ),
    "no names": "# one\n# two\n",
}
CHANGES = [
    (["a"], {"url": ["/new", "/m"]}),
    (["a"], {"title": 'Say "\x1b\\é"\n', "ttl": None}),
    (["a"], {"paths": {"x": "/y", "map.pdf": "/map"}}),
    (["a"], {"services": [{"url": "/u"}]}),
    (["a", "b.c", "d"], {"url": "/d"}),
    (["new"], {"url": "/new", "title": "New"}),
]


@contextmanager
def editing(file, warnings=None):
    """Yield the document of a root's zone file, and then save it."""
    roots = {"roots": [{"name": "=", "zone": file.name}]}
    settings = validate_settings(roots, folder=file.parent, origin="")
    with plans.editing(lambda read: ZoneFiles.from_settings(settings, read)) as edit:
        yield edit.document(edit.before.configured[0].unread_zone)
        plan = edit.plan(named=None)
        given = plan.warnings + plan.save()
    if warnings is not None:
        warnings += given


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "zone.toml"
    path.write_text('version = 1\n[names]\nhome = "/"  # short\n')
    return path


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_two_changes_in_any_layout(file, layout):
    for changes in itertools.combinations(CHANGES, 2):
        file.write_text(f"version = 1\n{LAYOUTS[layout]}")
        with editing(file) as zone:
            for labels, keys in changes:
                zone.update(labels, keys)
        with editing(file) as zone:
            for labels, keys in changes:
                assert {key: zone.entry_at(labels).get(key) for key in keys} == keys
        assert "# one" in file.read_text()
        assert "# two" in file.read_text()


@pytest.mark.parametrize(
    ("before", "keys", "after"),
    [
        ("a   = '/a'  # c", {"url": "/b"}, 'a   = "/b"  # c'),
        ('a = "/a" # c', {"title": "T"}, 'a = { url = "/a", title = "T" } # c'),
        ("a = { url = '/a' }", {"title": "T"}, "a = { url = '/a', title = \"T\" }"),
        (' a = "/a" # c', {"paths": {"x": "/x"}}, ' a.url = "/a" # c\n a.paths.x = "/x"'),
        ('a.url = "/a"\na.ttl = 5 # c', {"ttl": None}, 'a.url = "/a"\n# c'),
        ('z = "/z"\n\n# c\n[names.y]', {"url": "/a"}, 'z = "/z"\na = "/a"\n\n# c\n[names.y]'),
    ],
)
def test_only_the_edit_shows_in_a_diff(file, before, keys, after):
    file.write_text(f"version = 1\n[names]\n{before}\n")
    with editing(file) as zone:
        zone.update(["a"], keys)
    assert file.read_text() == f"version = 1\n[names]\n{after}\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_encoding_and_line_ends_stay(file, encoding, mark, line_end):
    def saved(text):
        return codecs.encode(mark + text.replace("\n", line_end), encoding)

    file.write_bytes(saved('version = 1 # é\n\n[names]\na = "/a"'))
    with editing(file) as zone:
        zone.update(["b"], {"url": "/b"})
    assert file.read_bytes() == saved('version = 1 # é\n\n[names]\na = "/a"\nb = "/b"')


@pytest.mark.parametrize("layout", [name for name in LAYOUTS if name != "no names"])
def test_a_name_is_renamed_in_any_layout(file, layout):
    file.write_text(before := f"version = 1\n{LAYOUTS[layout]}")
    with editing(file) as zone:
        zone.rename(["a"], "b.c")
    names = tomllib.loads(before)["names"]
    names["b.c"] = names.pop("a")
    assert tomllib.loads(file.read_text())["names"] == names
    assert file.read_text().replace('"b.c"', "a") == before.replace('"\\u0061"', "a")


@pytest.mark.parametrize(
    "keys", [{"url": "javascript:alert(1)"}, {"aliases": "HOME"}, {"title": "\udcff"}]
)
def test_a_new_mistake_changes_nothing(file, keys):
    before = file.read_bytes()
    with pytest.raises(ConfigError), editing(file) as zone:
        zone.update(["a"], keys)
    assert file.read_bytes() == before
    assert list(file.parent.iterdir()) == [file]


def test_an_earlier_mistake_does_not_stop_an_edit(file):
    file.write_text('version = 1\n[names]\nbad = "nowhere"\n')
    with editing(file, warnings := []) as zone:
        zone.update(["a"], {"url": "/a"})
    assert 'a = "/a"' in file.read_text()
    assert "has other mistakes" in warnings[0]


def test_permissions_owner_and_symlink_stay(file):
    file.chmod(0o640)
    if os.geteuid() == 0:
        os.chown(file, 1234, 5678)
    before = file.stat()
    link = file.with_name("link.toml")
    link.symlink_to(file)
    with editing(link) as zone:
        zone.update(["a"], {"url": "/a"})
    after = file.stat()
    assert link.is_symlink()
    assert after.st_ino != before.st_ino
    assert (after.st_mode, after.st_uid, after.st_gid) == (0o100640, before.st_uid, before.st_gid)


def test_a_hard_link_that_breaks_is_mentioned(file):
    file.with_name("other.toml").hardlink_to(file)
    with editing(file, warnings := []) as zone:
        zone.update(["a"], {"url": "/a"})
    assert "breaks its hard link" in warnings[0]


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file to a foreign group")
def test_a_file_whose_group_the_user_is_not_in(file, monkeypatch):
    def refuse(*arguments):
        raise PermissionError

    os.chown(file, -1, 5678)
    file.chmod(0o664)
    monkeypatch.setattr(os, "chown", refuse)
    with editing(file, warnings := []) as zone:
        zone.update(["a"], {"url": "/a"})
    assert 'a = "/a"' in file.read_text()
    assert (file.stat().st_mode, "has left its group" in warnings[0]) == (0o100644, True)


def test_simultaneous_edits_all_land(file):
    def add(number):
        with editing(file) as zone:
            zone.update([f"n{number}"], {"url": "/"})

    with ThreadPoolExecutor(8) as editors:
        list(editors.map(add, range(40)))
    assert len(tomllib.loads(file.read_text())["names"]) == 41


def test_what_a_text_editor_saves_meanwhile_is_not_overwritten(file):
    with pytest.raises(ConfigError, match="meanwhile"), editing(file) as zone:  # noqa: PT012
        zone.update(["a"], {"url": "/a"})
        file.write_text("version = 1\n")
    assert file.read_text() == "version = 1\n"
