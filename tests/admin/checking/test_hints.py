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
        ('team.contact = "https://example.com/"', 'needs quotes: "team.contact"'),
        ('phone.number = "https://example.com/"', 'needs quotes: "phone.number"'),
        ('a = "/a",', "remove the , at the end"),
        ('a = "/a" // old', "a comment starts with #"),
        ('a \uff1d "/a"', "type a plain ="),
        ("a.expires = 31/12/2030", "year-month-day"),
        ("a.expires = 2030-02-30", "a real date"),
        ("a.ttl = 5m", "digits alone"),
        ("a.ttl = 1,000", "digits alone"),
        ("[names.a", "closing ]"),
        ("[names]", "heading stands twice"),
        ('a.title = "The "best" one"', "other kind"),
        ('a = { URL = "/a" }', "did you mean url?"),
        ("a.number = 1001", "put quotes around it"),
        ('a.inactive = "yes"', "true or false"),
        ('[names.a.services]\nurl = "/a"', "double brackets"),
        ('a = ["/a", "/b"]', "for mirrors"),
        ('"a/b" = "/a"', "paths table"),
        ('a = "https://example.com/a b"', "%20"),
        ('a = "https:/example.com"', "check the //"),
        ('a = "=b"', "use ref"),
        ('a.url."text/html" = "nope"', "url: for text/html: 'nope' is not a link"),
        ('a.url."text/html" = { url = "/", status = 303 }', "other keys go beside url"),
        ('a.services = [{ url."text/html" = "/" }]', "is for the url of a name"),
        ('a.paths.x = { url = "/", status = 410 }', 'write retired = "the reason"'),
        ('a = { url = "/", example = "x" }', "it is for an entry of paths"),
        ('a.paths.x = { url = "/", strict_paths = true }', "for a name or the top of the file"),
        ('a = { retired = "Left.", successor = "b" }', "with its root"),
        ("<<<<<<< HEAD", "merge conflict"),
    ],
)
def test_a_hint_names_the_real_cause(check, names, words):
    report = check(names)
    assert words in report
    assert "did you mean" in words or "did you mean" not in report


def test_a_name_that_is_held_in_reserve_may_have_a_contact(check):
    assert check('a = { number = "!1", contact = "https://example.com/" }') == ""
