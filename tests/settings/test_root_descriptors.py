"""A root's own descriptor: serving it, and configuring another resolver with it."""

import pytest

from hxri.descriptors.documents import read_document
from hxri.descriptors.model import Format
from hxri.settings.errors import ConfigError
from tests.support.documents import (
    OTHER,
    PAGE,
    canonical,
    delegation,
    endpoint,
    expires_in,
    tag,
    xrds,
    xrid,
)


@pytest.fixture
def described(new_proxy, tmp_path):
    """A function that makes a Proxy whose "=" root is configured with the given descriptor."""

    def start(document, **root):
        (tmp_path / "root.xml").write_text(document)
        return new_proxy(roots=[{"name": "=", "descriptor": "root.xml"} | root])

    return start


@pytest.mark.parametrize("format_", Format)
@pytest.mark.parametrize("name", ["=", "(https://example.org/a)"])
def test_a_published_root_configures_another_resolver(publish, described, net, format_, name):
    publisher = publish("", {"name": name, "endpoint": OTHER}, proxy={"public_url": net.url})
    home = f"/authority/{name.replace('/', '%2F')}/"
    net.serve(f"{home}*a", xrds(endpoint()))
    proxy = described(publisher.get(home, accept=format_.media_type).text, name=name)
    assert proxy.resolve(f"{name}*a")["target"] == PAGE
    assert proxy.resolve(f"{name}/")["target"].rstrip("/") == OTHER


def test_no_known_name_outlives_its_roots_descriptor(described, net, later):
    net.serve("/root/*a", xrds(endpoint()))
    proxy = described(xrds(expires_in(30), delegation(f"{net.url}/root/")))
    assert [(proxy.follow("=a"), proxy.code("=a")) for _ in range(3)] == [(PAGE, 100)] * 3
    later(31)
    assert (proxy.get("/=a").status_code, proxy.code("=a")) == (502, 321)


def test_its_keys_must_sign_unless_a_certificate_is_given(publish, described, net, keys):
    signing = {"key": str(keys[0].key_file), "certificate": str(keys[0].certificate_file)}
    publisher = publish(f'names.a = "{PAGE}"', signing, proxy={"public_url": net.url})
    net.serve("/authority/=/*a", publisher.get("/authority/=/*a").data)
    net.serve("/authority/=/*b", xrds(endpoint()))
    document = publisher.get("/authority/=/").text
    assert [described(document).code(name) for name in ("=a", "=b")] == [100, 234]
    assert described(document, certificate=str(keys[1].certificate_file)).code("=a") == 234


@pytest.mark.parametrize(
    ("asked", "accept", "subject"),
    [
        ("=/", "*/*", "xri://="),
        ("=", "*/*", "xri://="),
        ("=/", Format.XRID.media_type, "xri:="),
        ("xri:=/", "*/*", "xri:="),
        ("xri://=/", Format.XRID.media_type, "xri://="),
    ],
)
def test_the_prefix_or_the_format_chooses_the_syntax(demo, asked, accept, subject):
    answer = demo.get(f"/authority/{asked}", accept=accept)
    assert read_document(answer.data).descriptors[0].subject == subject


def test_the_urls_of_a_root_that_is_not_published_here_are_not_shown(described, net):
    proxy = described(xrds(delegation(net.url), endpoint()))
    assert proxy.follow("=") == PAGE
    for target in ("/authority/=/", "/api/resolve?xri==", "/inspect?xri=="):
        assert net.host not in proxy.get(target).text


def test_an_xri_1_descriptor_gives_mirrors_and_local_access(described, net):
    authority = tag("XRIAuthority", tag("URI", f"{net.url}/down"), tag("URI", f"{net.url}/up"))
    proxy = described(xrid(authority, tag("LocalAccess", tag("URI", OTHER))), syntax="1.0")
    net.serve("/down/.a", status=503)
    net.serve("/up/.a", xrid(tag("LocalAccess", tag("URI", PAGE))))
    assert (proxy.follow("xri:=a/b"), proxy.follow("xri:=/b")) == (f"{PAGE}/b", f"{OTHER}/b")


def test_a_descriptor_is_not_used_once_it_has_expired(described, net, later):
    net.serve("/*a", xrds(endpoint()))
    proxy = described(xrds(expires_in(100), delegation(net.url)))
    assert proxy.code("=a") == 100
    later(101)
    assert proxy.code("=a") == 321


AT_HOME = delegation("http://127.0.0.1/")


@pytest.mark.parametrize(
    ("document", "root", "words"),
    [
        ("", {}, "root.xml is not a descriptor: it is empty"),
        ("", {"descriptor": "absent.xml"}, "absent.xml: cannot be read"),
        ("", {"descriptor": 7}, "should be the name of a file"),
        (xrds(endpoint()), {}, "names the root's authority"),
        (xrds(delegation("ftp://127.0.0.1/")), {}, "http or https URI"),
        (xrds(tag("Ref", "@"), AT_HOME), {}, "no Ref"),
        (xrds(expires_in(-1), AT_HOME), {}, "get a new copy"),
        (xrds(canonical("@"), AT_HOME), {}, "is for @, not for xri://="),
        (xrds(tag("Query", "*shop"), AT_HOME), {}, r"is for \*shop, not for xri://="),
        (xrds(tag("Query", "!7"), AT_HOME), {"name": "!"}, "is for !7, not for xri://!"),
        (xrds(tag("ServerStatus", code=224), AT_HOME), {}, "reports the failure 224"),
        (xrds(AT_HOME), {"urls": "http://127.0.0.1/"}, "exactly one of"),
    ],
)
def test_a_wrong_descriptor_stops_start_up(described, document, root, words):
    with pytest.raises(ConfigError, match=rf"roots\[1\].*{words}"):
        described(document, **root)


def test_a_descriptor_of_the_other_syntax_stops_start_up(described, demo):
    with pytest.raises(ConfigError, match="is for xri:=, not for xri://=; correct"):
        described(demo.get("/authority/xri:=/").text)


@pytest.mark.parametrize(("name", "query"), [("=", "="), ("=", "xri://="), ("(urn:a)", "*(urn:a)")])
def test_a_descriptor_may_have_its_root_as_its_query(described, name, query):
    assert described(xrds(tag("Query", query), AT_HOME, endpoint()), name=name).follow(name) == PAGE


def test_a_descriptor_with_no_usable_key_stops_start_up(publish, described, keys):
    certificate = str(keys[0].certificate_file)
    publisher = publish("", {"key": str(keys[0].key_file), "certificate": certificate})
    damaged = publisher.get("/authority/=/").text.replace("X509Certificate>MII", "X509Certificate>")
    with pytest.raises(ConfigError, match=r"roots\[1\].*keys are damaged.*get a new copy"):
        described(damaged)
    assert described(damaged, certificate=certificate).code("=") == 241
