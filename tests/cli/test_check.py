import re
import sys
import unicodedata

import pytest
import tomli_w

from hxri.identifiers.tree import Syntax
from hxri.zones.entries import subsegment_of

ROOT = '[[roots]]\nname = "="\nzone = "zone.toml"\n'
KIM = 'kim = { url = "/k", number = "!1", aliases = "k", names.cv = { url = "/c", number = "!2" } }'
FILES = 'a.services = [{ path = "files", url = "/f", append = "path" }]'


def write(folder, names, settings=ROOT, **children):
    folder.mkdir(exist_ok=True)
    (folder / "hxri.toml").write_text(settings)
    for file, text in {"zone": names, **children}.items():
        (folder / f"{file}.toml").write_text(f"version = 1\n[names]\n{text}\n", encoding="utf-8")


@pytest.fixture
def check(hxri, tmp_path):
    def run(names, *options, **files):
        write(tmp_path, names, **files)
        result = hxri("check", *options)
        assert result.exit_code == (0 if result.stdout.startswith("No mistakes") else 1)
        return result.stdout if result.exit_code else ""

    return run


@pytest.fixture
def compare(check, tmp_path):
    def run(earlier, present, **files):
        write(tmp_path / "earlier", earlier)
        return check(present, "--against", "earlier/hxri.toml", **files)

    return run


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


@pytest.mark.parametrize(
    ("names", "words"),
    [
        ('a.ref = "=nobody"', "there is no =nobody"),
        ('a.ref = "=b*c"\nb = "/b"', "=b has no names below it"),
        ('a.ref = "=b"\nb.ref = "=a"', "loop (=b -> =a -> =b)"),
        ('a.ref = "=a*b"', "loop"),
        ('a.services = [{ path = "x", ref = "=a" }]', "loop"),
        ('a.ref = "=b*c"\nb = { retired = "Left.", names.c = "/c" }', "=b is retired"),
        ('a.ref = "=b"\nb.inactive = true', "=b is inactive"),
        ('a = { retired = "Left.", successor = "=b" }', "successor =b leads nowhere"),
        ("\n".join(f'n{n}.ref = "=n{n + 1}"' for n in range(11)) + '\nn11 = "/"', "more than 10"),
    ],
)
def test_a_pointer_to_nowhere_is_a_mistake(check, names, words):
    assert words in check(names)


def test_pointers_that_work_or_leave_this_server_pass(check):
    names = """
        a.ref = "=K!2"
        b.ref = "=c*cv"
        c.ref = "xri://=!1"
        d.ref = "@elsewhere"
        e.ref = "=f*x"
        f.delegate = "http://127.0.0.1/"
        g = { retired = "Left.", successor = "https://example.com/" }
    """
    assert check(KIM + names) == ""
    assert check('a.ref = "=b"', settings=ROOT + 'fallback = "http://127.0.0.1/"') == ""


def test_following_the_policys_advice_breaks_no_link(check, compare):
    """With every character that is ASCII, a space, a format control, or folds to punctuation."""
    labels = ["(+r&d)", "(+a_b)", "(https://example.com/)", "İ_ς", "x%26y&z"]
    for code in range(sys.maxunicode // 8):
        character = chr(code)
        folded = unicodedata.normalize("NFKC", character)
        is_punctuation = any(each.isascii() and not each.isalnum() for each in folded)
        if is_punctuation or unicodedata.category(character) in ("Cf", "Zs"):
            labels.append(f"n{code}{character}x")
    earlier = {label: "/" for label in labels if is_a_name(label)}
    advice = check(tomli_w.dumps(earlier))
    present = dict(earlier)
    for number, line in enumerate(advice.removesuffix("\n").split("\n")):
        label = re.search(r"zone.toml: name (.*?): ", line)[1]
        label = re.sub(r"\\u(\w{4})", lambda code: chr(int(code[1], 16)), label)
        del present[label]
        if respelled := re.search(r'Write "(.*)"\.$', line):
            present[respelled[1]] = "/"
        else:
            assert "among its aliases" in line
            present[f"renamed{number}"] = {"url": "/", "aliases": [label]}
    assert 'Write "n38%26x"' in advice
    assert compare(tomli_w.dumps(earlier), as_entries(present)) == ""


def as_entries(names):
    return tomli_w.dumps({"names": names}).removeprefix("[names]")


def is_a_name(label):
    try:
        return bool(subsegment_of(label, Syntax.V2))
    except ValueError:
        return False


def test_the_advice_is_never_another_names_spelling(check):
    assert "Write" not in check('"r&d" = "/a"\n"r%26d" = "/b"')


@pytest.mark.parametrize(
    ("names", "words"),
    [
        ('reading.list = "/a"', 'needs quotes: "reading.list"'),
        ('www.example.com = "/a"', 'needs quotes: "www.example.com"'),
        ('a = "/a"\na.b = "/b"', "a name with a dot lacks its quotes"),
        ('[names.a]\nulr = "/a"', "did you mean url?"),
        ('[names.a]\nurl = "/a"\nlist = "/b"', "just below [names]"),
        ('[[names.a.services]]\nurl = "/a"\nb = "/b"', "just below [names]"),
        ('[names.a.paths]\nmap.v2.pdf = "/a"', 'a path with a dot needs quotes: "map.v2.pdf"'),
        ('a\xa0= "/a"', "U+00A0 (no-break space)"),
        ('\u200ba = "/a"', "U+200B"),
        ('"a\u200b" = "/a"', "U+200B"),
        ('a = "\xa0https://example.com/"', "U+00A0"),
        ("a = \u201c/a\u201d", "typographic quotes"),
        ('a = "/a\u201d', "typographic quotes"),
        ('a = "/a', "closing quote is missing"),
        ("a = https://example.com/", "needs quotes around it"),
        ('a: "/a"', 'name = "value"'),
        ('café = "/a"', "needs straight quotes"),
        ("a.inactive = True", "lower case"),
        ('a.zone = "zones\\people.toml"', "backslash"),
        ('a.zone = "zones\\team.toml"', "backslash"),
        ("```", "Markdown"),
        ('a.ttl = "300"', "remove the quotes"),
        ("<<<<<<< HEAD", "merge conflict"),
    ],
)
def test_a_hint_names_the_real_cause(check, names, words):
    report = check(names)
    assert words in report
    assert "did you mean" in words or "did you mean" not in report
