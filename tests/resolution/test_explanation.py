"""A success that may not be what was meant has a warning, and says what decided it."""

import pytest

from hxri.resolution.explanation import decisions
from tests.support.documents import OTHER, PAGE, delegation, endpoint, tag, xrds

BLOG = "https://example.com/types/blog"
ZONE = f"""
[names]
forward = {{ ref = "=atlas/map.pdf" }}
alias = {{ ref = "=atlas" }}
files = {{ url = "{PAGE}", append = "path" }}
mail = {{ url = "mailto:kim@example.com", append = "path" }}
atlas = {{ url = "{PAGE}", paths = {{ "map.pdf" = "{OTHER}", "old/{{rest}}" = "{OTHER}" }} }}

[names.kim]
url = "{PAGE}"
services = [
  {{ path = "(+contact)", ref = "=atlas" }},
  {{ path = "docs", url = "{OTHER}" }},
  {{ type = "{BLOG}", url = "{OTHER}", priority = 5 }},
  {{ type = "{BLOG}", url = "{PAGE}", priority = 10 }},
]
"""


def warnings(proxy, name, **parameters):
    result = proxy.resolve(name, **parameters)
    assert result["target"]
    return " ".join(result["warnings"])


def decided(proxy, name, **options):
    resolution = proxy.resolver.resolve(name, **options)
    return " ".join(decisions(resolution.request.criteria, resolution.steps))


def test_only_a_path_that_has_no_effect_is_a_warning(publish):
    proxy = publish(ZONE)
    used = ("atlas/", "atlas?a=1", "atlas/MAP.pdf", "atlas/old/1", "alias/map.pdf", "files/a")
    for name in (*used, "kim/Docs/", "kim/(+contact)"):
        assert warnings(proxy, f"={name}") == "", name
    for name in ("atlas/map.png", "alias/page", "mail/a", "kim/docs/more"):
        assert f"The path /{name.partition('/')[2]} was dropped" in warnings(proxy, f"={name}")


def test_a_fragment_does_not_hide_a_dropped_path(publish):
    proxy = publish(ZONE)
    assert "The path /map.png was dropped" in warnings(proxy, "=atlas/map.png#page=2")
    assert warnings(proxy, "=files/map.png#page=2") == ""


def test_a_path_that_a_type_outranks_is_not_said_to_be_unknown(publish):
    assert warnings(publish(ZONE), "=kim/docs", type=BLOG) == (
        "The path /docs was dropped: "
        "the service of =kim that was chosen for the type does not take it."
    )


def test_a_refs_own_path_is_a_warning(publish):
    assert "/map.pdf in the Ref of =forward was dropped" in warnings(publish(ZONE), "=forward")


def test_a_path_that_a_redirect_takes_is_not_dropped(net, proxy):
    net.serve("/people/*a", xrds(tag("Redirect", f"{net.url}/moved", append="path")))
    net.serve("/moved/x", xrds(endpoint()))
    assert warnings(proxy, "=a/x") == ""


def test_a_type_that_no_service_has_is_a_warning(publish):
    proxy = publish(ZONE)
    assert warnings(proxy, "=kim", type=BLOG) == ""
    assert f"No service of =atlas has the type {BLOG}" in warnings(proxy, "=alias", type=BLOG)


@pytest.fixture
def mirrors(net, new_authority, new_proxy):
    """Two servers that know =org*a and =org*b, and a proxy that may reach them."""
    servers = new_authority(), new_authority()
    net.serve("/people/*org", xrds(delegation(*(server.url for server in servers))))
    for server in servers:
        server.serve("/*a", xrds(endpoint()))
        server.serve("/*b", xrds(endpoint()))
    return *servers, new_proxy(fetch={"allow_private": [server.host for server in servers]})


def test_a_preferred_url_that_fails_or_is_passed_over_is_a_warning(mirrors):
    first, _, proxy = mirrors
    first.serve("/*a", status=500)
    assert f"{first.url}/*a answered HTTP 500" in warnings(proxy, "=org*a")
    assert f"not by the preferred {first.url}/*a" in warnings(proxy, "=org*a")
    assert f"not by the preferred {first.url}/*b" in warnings(proxy, "=org*b")


def test_a_denial_by_a_stand_in_is_a_warning_too(mirrors):
    first, _, proxy = mirrors
    first.serve("/*new", status=500)
    result = proxy.resolve("=org*new")
    assert result["status"]["name"] == "QUERY_NOT_FOUND"
    assert f"{first.url}/*new answered HTTP 500" in result["warnings"][0]


def test_a_mirror_of_equal_priority_is_not_passed_over(net, mirrors):
    first, second, proxy = mirrors
    net.serve("/people/*org", xrds(delegation(first.url), delegation(second.url)))
    assert {warnings(proxy, "=org*a") for _ in range(20)} == {""}


def test_a_stale_descriptor_is_a_warning(net, proxy, later):
    net.serve("/people/*a", xrds(endpoint()), cache_control="max-age=5, stale-if-error=100")
    assert warnings(proxy, "=a") == ""
    net.serve("/people/*a", status=503)
    later(10)
    assert "The descriptor of =a is stale" in warnings(proxy, "=a")


def test_a_ref_that_another_stands_in_for_is_a_warning(net, proxy):
    net.serve("/people/*a", xrds(tag("Ref", "=gone", priority=1), tag("Ref", "=b", priority=2)))
    net.serve("/people/*b", xrds(endpoint()))
    assert "The Ref of =a to xri://=gone failed" in warnings(proxy, "=a")


def test_what_decided_is_named(publish):
    proxy = publish(ZONE)
    assert decided(proxy, "=alias/old/1") == (
        "The Ref of =alias to =atlas was followed. "
        'The path matched the entry "old/{rest}" of =atlas.'
    )
    assert decided(proxy, "=kim", service_type=BLOG) == (
        f"Service 3 of =kim was chosen. It has the type that was asked for, {BLOG}. "
        "It ranks above service 4, which matches too."
    )


def test_the_nearest_of_many_paths_come_first_unless_the_zone_is_unlisted(publish):
    lines = "\n".join(f'"report-{number}.pdf" = "{PAGE}"' for number in range(500))
    zone = f'[names.a]\nurl = "{PAGE}"\n[names.a.paths]\n{lines}'
    rules = publish(zone).resolver.resolve("=a").found.rules
    assert (len(rules.paths), rules.nearest("/Report-371.pfd", 3)[0].key) == (500, "report-371.pdf")
    unlisted = publish(f"listed = false\n{zone}").resolver.resolve("=a").found.rules
    assert unlisted.nearest("/report-1.pdf", 3) == []
