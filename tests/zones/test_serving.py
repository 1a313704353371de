"""Zones as other resolvers see them."""

import itertools

import pytest

from hxri.descriptors.documents import read_document
from hxri.descriptors.model import Format
from hxri.descriptors.signatures import verify
from hxri.descriptors.vocabulary import AUTHORITY, X2R
from tests.support.documents import OTHER, PAGE, elements, texts
from tests.support.programs import free_port

ZONE = f"""
names.gone.inactive = true
names.far.delegate = "https://far.example/"
names.a = {{ url = "{PAGE}", number = "!1", ttl = 77, names."(=x/y)" = "{OTHER}" }}
"""


@pytest.mark.parametrize("format_", Format)
def test_each_format_by_negotiation(publish, keys, net, new_proxy, format_):
    key = {"key": str(keys[0].key_file), "certificate": str(keys[0].certificate_file)}
    proxy = publish(ZONE, key)
    answer = proxy.get("/authority/=/*A", accept=f"text/plain, {format_.media_type};q=0.5")
    document = read_document(answer.data, answer.content_type)
    (descriptor,) = document.descriptors
    assert (descriptor.format, descriptor.subject) == (format_, "xri://=a")
    assert (answer.headers["Cache-Control"], answer.headers["Vary"]) == ("max-age=77", "Accept")
    if format_ is not Format.JRD:
        assert verify(descriptor, [keys[0].certificate])[0].expires is not None

    net.serve("/people/*a", answer.data, content_type=answer.content_type)
    assert new_proxy().follow("=a") == (f"{PAGE}/" if format_ is Format.XRID else PAGE)


def test_etags(publish):
    proxy = publish(ZONE)
    etag = proxy.get("/authority/=/*a").headers["ETag"]
    assert proxy.get("/authority/=/*a", if_none_match=etag).status_code == 304
    assert proxy.get("/authority/=/*far", if_none_match=etag).status_code == 200


@pytest.mark.parametrize(
    ("asked", "answered"),
    [
        ("=/*a*(=x%2Fy)", ["*a", "*(=x/y)"]),
        ("=!1/*(=x%2Fy)", ["*(=x/y)"]),
        ("=/*far*b*c", ["*far"]),
        ("=/*a*none*c", ["*a", "*none"]),
    ],
)
def test_several_subsegments_are_answered_as_far_as_they_are_held(publish, asked, answered):
    assert texts(publish(ZONE).get(f"/authority/{asked}"), "Query") == answered


@pytest.mark.parametrize(
    ("asked", "accept", "status", "words"),
    [
        ("=/*none", "*/*", 200, 'code="222"'),
        ("=/*gone", "*/*", 200, 'code="224"'),
        ("=a*(=x%2Fy)/*below", "*/*", 200, 'code="221"'),
        ("=a*(=x%2Fy)/*below", Format.XRD.media_type, 404, "221"),
        ("=/*none", Format.JRD.media_type, 404, "222"),
        ("=/*gone", Format.XRD.media_type, 410, "224"),
        ("@/*a", "*/*", 404, "222"),
        ("=far/*b", "*/*", 404, "222"),
        ("=/a", "*/*", 400, "delimiters"),
        ("=/*a(", "*/*", 400, "cross-reference"),
    ],
)
def test_refusals(publish, asked, accept, status, words):
    answer = publish(ZONE).get(f"/authority/{asked}", accept=accept)
    assert answer.status_code == status
    assert words in answer.text


@pytest.mark.parametrize("entry", [f'url = "{PAGE}"', f'url = "{PAGE}", names.b = "{OTHER}"'])
def test_a_destination_cannot_be_taken_for_an_authority(publish, entry):
    answer = publish(f"names.a = {{ {entry} }}").get("/authority/=/*a")
    (authority,) = (each for each in elements(answer, "Type") if each.text == AUTHORITY)
    assert authority.attrib == {"select": "true"}
    assert texts(answer, "URI") == [PAGE, "http://localhost/authority/=a/"]


def test_an_empty_authority_is_not_asked(publish, net, new_proxy):
    net.serve("/people/*a", publish(f'names.a = "{PAGE}"').get("/authority/=/*a").data)
    result = new_proxy().resolve("=a*b")
    assert (result["status"]["code"], len(result["trace"])) == (221, 1)


def test_an_xri_1_name_in_xrds_is_selected_when_no_type_is_asked_for(publish):
    proxy = publish(f'names.a = "{PAGE}"', {"syntax": "1.0"})
    types = elements(proxy.get("/authority/=/.a", accept=Format.XRDS.media_type), "Type")
    assert [(each.text, each.attrib) for each in types] == [(X2R, {}), (None, {"match": "null"})]


def test_a_second_instance_resolves_xri_1_through_the_first(new_proxy, demo_server):
    proxy = new_proxy(
        roots=[{"name": "=", "syntax": "1.0", "urls": [f"{demo_server.url}/authority/=/"]}]
    )
    assert (
        proxy.follow("=example.home.base/foo.bar")
        == "https://xri.example.com/xri-local/base/foo.bar"
    )


@pytest.mark.parametrize(
    ("syntax", "hosted_as", "levels"),
    [
        ("2.0", "=a*also", [["=a", "=alias", "=!1"], ["*b", "*also", "!2"], ["*c", "!3"]]),
        ("1.0", "=:1.b", [["xri:=a", "xri:=alias", "xri:=:1"], [".b", ".also", ":2"], [".c"]]),
    ],
)
def test_a_signed_name_resolves_across_three_instances_in_every_spelling(
    new_server, new_proxy, tmp_path, keys, syntax, hosted_as, levels
):
    def signed_zone(name, file, key):
        signing = {"key": str(key.key_file), "certificate": str(key.certificate_file)}
        return {"name": name, "syntax": syntax, "zone": f"../{file}"} | signing

    port, is_v2 = free_port(), syntax == "2.0"
    delegation = (
        f'delegate = "http://127.0.0.1:{port}/authority/{hosted_as}/"\n'
        f'certificate = "{keys[1].certificate_file}"\n'
    )
    (tmp_path / "top.toml").write_text(
        'version = 1\n[names.a]\nnumber = "1"\naliases = "alias"\n'
        f'[names.a.names.b]\nnumber = "2"\naliases = "also"\n{delegation}'
        f'[names.a.names.impostor]\nsynonyms = "{hosted_as}"\n{delegation}'
    )
    (tmp_path / "low.toml").write_text(
        f'version = 1\ncanonical_id = "{"=!1!2" if is_v2 else "=:1:2"}"\n'
        f'names.c = {{ url = "{PAGE}/", number = "3" }}'
    )
    top = new_server(roots=[signed_zone("=", "top.toml", keys[0])])
    new_server(port, roots=[], zones=[signed_zone(hosted_as, "low.toml", keys[1])])
    root = {"name": "=", "syntax": syntax, "urls": [f"{top.url}/authority/=/"]}
    root["certificate"] = str(keys[0].certificate_file)
    proxy = new_proxy(roots=[root], fetch={"allow_private": ["127.0.0.1"]})
    for name in map("".join, itertools.product(*levels)):
        result = proxy.resolve(name)
        assert [hop["signer"] for hop in result["trace"]] == ["CN=first", "CN=first", "CN=second"]
        assert result["target"] == f"{PAGE}/"
        assert result["canonical_id_status"] == ("verified" if is_v2 else "absent")
    assert proxy.code("=a*impostor*c" if is_v2 else "=a.impostor.c") == 234


@pytest.mark.parametrize(
    ("url", "append", "published"),
    [
        ("https://example.com", "authority", ("https://example.com/", {"append": "authority"})),
        ("HTTP://example.com:81?a=", "qxri", ("HTTP://example.com:81/?a=", {"append": "qxri"})),
        ("https://example.com", "local", ("https://example.com", {"append": "local"})),
        ("mailto:kim@example.com", "authority", ("mailto:kim@example.com", {})),
    ],
)
def test_nothing_that_is_appended_can_change_a_published_host(publish, url, append, published):
    proxy = publish(f'names.a = {{ url = "{url}", append = "{append}" }}')
    uri = elements(proxy.get("/authority/=/*a"), "URI")[0]
    assert (uri.text, uri.attrib) == published


@pytest.mark.parametrize("format_", Format)
@pytest.mark.parametrize(
    ("syntax", "asked", "prefix"), [("2.0", "*a", "xri://"), ("1.0", ".a", "xri:")]
)
def test_synonyms_are_absolute(publish, format_, syntax, asked, prefix):
    proxy = publish(f'names.a.synonyms = ["@b", "xri://=c", "{PAGE}"]', {"syntax": syntax})
    answer = proxy.get(f"/authority/=/{asked}", accept=format_.media_type)
    assert read_document(answer.data).descriptors[0].equiv_ids == (f"{prefix}@b", "xri://=c", PAGE)
