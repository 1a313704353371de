import pytest

from tests.support.checked_zones import write_zones
from tests.support.vocabulary import VOCABULARY


@pytest.mark.parametrize(
    ("names", "warning"),
    [
        ('a.services = [{ media_type = "a/b", url = "/{rest}.b" }]', "nothing fills in the {rest}"),
        ('a.paths.b = { retired = "Gone.", successor = "/{x}" }', "nothing fills in the {x}"),
        ('a = { paths."{x}" = "/", services = [{ path = "b", url = "/b" }] }', "hides service 1"),
        (
            'a = { url."a/b" = "/", services = [{ media_type = "a/b", url = "/b" }] }',
            "its url has a/b too",
        ),
        (
            'a.services = [{ media_type = "text/turtle", url = "/1" }, '
            '{ media_type = "application/rdf+xml", url = "/2" }]',
            "gets service 1 or service 2 by lot",
        ),
        ('a = { url."a/b" = "/", services = [{ url = "/b" }] }', "has a default, and hides"),
        ('a = { paths."{t}" = "/", services = [{ url = "/", append = "path" }] }', "hides service"),
        ('a.url."application/json" = "/a"', "proxy.json_by_accept = false"),
    ],
)
def test_a_trap_is_a_warning(hxri, tmp_path, names, warning):
    write_zones(tmp_path, names)
    done = hxri("check")
    assert (done.exit_code, warning in done.stdout) == (0, True)


def test_a_sound_vocabulary_has_none(hxri, tmp_path):
    write_zones(tmp_path, VOCABULARY.replace("[names]", ""))
    assert hxri("check").stdout.startswith("No mistakes")


@pytest.mark.parametrize(
    ("example", "fault"), [("map", "goes to 'map'"), ("a/b", "does not match")]
)
def test_an_example_must_be_taken_by_its_own_entry(check, example, fault):
    assert fault in check(
        f'a.paths = {{ "{{x}}" = {{ url = "/", example = "{example}" }}, map = "/" }}'
    )
