import pytest

from hxri import check_iname


@pytest.mark.parametrize(
    ("name", "kind", "scope"),
    [
        ("=A.b-c:d", "personal", "global"),
        ("xri://@a*b%5F", "organisational", "community"),
        ("+花*(=b)", "general", "community"),
    ],
)
def test_valid_names(name, kind, scope):
    verdict = check_iname(name)
    assert (verdict.valid, verdict.kind, verdict.scope, verdict.problems) == (True, kind, scope, ())


@pytest.mark.parametrize(
    ("name", "problems", "suggestion"),
    [
        ("= A\u00a0\tb *c", 2, "=a.b*c"),
        ("@a_b~c,d", 3, "@a%5Fb%7Ec%2Cd"),
        ("=kim@example.com", 1, "=kim%40example.com"),
        ("=a＿b", 1, "=a%5Fb"),
        ("=a＊b", 1, "=a%2Ab"),
        ("=℀", 1, "=a%2Fc"),
        ("=％41", 1, "=%2541"),
        ("=5%%5f", 1, "=5%25%5F"),
        ("＝Ｋim", 1, "=kim"),
        ("=a\u202eb", 1, "=a%E2%80%AEb"),
        ("=100%", 1, "=100%25"),
        ("=a*(@b c)", 1, "=a*(@b.c)"),
        ("=a*(http://b)", 1, None),
        ("=a!1", 1, None),
        ("=a**b", 1, None),
        ("=", 1, None),
        ("name", 1, None),
        ("", 1, None),
    ],
)
def test_each_broken_rule_is_named(name, problems, suggestion):
    verdict = check_iname(name)
    assert (verdict.valid, len(verdict.problems), verdict.suggestion) == (
        False,
        problems,
        suggestion,
    )


@pytest.mark.parametrize("name", ["=!1", "@!1!2", "!!1"])
def test_i_numbers_are_recognised(name):
    assert check_iname(name).kind == "i-number"
