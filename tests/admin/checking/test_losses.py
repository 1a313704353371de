import pytest

from tests.support.checked_zones import KIM, ROOT, write_zones

APPENDING = 'a = { url = "/a/", append = "path" }'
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
        (APPENDING, 'a = { url = "/a/", paths."{rest}" = "/a/{rest}" }'),
        ('a.paths."{rest}" = "/a/{rest}"', APPENDING),
        ('a.ref = "=b"\nb.names.c = "/c"', 'a.names.c = "/c"\nb.ref = "=a"'),
        (FILES, 'a.paths = { files = "/f", "files/{rest}" = "/f/{rest}" }'),
    ],
)
def test_a_change_that_keeps_every_link_passes(compare, earlier, present):
    assert compare(earlier, present) == ""


@pytest.mark.parametrize(
    ("earlier", "present", "words"),
    [
        (KIM, "", "=kim is gone"),
        (APPENDING, 'a = "/a/"', "=a/{rest} is gone; keep its append"),
        ('a.ref = "=b"\nb = "/b"', 'a.paths.x = "/x"\nb = "/b"', "=a has lost its url"),
        ('a.ref = "=b"\nb.names.c = "/c"', 'a.names.d = "/d"\nb.names.c = "/c"', "=a*c is gone"),
        ('"!1" = { url = "/", aliases = "a" }', '"!1" = { url = "/", aliases = "b" }', "=a to =b"),
        (KIM, KIM.replace('"k"', "[]"), "alias =k is gone"),
        (KIM, KIM.replace("cv", "bio"), "=kim*cv is gone"),
        (KIM, KIM.replace("!2", "!3"), "number =kim!2 is gone"),
        (KIM, KIM.replace('"k"', "[]") + '\nk = { url = "/k", names.x = "/x" }', "=k*cv is gone"),
        (KIM, KIM.replace("kim", "lee") + '\nkim.retired = "Left."', "passed from =kim to =lee"),
        ('a = { retired = "Left.", number = "!1" }', 'b = { url = "/", number = "!1" }', "passed"),
        ('a.retired = "Left."', "", "=a is gone"),
        ('a = "/a"', "a.inactive = true", "become inactive"),
        ('a = "/a"', 'a.paths.x = "/x"', "lost its url"),
        ('a.names.b = "/b"', 'a = "/a"', "=a*b is gone"),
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


def test_a_loss_is_reported_once_and_not_for_each_ref(compare):
    report = compare('a.ref = "=b"\nb.names.c = "/c"', 'a.ref = "=b"\nb.names.d = "/d"')
    assert report.count("error:") == 1
    assert "=b*c is gone" in report


def test_a_root_may_not_lose_its_endpoint(check, tmp_path):
    write_zones(tmp_path / "earlier", KIM, settings=ROOT + 'endpoint = "http://127.0.0.1/"')
    assert "lost its endpoint" in check(KIM, "--against", "earlier/hxri.toml")


def test_the_wrong_earlier_file_does_not_pass(hxri, tmp_path):
    write_zones(tmp_path, KIM)
    (tmp_path / "misspelt.toml").write_text(ROOT.replace("roots", "root"))
    for file, words in (("zone.toml", "is a zone file"), ("misspelt.toml", "did you mean roots?")):
        refused = hxri("check", "--against", file)
        assert refused.exit_code == 2
        assert words in refused.stderr
    (tmp_path / "empty.toml").touch()
    assert hxri("check", "--against", "empty.toml").exit_code == 0


def test_an_earlier_root_that_is_passed_over_is_mentioned(hxri, tmp_path):
    write_zones(tmp_path, KIM)
    write_zones(tmp_path / "earlier", KIM, settings=ROOT + ROOT.replace('"="', '"@"') + "x = 1")
    assert "not compared: earlier" in hxri("check", "--against", "earlier/hxri.toml").stderr


def test_a_faulty_root_is_not_also_called_gone(compare):
    assert compare(KIM, KIM, settings=ROOT + "x = 1").count("error:") == 1


@pytest.mark.parametrize(
    ("present", "allowed"),
    [
        ("", "=kim"),
        (KIM.replace('"k"', "[]"), "=K"),
        (KIM.replace("cv", "bio"), "=kim*cv"),
        (KIM.replace("kim", "lee") + '\nkim.retired = "Left."', "=!1"),
    ],
)
def test_a_loss_may_be_allowed(compare, present, allowed):
    assert compare(KIM, present, "--allow", allowed) == ""
    assert "error:" in compare(KIM, present, "--allow", "=other")


def test_an_allowed_path_does_not_allow_its_name(compare):
    earlier = 'a.paths = { x = "/x", y = "/y" }'
    assert compare(earlier, 'a.paths.y = "/y"', "--allow", "=a/x") == ""
    assert "=a/y is gone" in compare(earlier, 'a = "/a"', "--allow", "=a/x")


def test_a_change_of_login_provider_is_shown_and_passes(hxri, tmp_path):
    names = 'a = { url = "/a", number = "!1", openid = "https://example.com/login" }'
    write_zones(tmp_path / "earlier", names)
    write_zones(tmp_path, names.replace(".com", ".org"))
    done = hxri("check", "--against", "earlier/hxri.toml")
    assert done.exit_code == 0
    assert "=a [login]  https://example.com/login -> https://example.org/login" in done.stdout


def test_only_a_comparison_does_without_the_private_key(check, keys, tmp_path):
    settings = f"{ROOT}key = 'absent.pem'\ncertificate = '{keys[0].certificate_file}'"
    write_zones(tmp_path / "earlier", KIM, settings=settings)
    assert check(KIM, "--against", "earlier/hxri.toml", settings=settings) == ""
    assert "absent.pem" in check(KIM, settings=settings)


def test_a_zone_that_is_delegated_here_is_compared(check, tmp_path):
    settings = ROOT + '[[zones]]\nname = "@firm*team"\nzone = "team.toml"'
    write_zones(tmp_path / "earlier", "", settings=settings, team='a = "/a"')
    against = ("--against", "earlier/hxri.toml")
    assert "@firm*team*a is gone" in check("", *against, settings=settings, team="")
    assert "zone of @firm*team (XRI 2.0) is gone" in check("", *against)
