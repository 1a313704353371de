"""A refresh or a diagnosis is set beside what visitors get, and the page leads to the cure."""

from base64 import b64decode
from datetime import datetime, timedelta

import pytest

from tests.support.documents import delegation, endpoint, tag, xrds
from tests.support.nginx import start_shipped_cache
from tests.support.pages import links, page, verdict, words
from tests.support.programs import http, wait_until

OLD, NEW = "mailto:old@example.com", "mailto:new@example.com"


def look(proxy, name="=a", kind=""):
    return proxy.get(f"/inspect?xri={name}{kind}", method="POST")


def test_a_diagnosis_says_that_visitors_still_get_the_cached_404(net, proxy):
    assert proxy.get("/=a").status_code == 404
    net.serve("/people/*a", xrds(endpoint(NEW)))
    colour, text = verdict(look(proxy, kind="&diagnose"))
    assert (colour, text[:48]) == ("warning", "WARNING Visitors still get QUERY_NOT_FOUND, from")
    assert proxy.get("/=a").status_code == 404
    assert verdict(look(proxy))[0] == verdict(look(proxy, kind="&diagnose"))[0] == "good"


def test_the_old_answer_holds_as_long_as_the_step_that_changed(net, proxy):
    net.serve("/people/*a", xrds(delegation(f"{net.url}/1")), cache_control="max-age=7200")
    net.serve("/1/*b", xrds(endpoint(OLD)), cache_control="max-age=60")
    parent, child = (hop["expires"] for hop in proxy.resolve("=a*b")["trace"])
    assert "a server on the way may go unseen for 120 min" in words(proxy.get("/inspect?xri==a*b"))
    for mirror in "12":
        net.serve(f"/{mirror}/*b", xrds(endpoint(NEW)))
    assert f"{OLD}, from the cache, until {child}" in words(look(proxy, "=a*b", "&diagnose"))
    net.serve("/people/*a", xrds(delegation(f"{net.url}/2")))
    assert f"until {parent}" in words(look(proxy, "=a*b", "&diagnose"))


def test_a_refresh_asks_the_preferred_server_and_every_worker_follows(net, new_proxy):
    net.serve("/people/*a", xrds(delegation(f"{net.url}/1", f"{net.url}/2")))
    net.serve("/1/*b", status=503)
    net.serve("/2/*b", xrds(endpoint(OLD)))
    workers = new_proxy(), new_proxy()
    assert [each.follow("=a*b") for each in workers] == [OLD, OLD]
    net.serve("/1/*b", xrds(endpoint(NEW)))
    assert verdict(look(workers[0], "=a*b"))[0] == "good"
    assert workers[0].follow("=a*b") == NEW
    wait_until(lambda: workers[1].follow("=a*b") == NEW)


@pytest.mark.parametrize("seconds", [0, 100])
def test_a_refresh_that_fails_says_that_the_link_goes_on(net, proxy, later, seconds):
    net.serve("/people/*a", xrds(endpoint(OLD)), cache_control="max-age=60, stale-if-error=600")
    expires = datetime.fromisoformat(proxy.resolve("=a")["trace"][0]["expires"])
    later(seconds)
    net.serve("/people/*a", status=500)
    text = verdict(look(proxy))[1]
    assert f"Visitors still go to {OLD}" in text
    assert f"until {expires + timedelta(seconds=600):%FT%H:%M}" in text
    assert "The link goes on as before." in text
    assert proxy.follow("=a") == OLD


def test_a_download_is_the_descriptor_that_is_shown(net, proxy):
    net.serve("/people/*a", xrds(endpoint(OLD)))
    proxy.follow("=a")
    net.serve("/people/*a", xrds(endpoint(NEW)))
    [link] = page(look(proxy, kind="&diagnose")).xpath("//a[.='Download']/@href")
    assert NEW in b64decode(link.partition(",")[2]).decode()


def test_the_rate_limits_page_keeps_the_name(new_proxy):
    proxy = new_proxy(limits={"refreshes_per_minute": 1})
    answers = [look(proxy, "http://localhost/=a*b") for _ in range(2)]
    assert (answers[1].status_code, page(answers[1]).xpath("//input/@value")) == (429, ["=a*b"])


def test_a_warning_has_its_remedy_and_says_whose_it_is(net, publish):
    net.serve("/far/*b", xrds(endpoint(OLD)))
    proxy = publish(
        f'names.a = {{ url = "{OLD}", delegate = "{net.url}/far" }}',
        fetch={"allow_private": [net.host]},
    )
    here, there = (verdict(proxy.get(f"/inspect?xri={name}/x"))[1] for name in ("=a", "=a*b"))
    assert all(word in here for word in ("append", "paths", "in this server's zone file"))
    assert f"on the server that answers {net.url}/far/*b" in there


@pytest.fixture
def publishers(new_server, tmp_path):
    """Two servers of one zone file."""
    zone = tmp_path / "published.toml"
    zone.write_text(f'version = 1\nnames.a = {{ paths.x = "{NEW}", names.b = "{NEW}" }}')
    return [new_server(roots=[{"name": "=", "zone": str(zone)}]) for _ in range(2)]


def test_two_publishers_agree_and_the_page_hands_a_path_on_to_one(publishers, new_proxy):
    urls = [f"{each.url}/authority/=/" for each in publishers]
    proxy = new_proxy(roots=[{"name": "=", "urls": urls}])
    result = proxy.client.post("/api/diagnose", json={"xri": "=a*b"}).json
    assert ([each["agrees"] for each in result["servers"]], result["warnings"]) == ([True] * 3, [])
    answer = proxy.get("/inspect?xri==a/x")
    assert verdict(answer)[0] == "open"
    assert f"Its publisher, {publishers[0].url}/, decides where this path leads." in words(answer)
    [link] = (each for each in links(answer) if each.startswith(f"{publishers[0].url}/inspect?"))
    assert NEW in verdict(http("GET", link))[1]


def test_a_diagnosis_over_https_checks_every_url_and_takes_a_login_for_alive(tls, ca, new_proxy):
    urls = [tls.serve(f"/{status}", status=status) for status in (401, 200, 404)]
    uris = (tag("URI", url, priority=rank) for rank, url in enumerate(urls))
    tls.serve("/*a", xrds(tag("Service", *uris)))
    proxy = new_proxy(roots=[{"name": "=", "urls": [tls.url]}], fetch={"ca_file": ca.file})
    result = proxy.client.post("/api/diagnose", json={"xri": "=a", "https": True}).json
    assert result["destination"] == [{"url": urls[0], "http_status": 401, "error": None}]
    assert [hops[0]["http_status"] for hops in result["other_destinations"]] == [200, 404]
    assert result["warnings"] == [f"The destination {urls[2]} is dead. It answered HTTP 404."]


def test_a_refresh_reaches_a_second_instance_through_redis(net, redis, new_server):
    net.serve("/people/*a", xrds(endpoint(OLD)))
    first, second = (new_server(cache=redis.cache, server={"workers": 1}) for _ in range(2))
    assert [each.get("/=a").headers["Location"] for each in (first, second)] == [OLD, OLD]
    net.serve("/people/*a", xrds(endpoint(NEW)))
    http("POST", f"{first.url}/inspect?xri==a")
    asked = len(net.requests)
    wait_until(lambda: second.get("/=a").headers["Location"] == NEW)
    assert len(net.requests) == asked


def test_a_refresh_behind_nginx_says_that_its_cache_may_keep_the_link(
    net, new_server, tmp_path, cleanup
):
    net.serve("/people/*a", xrds(endpoint(OLD)))
    nginx = start_shipped_cache(tmp_path, new_server(server={"workers": 1}).port)
    cleanup(nginx.stop)
    nginx.get("/=a")
    net.serve("/people/*a", xrds(endpoint(NEW)))
    text = verdict(http("POST", f"{nginx.url}/inspect?xri==a"))[1]
    assert f"It was {OLD}. Browsers and proxies that have followed the link may keep" in text
    assert [nginx.get(each).headers["Location"] for each in ("/=a", "/?xri==a&go")] == [OLD, NEW]


# /check


def check(proxy, document, **fields):
    return proxy.client.post("/check", data={"document": document, **fields})


@pytest.mark.parametrize(
    ("fields", "colour", "said"),
    [
        ({}, "good", "This descriptor is valid"),
        ({"xri": "=x*Other"}, "good", "This descriptor is valid"),
        ({"xri": "=mine"}, "bad", "The authority answered for *other, not for *mine."),
        ({"xri": "=other", "path": "/x"}, "warning", "The path /x was dropped"),
    ],
)
def test_check_judges_as_the_resolver_does(proxy, fields, colour, said):
    found, text = verdict(check(proxy, xrds(tag("Query", "*other"), endpoint(OLD)), **fields))
    assert (found, said in text) == (colour, True)


@pytest.mark.parametrize(
    ("services", "fields", "colour"),
    [
        ("", {}, "warning"),
        (delegation(OLD), {}, "good"),
        (delegation(OLD), {"type": "urn:example:feed"}, "warning"),
    ],
)
def test_check_is_not_green_if_what_was_asked_leads_nowhere(proxy, services, fields, colour):
    found, text = verdict(check(proxy, xrds(services), **fields))
    assert (found, "in it answers such a link" in text) == (colour, True)


def test_check_hands_the_text_back_as_it_was_given(proxy):
    document = xrds(endpoint("https://kim:s3cret@example.com/\u202e</textarea>"))
    assert page(check(proxy, document)).xpath("//textarea")[0].text.lstrip("\n") == document


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (endpoint("https://kim:s3cret@example.com/?a&b=1"), "must be written &amp;"),
        ("&nbsp;", "must be written &amp;"),
        ("\n<Service>\n", "missing, misspelt or surplus in the element from line 2"),
        ("<Service\u00a0priority='1'/>", "type an ordinary space for"),
        ("<Service priority=\u201c1\u201d/>", "type straight quotes"),
        ("<Service\u200b/>", "delete the invisible character U+200B"),
        (tag("Query", "*other"), "answered for *other"),
    ],
)
def test_a_refused_document_goes_whole_to_check(net, proxy, content, said):
    net.serve("/people/*a", xrds(content, "<!-- a long one -->\n" * 100))
    answer = proxy.get("/inspect?xri==a")
    [form] = page(answer).xpath("//form[@action='/check']")
    assert (form.fields["document"].count("a long one"), "s3cret" in answer.text) == (100, False)
    assert said in words(answer)
    assert said in words(proxy.client.post("/check", data=dict(form.fields)))


def test_forms_says_which_part_it_judged_as_an_i_name(demo):
    text = words(demo.get("/forms?xri=@AC/DC"))
    assert "Only @AC was judged" in text
    assert "the policy spells it @ac%2Fdc." in text
    assert "policy spells it =mary.smith." in words(demo.get("/forms?xri==Mary+Smith"))
