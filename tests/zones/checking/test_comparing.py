import pytest

from tests.support.checked_zones import KIM, ROOT

FILES = 'a.services = [{ path = "files", url = "/f", append = "path" }]'


@pytest.mark.parametrize(
    ("earlier", "present"),
    [
        (KIM, KIM.replace("kim", "kimberly").replace('"k"', '["k", "kim"]')),
        (KIM, KIM.replace("kim", "kimberly") + '\nkim.ref = "=kimberly"'),
        (KIM, 'kim = { retired = "Left.", number = "!1", aliases = "k" }'),
        ('a = "/a"', 'a = { url = "/a", expires = 2001-01-01 }'),
        ("a.inactive = true", ""),
        ('"r&d" = "/a"', '"R%26D" = "/b"'),
        ('a.names.b = "/b"', 'a.ref = "=c"\nc.names.b = "/b"'),
        ('a.names.b = "/b"', 'a.delegate = "http://127.0.0.1/"'),
        ('a.paths."x/é.pdf" = "/a"', 'a.paths."X/{rest}" = "/a/{rest}"'),
        ('a.paths."x/y{rest}" = "/a"', 'a.paths."{rest}" = "/a/{rest}"'),
        ('a.paths."files/{rest}" = "/a"', FILES),
        (FILES, 'a.paths = { files = "/f", "files/{rest}" = "/f/{rest}" }'),
    ],
)
def test_a_change_that_keeps_every_link_passes(compare, earlier, present):
    assert compare(earlier, present) == ""


@pytest.mark.parametrize(
    ("earlier", "present", "words"),
    [
        (KIM, "", "=kim is gone"),
        (KIM, KIM.replace('"k"', "[]"), "alias =k is gone"),
        (KIM, KIM.replace("cv", "bio"), "=kim*cv is gone"),
        (KIM, KIM.replace("!2", "!3"), "number =kim!2 is gone"),
        (KIM, KIM.replace('"k"', "[]") + '\nk = { url = "/k", names.x = "/x" }', "=k*cv is gone"),
        (KIM, KIM.replace("kim", "lee") + '\nkim.retired = "Left."', "passed from =kim to =lee"),
        ('a = { retired = "Left.", number = "!1" }', 'b = { url = "/", number = "!1" }', "passed"),
        ('a.retired = "Left."', "", "=a is gone"),
        ('a = "/a"', "a.inactive = true", "become inactive"),
        ('a = "/a"', 'a.paths.x = "/x"', "lost its url"),
        ('a.names.b = "/b"', 'a = "/a"', "lost the names below"),
        ('a.delegate = "http://127.0.0.1/"', 'a = "/a"', "lost the names below"),
        ('a.paths.x = "/x"', 'a = "/a"', "=a/x is gone"),
        ('a.paths."x{rest}" = "/x"', 'a.paths = { x = "/", "xy{rest}" = "/" }', "=a/x{rest} is"),
        (FILES, 'a.paths.files = "/f"', "=a/files/{rest} is gone"),
        (FILES, FILES.replace("files", "file"), "=a/files is gone"),
    ],
)
def test_a_change_that_breaks_a_link_fails(compare, earlier, present, words):
    assert words in compare(earlier, present)


def test_names_may_move_between_files(compare):
    assert compare('a.names.b = "/b"', 'a.zone = "child.toml"', child='b = "/b"') == ""
    assert "=a*b is gone" in compare('a.names.b = "/b"', 'a.zone = "child.toml"', child="")


def test_a_root_may_not_vanish(compare):
    assert "zone of = (XRI 2.0) is gone" in compare(KIM, KIM, settings=ROOT.replace('"="', '"@"'))


def test_aliases_at_every_level_do_not_multiply_the_report(compare):
    tables = "".join(f'[names.a{".names.a" * n}]\naliases = ["b", "c"]\n' for n in range(25))
    assert compare(tables + 'paths.x = "/x"', tables).count("error:") == 1


def test_a_faulty_entry_is_not_also_called_gone(compare):
    assert compare('a = "/a"', 'a = "nowhere"\nb.ref = "=a"').count("error:") == 1


def test_earlier_files_that_cannot_be_read_do_not_pass(compare, hxri):
    assert compare('a = "nowhere"', 'a = "/a"') == ""
    assert "cannot compare" in compare("a = ", 'a = "/a"')
    assert hxri("check", "--against", "missing.toml").exit_code == 2
    assert "compared with itself" in hxri("check", "--against", "hxri.toml").stderr
