import pytest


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
