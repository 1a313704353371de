import pytest
from hypothesis import given
from hypothesis import strategies as st

from hxri import XRI, ConfigError
from hxri.descriptors.vocabulary import OPENID_2
from hxri.identifiers.tree import Syntax
from hxri.zones.labels import subsegment_of
from tests.support.documents import OTHER, PAGE, canonical, endpoint, last_status, texts, xrds
from tests.support.programs import wait_until

RICH = f"""
ttl = 1000
[names]
plain = "{PAGE}"
"Dotted.É" = "/welcome"
pointer = {{ ref = "=rich" }}
gone = {{ inactive = true, url = "{PAGE}", names = {{ below = "{PAGE}" }} }}
past = {{ url = "{PAGE}", ttl = 0 }}
over = {{ url = "{PAGE}", expires = 2001-01-01T00:00:00Z }}

[names.rich]
url = ["{PAGE}", "{OTHER}"]
append = "query"
number = "1"
aliases = "wealthy"
synonyms = ["@elsewhere"]
openid = "https://login.example.com/"
openid_local_id = "https://example.com/me?a&b"
services = [
  {{ type = "urn:t", url = "{PAGE}/second", priority = 2 }},
  {{ type = "urn:t", url = "{PAGE}/first", priority = 1 }},
  {{ path = "files", url = "{OTHER}", append = "path" }},
  {{ media_type = "image/png", url = "{PAGE}.png" }},
  {{ path = "(+plain)", ref = "=plain" }},
]
names.child = {{ url = "{OTHER}", number = "!B2" }}
"""


@pytest.mark.parametrize(
    ("name", "target"),
    [
        ("=plain/ignored", PAGE),
        ("=dotted.%C3%A9", "http://localhost/welcome"),
        ("=pointer", PAGE),
        ("=wealthy?q", f"{PAGE}?q"),
        ("=!1!b2", OTHER),
        ("=rich?_xrd_t=urn:t", f"{PAGE}/first"),
        ("=rich/files/a", f"{OTHER}/files/a"),
        ("=rich?_xrd_m=image/png", f"{PAGE}.png"),
        ("=rich/(+plain)", PAGE),
        (f"=rich?_xrd_t={OPENID_2}", "https://login.example.com/"),
        ("=gone", None),
        ("=gone*below", None),
        ("=over", None),
    ],
)
def test_what_a_zone_can_say(publish, name, target):
    assert publish(RICH).follow(name) == target


def test_identity_and_lifetimes(publish):
    proxy = publish(RICH)
    result = proxy.resolve("=rich*child")
    assert (result["canonical_id"], result["canonical_id_status"]) == ("=!1!B2", "verified")
    assert [hop["source"] for hop in result["trace"]] == ["zone", "zone"]
    assert proxy.resolve("=rich")["synonyms"] == ["!1", "*wealthy", "@elsewhere"]
    assert "https://example.com/me?a&b" in texts(proxy.xrds("=rich"), "LocalID")
    assert proxy.get("/=plain").headers["Cache-Control"].startswith("max-age=99")
    assert proxy.get("/=past").headers["Cache-Control"] == "no-store"
    assert proxy.code("=gone") == 224


def test_delegation_to_a_remote_authority(publish, net):
    net.serve("/*b", xrds(canonical("=!1!7"), endpoint()))
    text = f'names.a = {{ number = "!1", delegate = "{net.url}" }}'
    proxy = publish(text, fetch={"allow_private": [net.host]})
    assert last_status(proxy.xrds("=a*b"))["cid"] == "verified"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f'names.mary.smith = "{PAGE}"', 'needs quotes: "mary.smith"'),
        (f'names.a = {{ ulr = "{PAGE}" }}', "did you mean url?"),
        ('names.a = "example.com"', "name a: 'example.com' is not a link"),
        ("names.a = 1", "URL in quotes"),
        (f'a = "{PAGE}"', "names go under [names]"),
        (f'names."=a" = "{PAGE}"', "leave out the root"),
        (f'names."a*b" = "{PAGE}"', "one sub-segment"),
        (f'names.a = "{PAGE}"\nnames.A = "{PAGE}"', "name A: *a is taken by a"),
        ('names.a.number = "!1"\nnames.b.number = "1"', "!1 is taken by a"),
        ('names.a.names.b.number = "!1"', "name a > b: a number needs one on every name above"),
        (f'names.a.openid = "{PAGE}"', "need a CanonicalID"),
        ('names.a.services = [{ type = "t" }]', "services[1]: a service needs either url or ref"),
        ("names.a.expires = 2030", "should be a date"),
        ("names.a.expires = 9999-12-31T23:59:59-05:00", "out of range"),
        (f"ttl = {'9' * 5000}", "not valid TOML"),
        ('names.a = { url = "x", names.b = "y" }', "name a > b: 'y' is not a link"),
        ('names.a = "https://me:se/cret@h"', "'https://***@h'"),
        (f"names.{'a' * 1500}.names.{'b' * 1500} = {{}}", "too long"),
        ("names.a.ttl = -1", "ttl: should be greater than or equal to 0"),
        ("names.a = \u201cx\u201d", "line 2"),
    ],
    ids=lambda text: text[:30],
)
def test_mistakes_are_named(publish, text, message):
    with pytest.raises(ConfigError) as caught:
        publish(text)
    assert message in str(caught.value)
    assert ".toml" in str(caught.value)


@pytest.mark.parametrize(
    ("file", "message"),
    [("zone.toml", "cannot be its own child"), ("absent.toml", "absent.toml: cannot be read")],
)
def test_mistakes_in_child_files_are_named(publish, hxri, file, message):
    assert message in publish(f'names.a.zone = "{file}"').get("/healthz").text
    checked = hxri("check")
    assert (checked.exit_code, message in checked.output) == (1, True)


@pytest.mark.parametrize(("start", "message"), [("", "version = 1"), ("version = 2", "upgrade")])
def test_the_format_carries_a_version(new_proxy, tmp_path, start, message):
    (tmp_path / "zone.toml").write_text(start)
    with pytest.raises(ConfigError, match=message):
        new_proxy(roots=[{"name": "=", "zone": "zone.toml"}])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_files_as_editors_save_them(new_proxy, tmp_path, encoding):
    (tmp_path / "zone.toml").write_bytes(
        f'version = 1\r\nnames."é" = "{PAGE}"\r\n'.encode(encoding)
    )
    assert new_proxy(roots=[{"name": "=", "zone": "zone.toml"}]).resolve("=é")["target"] == PAGE


def test_edits_take_effect_and_a_broken_one_does_not(publish, tmp_path, caplog):
    child = tmp_path / "child.toml"
    child.write_text(f'version = 1\nnames.b = "{PAGE}"')
    proxy = publish('names.a.zone = "child.toml"')
    assert [proxy.follow("=a*b") for _ in range(3)] == [PAGE] * 3

    child.write_text('version = 1\nnames.b = "nonsense"')
    wait_until(lambda: "child.toml: name a > b" in proxy.get("/healthz").text)
    assert (proxy.get("/healthz").status_code, proxy.follow("=a*b")) == (200, PAGE)
    wait_until(lambda: "Keeping the last good zone" in caplog.text)

    child.write_text(f'version = 1\nnames.b = "{OTHER}"')
    wait_until(lambda: proxy.follow("=a*b") == OTHER)
    assert proxy.get("/healthz").json["problems"] == []


@given(st.from_regex(r"[A-Za-z0-9_-]{1,12}", fullmatch=True), st.sampled_from(Syntax))
def test_the_short_way_for_a_plain_label_agrees_with_the_parser(label, syntax):
    [parsed] = XRI.from_text(f"={label}", syntax).normalised.subsegments
    assert subsegment_of(label, syntax) == parsed.qualified
