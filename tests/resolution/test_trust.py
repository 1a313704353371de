"""https=true, and signatures along a chain."""

import pytest
import trustme

from hxri.descriptors.vocabulary import AUTHORITY, DSIG_NS, SEE_ALSO, XRD1_NS, XRD2_NS
from tests.support.documents import (
    PAGE,
    canonical,
    delegation,
    endpoint,
    last_status,
    tag,
    xrd1,
    xrds,
)


@pytest.fixture
def secure(new_proxy, tls, net, ca):
    roots = [{"name": "=", "urls": [f"{net.url}/people/", f"{tls.url}/people/"]}]
    return new_proxy(roots=roots, fetch={"ca_file": ca.file})


def https_code(proxy, name):
    return int(last_status(proxy.xrds(name, ";https=true"))["code"])


def test_https_only_passes_over_http_uris(secure, tls, net):
    tls.serve("/people/*a", xrds(delegation(net.url, tls.url)))
    tls.serve("/*b", xrds(endpoint()))
    assert https_code(secure, "=a*b") == 100
    assert net.targets == []


def test_https_only_holds_for_http_redirects_even_cached_ones(secure, tls, net):
    net.serve("/people/*a", status=503)
    tls.serve("/people/*a", status=301, location=net.serve("/plain", xrds(endpoint())))
    assert secure.follow("=a") == PAGE
    assert https_code(secure, "=a") == 231


def test_https_only_holds_for_delegations_and_redirects(secure, tls, net):
    tls.serve("/people/*a", xrds(delegation(net.url)))
    tls.serve("/people/*b", xrds(tag("Redirect", net.url)))
    assert (https_code(secure, "=a*x"), https_code(secure, "=b"), net.targets) == (231, 252, [])


def test_certificates_are_checked(new_proxy, new_authority, tls, ca):
    def status(server, **fetch):
        server.serve("/*a", xrds(endpoint()))
        return new_proxy(roots=[{"name": "=", "urls": [server.url]}], fetch=fetch).resolve("=a")[
            "status"
        ]

    assert status(tls, ca_file=ca.file)["code"] == 100
    assert "certificate is not trusted" in status(tls)["message"]  # although it is cached
    for certificate in (ca.issue_cert("other.example"), trustme.CA().issue_cert("127.0.0.1")):
        assert status(new_authority(certificate), ca_file=ca.file)["code"] == 320


def test_saml_is_not_implemented(proxy):
    assert last_status(proxy.xrds("=a", ";saml=true"))["code"] == "201"


@pytest.fixture
def signed(new_proxy, net, keys):
    root = {"name": "=", "urls": [net.url], "certificate": str(keys[0].certificate_file)}
    return new_proxy(roots=[root])


def about(subject, *links):
    return xrd1(tag("Subject", subject), *(links or [tag("Link", href=PAGE)]))


def link(rel, url, key=None):
    info = (
        tag("KeyInfo", tag("X509Data", tag("X509Certificate", key.certificate)), xmlns=DSIG_NS)
        if key
        else ""
    )
    return tag("Link", info, rel=rel, href=url)


def signatures(result):
    return [(hop["signature"], hop["signer"]) for hop in result["trace"]]


def test_key_info_passes_trust_on(signed, net, keys):
    first, second = keys
    net.serve("/*a", first.sign(about("xri://=a", link(AUTHORITY, f"{net.url}/a/", second))))
    net.serve("/a/*%C3%A9", second.sign(about("xri://=a*%C3%A9")))
    net.serve("/a/*old", first.sign(about("xri://=a*old")))
    assert signatures(signed.resolve("=a*é")) == [
        ("verified", "CN=first"),
        ("verified", "CN=second"),
    ]
    assert signed.code("=a*old") == 234


@pytest.mark.parametrize("rel", [AUTHORITY, SEE_ALSO])
def test_without_key_info_the_same_key_must_go_on_signing(signed, net, keys, rel):
    name, target = ("=a*b", "/a/*b") if rel == AUTHORITY else ("=a", "/a/")
    net.serve("/*a", keys[0].sign(about("xri://=a", link(rel, f"{net.url}/a/"))))
    net.serve(target, about(f"xri://{name}"))
    assert signatures(signed.resolve(name))[-1] == ("failed", None)
    net.serve(target, keys[0].sign(about(f"xri://{name}")))
    assert signed.follow(name) == PAGE


def test_a_descriptor_signed_for_another_name_is_refused(signed, net, keys):
    net.serve("/*a", keys[0].sign(about("xri://=b")))
    status = signed.resolve("=a")["status"]
    assert status["code"] == 234
    assert "signed for xri://=b" in status["message"]


def test_trust_starts_only_at_a_configured_certificate(proxy, net, keys):
    net.serve("/people/*a", about("xri://=a", link(AUTHORITY, net.url, keys[1])))
    net.serve("/*b", keys[1].sign(about("xri://=a*b")))
    assert signatures(proxy.resolve("=a*b")) == [("unsigned", None), ("unchecked", None)]


@pytest.mark.parametrize(("certified", "code"), [("localhost", 100), ("127.0.0.1", 320)])
def test_a_certificate_must_be_for_the_host_as_it_was_named(
    new_proxy, new_authority, ca, certified, code
):
    server = new_authority(ca.issue_cert(certified))
    server.serve("/*a", xrds(endpoint()))
    roots = [{"name": "=", "urls": [f"https://localhost:{server.port}/"]}]
    assert new_proxy(roots=roots, fetch={"ca_file": ca.file}).code("=a") == code


def test_a_private_address_is_barred_over_https_too(net, new_proxy, tls, ca):
    net.serve("/people/*a", xrds(delegation(tls.url)))
    status = new_proxy(fetch={"ca_file": ca.file}).resolve("=a*b")["status"]
    assert ("private address" in status["message"], tls.connections) == (True, 0)


def signed_xrds(key, subject, *content):
    about = tag("Subject", subject, xmlns=XRD1_NS)
    return key.sign(tag("XRD", *content, about, xmlns=XRD2_NS))


@pytest.fixture
def below_far(signed, net, keys):
    """A function that resolves =far*one, which is signed for `subject`, below a given parent."""

    def resolve(subject, *parent, child=()):
        net.serve("/*far", signed_xrds(keys[0], "xri://=far", *parent, delegation(f"{net.url}/f")))
        net.serve("/f/*one", signed_xrds(keys[0], subject, *child, endpoint()))
        return signed.resolve("=far*one")

    return resolve


@pytest.mark.parametrize(
    ("subject", "parent"),
    [
        ("xri://=!7*one", canonical("=!7")),
        ("xri://=!7*one", tag("LocalID", "!7")),
        ("=Loin*one", tag("LocalID", "*LOIN")),
        ("xri://=%C3%A9*one", tag("LocalID", "*é")),
    ],
)
def test_a_signature_holds_for_a_spelling_that_the_parent_vouches_for(below_far, subject, parent):
    result = below_far(subject, parent)
    assert (result["target"], result["descriptors"][-1]["subject_status"]) == (PAGE, "verified")


@pytest.mark.parametrize(
    ("subject", "parent"),
    [
        ("xri://=bank*one", tag("LocalID", "!7")),
        ("xri://=bank*one", tag("EquivID", "=bank")),
        ("xri://=bank*one", tag("CanonicalEquivID", "=bank")),
        ("xri://=bank*one", tag("LocalID", "bank")),
        ("xri://=bank*one", tag("LocalID", "*bank/x")),
        ("xri://=bank*x*one", tag("LocalID", "*bank*x")),
        ("xri://=!2*one", canonical("=!1!2")),
        ("xri://=!7*one", canonical("@!7")),
        ("xri://@!7*one", tag("LocalID", "!7")),
        ("xri:=:7.one", tag("LocalID", "!7")),
        ("xri://=!7", tag("LocalID", "!7")),
        ("xri://=!7!7", tag("LocalID", "!7")),
        ("xri://=!7*two", tag("LocalID", "!7")),
        ("xri://=!7*one/x", tag("LocalID", "!7")),
        ("xri://=!7*one#x", tag("LocalID", "!7")),
        ("https://example.com/=!7*one", tag("LocalID", "!7")),
    ],
)
def test_a_signature_holds_for_no_other_name(below_far, subject, parent):
    assert below_far(subject, parent)["status"]["code"] == 234


def test_an_answer_cannot_vouch_for_its_own_name(below_far):
    claims = tag("LocalID", "*two"), tag("LocalID", "!1"), canonical("=!7!1")
    assert below_far("xri://=far*two", canonical("=!7"), child=claims)["status"]["code"] == 234


def test_a_linked_document_cannot_vouch_for_a_spelling(signed, net, keys):
    first, second = keys
    net.serve("/*far", first.sign(about("xri://=far", link(SEE_ALSO, f"{net.url}/more", second))))
    claims = tag("LocalID", "*bank"), delegation(f"{net.url}/f")
    net.serve("/more", signed_xrds(second, "xri://=far", *claims))
    net.serve("/f/*one", signed_xrds(second, "xri://=far*one", endpoint()))
    net.serve("/f/*two", signed_xrds(second, "xri://=bank*two", endpoint()))
    assert (signed.code("=far*one"), signed.code("=far*two")) == (100, 234)


def test_a_redirect_may_be_signed_for_the_canonical_id(signed, net, keys):
    redirect = tag("Redirect", net.serve("/moved", signed_xrds(keys[0], "=!7", endpoint())))
    net.serve("/*far", signed_xrds(keys[0], "xri://=far", redirect, canonical("=!7")))
    net.serve("/*near", signed_xrds(keys[0], "xri://=near", redirect, canonical("=!8")))
    assert (signed.code("=far"), signed.code("=near")) == (100, 234)


def test_a_diagnosis_accepts_the_same_spellings_from_a_mirror(signed, net, keys):
    mirrors = delegation(f"{net.url}/f", f"{net.url}/g")
    net.serve("/*far", signed_xrds(keys[0], "xri://=far", canonical("=!7"), mirrors))
    for target in ("/f/*one", "/g/*one"):
        net.serve(target, signed_xrds(keys[0], "xri://=!7*one", endpoint(f"{net.url}/page")))
    servers = signed.client.post("/api/diagnose", json={"xri": "=far*one"}).json["servers"]
    assert [server["agrees"] for server in servers] == [True, True, True]


@pytest.mark.parametrize("subject", ["xri://=x%252By", "xri://=x%2By"])
def test_a_signature_is_for_one_name_only(net, new_proxy, keys, subject):
    root = {"name": "=", "urls": [net.url], "certificate": str(keys[0].certificate_file)}
    signed = keys[0].sign(xrd1(tag("Subject", subject), tag("Link", href=PAGE, rel="self")))
    for target in ("/*x%252By", "/*x%25252by"):
        net.serve(target, signed)
    proxy = new_proxy(roots=[root])
    assert [proxy.code(name) for name in ("=x%2By", "=x%252By")] == [100, 234]
