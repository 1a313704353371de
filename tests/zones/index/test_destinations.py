"""From a page to its link."""

from urllib.parse import quote

import pytest

from tests.support.pages import links, words

SITE = "https://example.com"
ZONE = f"""
[names]
maps = "{SITE}/maps"
zurich = "{SITE}/wiki/Zürich"
guides = {{ url = "{SITE}/guides", append = "local" }}
named = {{ url = "{SITE}/people/", append = "authority" }}
mirrored.url = ["{SITE}/first", "{SITE}/second"]
home = "/welcome"
me = {{ url = "{SITE}/me", number = "!1", openid = "{SITE}/login" }}
onto.url = {{ "text/html" = "{SITE}/doc", "application/rdf+xml" = "{SITE}/onto.rdf" }}
tied.services = [{{ url = "{SITE}/heads" }}, {{ url = "{SITE}/tails" }}]

[names.atlas]
url = "{SITE}/atlas"
services = [{{ path = "(+contact)", url = "{SITE}/contact" }}]

[names.atlas.paths]
"old map.pdf" = "{SITE}/v2/map.pdf"
"sheets/{{rest}}" = "{SITE}/view?sheet={{rest}}"
"sheets/7" = "{SITE}/seven"
"{{v:version}}/{{module}}" = "{SITE}/m/{{module}}/{{v}}.ttl"
"term_{{rest}}" = "{SITE}/terms#{{rest}}"
"any/{{rest}}" = "{SITE}/anything"
"""


@pytest.fixture
def site(publish):
    return publish(ZONE)


def found(proxy, url, member="names"):
    rows = proxy.get(f"/api/names?url={quote(url, safe='')}").json[member]
    return [row["link"].removeprefix("http://localhost/") for row in rows]


@pytest.mark.parametrize(
    ("page", "link"),
    [
        ("/maps", "=maps"),
        ("/wiki/Z%C3%BCrich", "=zurich"),
        ("/guides", "=guides"),
        ("/guides/a/b.html?x=1", "=guides/a/b.html?x=1"),
        ("/people/=named", "=named"),
        ("/first", "=mirrored"),
        ("/doc", "=onto"),
        ("/onto.rdf", "=onto?_xrd_m=application/rdf+xml"),
        ("/login", "=me?_xrd_t=http://specs.openid.net/auth/2.0/signon"),
        ("/contact", "=atlas/(+contact)"),
        ("/v2/map.pdf", "=atlas/old%20map.pdf"),
        ("/view?sheet=A%267", "=atlas/sheets/A%267"),
        ("/m/core/1.2.ttl", "=atlas/1.2/core"),
        ("/terms#River", "=atlas/term_River"),
    ],
)
def test_the_link_that_is_found_leads_to_the_page(site, page, link):
    assert found(site, SITE + page) == [link]
    assert site.follow(link) == SITE + page


@pytest.mark.parametrize(
    "page", ["/view?sheet=7", "/second", "/heads", "/anything", "/m/core/x.ttl", "/guides/../x"]
)
def test_no_link_is_offered_that_would_lead_elsewhere(site, page):
    assert found(site, SITE + page) == found(site, SITE + page, "near") == []


@pytest.mark.parametrize(
    "url", ["HTTPS://Example.com:443/wiki/./Zürich", f"{SITE}/%77iki/Z%c3%bcrich"]
)
def test_urls_are_compared_in_normal_form(site, url):
    assert found(site, url) == ["=zurich"]


@pytest.mark.parametrize(
    ("url", "link"),
    [
        *((f"{SITE}/maps{end}", "=maps") for end in ("/", "#top", "?utm_source=a&fbclid=b")),
        ("http://example.com/maps", "=maps"),
        (f"{SITE}/view?sheet=A7&utm_medium=mail#top", "=atlas/sheets/A7"),
        ("http://example.com/guides/a", "=guides/a"),
    ],
)
def test_a_page_that_is_spelled_a_little_differently_is_near(site, url, link):
    assert (found(site, url), found(site, url, "near")) == ([], [link])
    answer = site.get(f"/names?q={quote(url, safe='')}")
    assert "No link leads to exactly" in words(answer)
    assert f"/{link}" in links(answer)


def test_a_page_of_this_server(site):
    assert found(site, "http://localhost/welcome") == found(site, "/welcome") == ["=home"]


def test_an_inherited_append_counts_and_an_unlisted_zone_does_not(publish, save):
    save(f'names.b = "{SITE}/b"', "child.toml")
    for header, expected in [("", []), ('append = "path"', ["=a*b/c"])]:
        assert found(publish(f'{header}\nnames.a.zone = "child.toml"'), f"{SITE}/b/c") == expected
    unlisted = publish('append = "path"\nlisted = false\nnames.a.zone = "child.toml"')
    assert found(unlisted, f"{SITE}/b/c") == found(unlisted, f"{SITE}/b") == []


def test_the_longest_of_many_patterns_is_tried_first(publish):
    others = "".join(f'names.n{n}.paths."{{x}}" = "{SITE}/{{x}}.{n}"\n' for n in range(300))
    proxy = publish(f'{others}names.z.paths."{{x}}" = "{SITE}/deep/{{x}}"')
    assert found(proxy, f"{SITE}/deep/a") == ["=z/a"]
