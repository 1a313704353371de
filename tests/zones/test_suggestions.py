"""Did you mean."""

import random
import string
from urllib.parse import quote

import pytest

from hxri.budget import BudgetLimits
from hxri.zones import suggestions
from tests.support.documents import PAGE, delegation, endpoint, xrds
from tests.support.pages import page
from tests.support.proxy import write_settings

PEOPLE = f"""
[names]
library = {{ url = "{PAGE}", aliases = "bibliothek", number = "!1001", names.maps = "{PAGE}" }}
"café" = "{PAGE}"
"mary.smith" = "{PAGE}"
"inc." = "{PAGE}"
resume = "{PAGE}"
atlas.paths."map.pdf" = "{PAGE}"
staff = {{ url = "{PAGE}", zone = "staff.toml" }}
off.inactive = true
"old.maps".retired = "Merged."
lapsed = {{ url = "{PAGE}", expires = 2020-01-01 }}
"r&d" = "{PAGE}"
people.ref = "=staff"
lib.ref = "=library"
"""
ROOTS = [{"name": "=", "zone": "people.toml"}, {"name": "@", "zone": "firms.toml"}]


@pytest.fixture
def site(new_proxy, save):
    save(PEOPLE, "people.toml")
    save(f'names.acme = "{PAGE}"', "firms.toml")
    save(f'listed = false\nnames.payroll.names.june = "{PAGE}"', "staff.toml")
    return new_proxy(roots=ROOTS)


def offered(answer):
    return [link.text_content() for link in page(answer).xpath("//*[@class='suggestions']/a")]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *((f"=library{end}", "=library") for end in (".", ")", ").", ",", "!", "…", "”", "\u200b")),
        *((f"=library{end}", "=library") for end in ("&gt;", "](x)", ", and", "'s", "&utm=1")),
        *((wrapped.format("=library"), "=library") for wrapped in ('"{}"', "({})", "«{}»", "*{}*")),
        *((f"=library{end}", "=library") for end in ("—see", "\\", "...and", "%29", "%C2%A0")),
        *((wrapped.format("=library"), "=library") for wrapped in ("&lt;{}&gt;", "**{}**", "> {}")),
        *((wrapped.format("=library"), "=library") for wrapped in ("see {}.", "at ({})", "={}")),
        ("=lib=\r\nrary", "=library"),
        ("=lib\n> rary", "=library"),
        ("=r&amp;d", "=r&d"),
        ("=cafÃ©", "=café"),
        ("=caf%E9", "=café"),
        ("=librray/%E9", "=library/%E9"),
        ("=mary+smith", "=mary.smith"),
        *((f"=library{mark}maps", "=library*maps") for mark in (".", " ", "**")),
        ("*library", "=library"),
        ("<xri://=library>", "=library"),
        ("<https://proxy.example/=library>.", "=library"),
        ("=lib\nrary", "=library"),
        ("=Mary Smith", "=mary.smith"),
        ("=marysmith", "=mary.smith"),
        ("=inc.)", "=inc."),
        ("=librray", "=library"),
        ("=bibliotek", "=library"),
        ("=cafe", "=café"),
        ("=résumé", "=resume"),
        ("library", "=library"),
        ("acme", "@acme"),
        ("acne", "@acme"),
        ("=acme", "@acme"),
        ("=libary*mpas/a?b=c", "=library*maps/a?b=c"),
        ("=library*nothing.like.it", "=library"),
        ("=café*a*b", "=café"),
        ("=atlas/mpa.pdf", "=atlas/map.pdf"),
        ("=!1001.", "=!1001"),
        ("=library).?a=b", "=library?a=b"),
    ],
)
def test_the_likeliest_name_is_offered_everywhere_and_never_followed(site, typed, meant):
    result = site.resolve(typed)
    assert (result["suggestion"], result["target"]) == (meant, None)
    inspected = site.get(f"/inspect?xri={quote(typed)}")
    assert typed.isalpha() or offered(inspected)[0] == meant  # a word alone is searched for
    if "?" not in typed:
        answer = site.get("/" + quote(typed, safe="=*!/()"))
        assert answer.status_code in (400, 404)
        assert offered(answer)[0] == meant


@pytest.mark.parametrize("typed", ["=zebra", "=!1002", "=of", "=off.", "=", "@", "=atlas/x"])
def test_nothing_is_offered_where_nothing_is_near(site, typed):
    assert site.resolve(typed)["suggestions"] == []


@pytest.mark.parametrize("path", ["/wp-admin", "/a/b/c", "/" + "x" * 3000, "/%00", "/%ED%A0%80"])
def test_other_paths_are_plain_404s(site, proxy, path):
    for answer in (site.get(path), proxy.get(path)):
        assert (answer.status_code, offered(answer)) == (404, [])


@pytest.mark.parametrize(
    "typed",
    [
        *("=staff*payrol", "=staf*payroll", "staff*payroll", "=staff*payroll*jume"),
        *("=peopel*payroll", "=staff.payroll", "=staff*payroll*jume."),
    ],
)
def test_an_unlisted_name_is_never_guessed(site, typed):
    names = [
        *site.resolve(typed)["suggestions"],
        *offered(site.get(f"/names?q={quote(typed)}")),
        *offered(site.get("/" + quote(typed, safe="=*/)"))),
    ]
    assert [name for name in names if "pay" in name] == []


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("=staff*payroll*june).", "=staff*payroll*june"),
        ("=people*payroll*june)", "=people*payroll*june"),
        ("=Old maps", "=old.maps"),
        ("=lapsed.", "=lapsed"),
    ],
)
def test_ones_own_text_is_offered_mended_even_if_unlisted_or_retired(site, typed, meant):
    assert site.resolve(typed)["suggestions"][0] == meant


@pytest.mark.parametrize(
    "link",
    ["/maps).", "/maps%22.", "/ma%E2%80%8Bps", "/maps%7B%7D", "/mpas", "/%22maps%22", "/[maps]"],
)
def test_a_short_link_is_mended_as_a_name_is(publish, link):
    proxy = publish(f'names.lib.names.maps = "{PAGE}"', proxy={"default_parent": "=lib"})
    assert offered(proxy.get(link)) == ["=lib*maps"]


def test_only_what_leads_somewhere_is_offered(publish):
    proxy = publish(
        f'strict_paths = true\nnames.atlas = "{PAGE}"\nnames.empty.title = "Empty"\n'
        'names.broken.ref = "=nowhere"'
    )
    assert proxy.resolve("=atlsa/nothing")["suggestions"] == ["=atlas"]
    for typed in ("=empty.", "=emtpy", "=empty*x", "=broken)", "=brokne"):
        assert proxy.resolve(typed)["suggestions"] == []


def test_another_servers_parent_with_no_destination_is_not_offered(net, proxy):
    net.serve("/people/*a", xrds(delegation(f"{net.url}/a/")))
    assert proxy.resolve("=a*b")["suggestions"] == []


def test_a_url_that_matches_nothing_is_not_respelled(site):
    assert offered(site.get("/names?q=https://example.com/nothing")) == []


@pytest.mark.parametrize("target", ["/forms?xri=acme", "/names?q=acne", "/?xri=**@acme**"])
def test_every_box_offers(site, target):
    assert offered(site.get(target)) == ["@acme"]


@pytest.mark.parametrize("typed", ["=old.mpas", "=old*maps", "=lapsd"])
def test_a_name_that_has_ended_is_not_guessed(site, typed):
    assert site.resolve(typed)["suggestions"] == []


@pytest.mark.parametrize("typed", ["Two words", "=library/(+menu", "=a/b_(c)", "=library?b[]=1"])
def test_the_forms_page_offers_a_valid_spelling(site, typed):
    [spelling] = offered(site.get(f"/forms?xri={quote(typed)}"))
    assert site.api("forms", xri=spelling).json["valid"]


def test_a_link_that_was_escaped_as_latin_1(site):
    assert offered(site.get("/=caf%E9")) == ["=café"]


def test_the_command_offers(site, hxri, tmp_path):
    config = ("--config", write_settings(tmp_path, roots=ROOTS))
    assert "Did you mean =library" in hxri("resolve", "=librray", *config).stderr
    assert "Did you mean =library" in hxri("forms", "<=library>").stderr


def test_the_command_says_no_to_a_retired_name(hxri):
    result = hxri("resolve", "=gazetteer")
    assert (result.exit_code, "Its successor is =atlas" in result.stderr) == (1, True)


@pytest.mark.parametrize(("target", "status"), [("/acme", 404), ("/?xri=**@acme**", 400)])
def test_guessing_stops_when_it_has_cost_too_much(site, monkeypatch, target, status):
    monkeypatch.setattr(suggestions, "_LIMITS", BudgetLimits(processor_seconds=-1))
    answer = site.get(target)
    assert (answer.status_code, offered(answer)) == (status, [])


def test_refs_that_go_round_in_a_circle_offer_nothing_below_them(publish):
    proxy = publish('names.a.ref = "=b"\nnames.b.ref = "=a"')
    assert proxy.resolve("=a*c)")["suggestions"] == []


def test_another_servers_names_are_offered_without_a_guess_being_fetched(net, proxy):
    net.serve("/people/*a", xrds(endpoint(), delegation(f"{net.url}/a/")))
    assert proxy.resolve("=a*b.")["suggestions"] == ["=a*b", "=a"]
    assert [hop["query"] for hop in proxy.resolve("=a*b.")["trace"]] == ["*a", "*b."]
    assert proxy.resolve("=b")["suggestions"] == []


def test_any_one_slip_is_found_among_many_similar_names(publish):
    draw = random.Random(1)
    names = [f"river{draw.randrange(10**8):08}map" for _ in range(3000)]
    proxy = publish("".join(f'names.{name} = "{PAGE}"\n' for name in set(names)))
    for name in draw.sample(names, 40):
        at, letter = draw.randrange(len(name) - 1), draw.choice(string.ascii_lowercase)
        slips = (letter, letter + name[at : at + 2], name[at + 1], name[at + 1] + name[at])
        typed = name[:at] + draw.choice([slips[0] + name[at + 1], *slips[1:]]) + name[at + 2 :]
        assert typed == name or f"={name}" in proxy.resolve(f"={typed}")["suggestions"]


@pytest.mark.parametrize("typed", ["atlas//sheets", "xri:=atlsa//"])
def test_an_xri_1_name_is_offered_with_a_path_that_its_grammar_refuses(publish, typed):
    answer = publish(f'names.atlas = "{PAGE}"', root={"syntax": "1.0"}).get(f"/{typed}")
    assert answer.status_code == 404
    assert offered(answer)[0].startswith("xri:=atlas//")
