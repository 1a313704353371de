import json
from urllib.parse import quote

import pytest

from hxri.descriptors.vocabulary import PROFILE_PAGE, SEE_ALSO
from tests.support.documents import PAGE, canonical, endpoint, tag, xrd1, xrds

PROFILE = json.dumps({"links": [{"rel": PROFILE_PAGE, "type": "text/html", "href": PAGE}]})


@pytest.fixture
def start(new_proxy, tls, ca):
    def start(**proxy):
        return new_proxy(fetch={"ca_file": ca.file, "allow_private": [tls.host]}, proxy=proxy)

    return start


@pytest.fixture
def account(tls):
    return f"acct:me@{tls.host}"


def webfinger(account):
    return f"/.well-known/webfinger?resource={quote(account, safe='')}"


def test_an_account_opens_its_profile_page(start, tls, account):
    tls.serve(webfinger(account), PROFILE)
    assert start().follow(f"({account})") == PAGE


def test_host_meta_stands_in_for_webfinger(start, tls, account):
    tls.serve(
        "/.well-known/host-meta", xrd1(tag("Link", rel="lrdd", template=f"{tls.url}/d?r={{uri}}"))
    )
    tls.serve(f"/d?r={quote(account, safe='')}", PROFILE)
    result = start().resolve(f"({account})")
    assert result["target"] == PAGE
    assert [hop["http_status"] for hop in result["trace"]] == [404, 200, 200]


def test_host_meta_templates_are_filled_with_the_resource(start, tls):
    tls.serve("/.well-known/host-meta", xrd1(tag("Link", rel="r", template=f"{PAGE}?{{uri}}")))
    resource = f"{tls.url}/me"
    assert start().resolve(f"({resource})")["target"] == f"{PAGE}?{quote(resource, safe='')}"


def test_a_page_can_point_to_its_xrds(start, tls):
    elsewhere = tls.serve("/me.xrds", xrds(canonical("=!1"), endpoint()))
    tls.serve("/me", "<html>", content_type="text/html", x_xrds_location=elsewhere)
    result = start().resolve(f"({tls.url}/me)")
    assert (result["target"], result["canonical_id_status"]) == (PAGE, "failed")


def test_discovery_never_falls_back_to_http(start, tls, net, account):
    tls.serve(webfinger(account), status=302, location=net.serve("/plain", PROFILE))
    assert start().follow(f"({account})") is None
    assert webfinger(account) in tls.targets
    assert net.targets == []


def test_an_unlisted_destination_gets_a_link(start, tls, account):
    tls.serve(webfinger(account), PROFILE)
    answer = start(redirect_hosts=["example.org"]).get(f"/({account})")
    assert (answer.status_code, answer.headers.get("Location")) == (200, None)
    assert f'href="{PAGE}"' in answer.text


def test_the_switch_and_the_guard(start, new_proxy, tls, ca, account):
    assert start(discovery=False).code(f"({account})") == 215
    assert new_proxy(fetch={"ca_file": ca.file}).code(f"({account})") == 320
    assert tls.connections == 0


def test_a_sites_xrds_comes_before_its_host_wide_links(start, tls):
    tls.serve("/.well-known/host-meta", xrd1(tag("Link", rel="copyright", href=f"{PAGE}/c")))
    tls.serve("/", xrds(endpoint()))
    assert start().resolve(f"({tls.url}/)")["target"] == PAGE


@pytest.mark.parametrize(("status", "code"), [(503, 321), (404, 222)])
def test_webfingers_failure_is_the_one_reported(start, tls, account, status, code):
    tls.serve(webfinger(account), status=status)
    tls.serve("/.well-known/host-meta", "<html>")
    assert start().code(f"({account})") == code


def test_an_accounts_own_template_is_filled_with_the_account(start, tls, account):
    link = {"rel": "r", "template": PAGE + "?u={uri}"}
    tls.serve(webfinger(account), json.dumps({"links": [link]}))
    proxy = start()
    assert proxy.resolve(f"({account})")["target"] == f"{PAGE}?u={quote(account, safe='')}"
    assert proxy.get(f"/({account})", accept="application/jrd+json").json["links"] == [link]
    as_xrds = proxy.get(f"/({account})", accept="application/xrds+xml").text
    assert f'<URI priority="1">{PAGE}?u=acct' in as_xrds


def test_a_linked_documents_template_is_filled_with_the_account(start, tls, account):
    more = tls.serve(
        "/more", xrd1(tag("Subject", account), tag("Link", rel="r", template=PAGE + "?u={uri}"))
    )
    links = [{"rel": SEE_ALSO, "href": more}]
    tls.serve(webfinger(account), json.dumps({"subject": account, "links": links}))
    assert start().resolve(f"({account})")["target"] == f"{PAGE}?u={quote(account, safe='')}"


@pytest.mark.parametrize("user", ["zoë", "me%40home.example"])
def test_an_account_is_escaped_once(start, tls, user):
    tls.serve(webfinger(f"acct:{user}@{tls.host}"), PROFILE)
    assert start().resolve(f"(acct:{user}@{tls.host})")["target"] == PAGE


def test_a_host_may_have_host_meta_as_json_only(start, tls, account):
    lrdd = {"rel": "lrdd", "template": tls.serve("/d", PROFILE)}
    tls.serve("/.well-known/host-meta.json", json.dumps({"links": [lrdd]}))
    assert start().follow(f"({account})") == PAGE


def test_host_metas_links_and_lrdd_documents_keep_their_order(start, tls, account):
    def hub(number):
        return tag("Link", rel="hub", template=f"{PAGE}/{number}")

    def lrdd(number, **attributes):
        url = tls.serve(f"/{number}", xrd1(tag("Link", rel="hub", href=f"{PAGE}/{number}")))
        return tag("Link", rel="lrdd", template=url, **attributes)

    same_as_json = lrdd(9, type="application/json")
    tls.serve("/.well-known/host-meta", xrd1(hub(1), lrdd(2), same_as_json, hub(3), lrdd(4)))
    links = start().get(f"/({account})", accept="application/jrd+json").json["links"]
    assert [link["href"] for link in links] == [f"{PAGE}/{number}" for number in (1, 2, 3, 4)]


def test_a_discovered_subject_must_be_of_the_same_host(start, tls, account):
    for claimed, kept in [(f"acct:Me@{tls.host}", True), ("acct:me@example.com", False)]:
        tls.serve(webfinger(account), json.dumps({"subject": claimed}), cache_control="no-store")
        subject = start().get(f"/({account})", accept="application/jrd+json").json["subject"]
        assert (subject == claimed) is kept
