"""The warnings of `hxri check` about what other resolvers will get wrong."""

import re

import pytest

from tests.support.checked_zones import ROOT, write_zones

SITE = "https://example.com"
OLD_ROOT = f'{ROOT}syntax = "1.0"\n'


@pytest.fixture
def warnings(hxri, tmp_path):
    def run(names, *options, settings=ROOT):
        write_zones(tmp_path, names, settings)
        checked = hxri("check", *options)
        assert checked.exit_code == 0
        return [line for line in checked.stdout.splitlines() if line.startswith("warning: ")]

    return run


@pytest.mark.parametrize(
    ("url", "append", "elsewhere"),
    [
        ("/x?y=1", "path", "/x?y=1/a"),
        ("/x?y=1", "query", "/x?y=1?b"),
        ("/x?y=", "qxri", "/x?y==n/a?b"),
        ("/x#y", "local", "/x#y/a?b"),
        ("/x/#y", "authority", "/x/#y=n"),
    ],
)
def test_following_the_advice_on_a_url_keeps_its_links(warnings, publish, url, append, elsewhere):
    def targets(entry):
        proxy = publish(f"names.n = {{ {entry} }}")
        return proxy.follow("=n"), proxy.follow("=n/c/d")

    entry = f'url = "{SITE}{url}", append = "{append}"'
    (warning,) = warnings(f"n = {{ {entry} }}")
    assert f"zone.toml: =n: other resolvers will send =n/a?b to {SITE}{elsewhere}, not" in warning
    advised = warning.partition("or else ")[2]
    assert warnings(f"n = {{ {advised} }}") == []
    assert targets(advised) == targets(entry)


def test_a_final_slash_would_be_doubled(warnings):
    (warning,) = warnings(f'n.services = [{{ path = "a", url = "{SITE}/x/", append = "path" }}]')
    assert re.search(f'to {SITE}/x//a, not .* write "{SITE}/x", without', warning)


@pytest.mark.parametrize(
    "entry",
    [
        f'url = "{SITE}/x?y=1#z"',
        f'url = "{SITE}/x?y=", append = "path"',
        f'url = "{SITE}/x/", append = "qxri"',
        f'url = "{SITE}", append = "query"',
        'url = "HTTPS://bücher.example", append = "qxri"',
        'url = "/welcome", append = "local"',
        'url = "mailto:a@example.com?subject=b", append = "local"',
        f'url = "{SITE}/x#y", append = "local", retired = "Gone."',
        'ref = "@elsewhere/"',
    ],
)
def test_what_every_resolver_reads_alike_has_no_warning(warnings, entry):
    assert warnings(f"n = {{ {entry} }}") == []


@pytest.mark.parametrize("rest", ["/map.pdf", "?a=1", "#top"])
@pytest.mark.parametrize("entry", ['ref = "{}"', 'services = [{{ type = "urn:t", ref = "{}" }}]'])
def test_the_rest_of_a_ref_is_dropped(warnings, entry, rest):
    (warning,) = warnings(f'atlas = "{SITE}"\nn.' + entry.format(f"=atlas{rest}"))
    assert "leads to =atlas, and" in warning
    assert f'write url = "/=atlas{rest}"' in warning


@pytest.mark.parametrize(("append", "count"), [("authority", 1), ("qxri", 1), ("local", 0)])
def test_a_ref_loses_its_name_when_a_link_comes_back_for_paths(warnings, append, count):
    atlas = f'atlas = {{ url = "{SITE}/x", append = "{append}", paths.map = "{SITE}/map" }}'
    advised = 'url = "/=atlas", append = "local"'
    assert [advised in each for each in warnings(f'{atlas}\nn.ref = "=atlas"')] == [True] * count
    assert warnings(f"{atlas}\nn = {{ {advised} }}") == []


def test_xri_1_always_appends_and_has_only_xris_for_synonyms(warnings):
    names = f"""
        fine = {{ url = ["{SITE}/x/", "{SITE}"], synonyms = ["@:1", "xri:({SITE})"] }}
        n = {{ url = "{SITE}/x?y=1", synonyms = "{SITE}" }}
    """
    on_url, on_synonym = warnings(names, settings=OLD_ROOT)
    assert f"to {SITE}/x/?y=1/a?b, not" in on_url
    assert f'write "xri:({SITE})"' in on_synonym


def test_many_warnings_are_cut_short_and_show_no_password(warnings):
    entry = '{ url = "https://kim:secret@example.com/", append = "path" }'
    names = "\n".join(f"n{number} = {entry}" for number in range(25))
    assert "5 more" in warnings(names)[-1]
    assert len(in_full := warnings(names, "--all")) == 25
    assert "secret" not in in_full[0]
