"""The page for someone whose link failed."""

import pytest

from hxri import ConfigError
from tests.support.documents import PAGE
from tests.support.pages import links, page, words

SITE = {"name": "Riverside <Library>", "contact": "desk@example.com"}


def unfolded(answer):
    document = page(answer)
    for details in document.xpath("//details"):
        details.drop_tree()
    return " ".join(document.text_content().split())


@pytest.mark.parametrize(
    ("status", "headline"),
    [(404, "There is no such name"), (500, "The name's server has a fault")],
)
def test_it_says_what_happened_and_folds_the_trace(net, proxy, status, headline):
    net.serve("/people/*a", status=status)
    answer = proxy.get("/=a")
    assert f"{headline} You asked for =a" in unfolded(answer)
    assert net.url in words(answer)
    assert not any(word in unfolded(answer) for word in (net.url, "xri://", "_", "descriptor"))
    assert "<details class" not in proxy.get("/inspect?xri==a").text


def test_a_server_that_is_down(net, proxy):
    net.close()
    assert "The name's server is not answering" in unfolded(proxy.get("/=a"))


@pytest.mark.parametrize("target", ["/=old", "/inspect?xri==old"])
@pytest.mark.parametrize(
    ("successor", "link"), [("=new", "/=new"), (PAGE, PAGE), ("/names", "/names")]
)
def test_a_retired_name(publish, target, successor, link):
    keys = f'retired = "Merged <b>in</b>.", successor = "{successor}", contact = "maps@example.com"'
    answer = publish(f"names.old = {{ {keys} }}").get(target)
    assert answer.status_code == 410
    assert "Merged <b>in</b>." in unfolded(answer)
    assert page(answer).xpath("//*[@class='suggestions']/a/@href")[0].endswith(link)
    assert "mailto:maps@example.com" in links(answer)


@pytest.mark.parametrize("target", ["/=a*none", "/=a b", "/none"])
def test_the_site_has_its_name_and_contact(publish, target):
    answer = publish(f'names.a = "{PAGE}"', site=SITE).get(target)
    assert page(answer).findtext(".//title").endswith("· Riverside <Library>")
    assert "mailto:desk@example.com" in links(answer)


def test_a_missing_name_has_the_contact_of_the_name_above(publish):
    proxy = publish(f'names.a = {{ contact = "{PAGE}", names.b = "{PAGE}" }}')
    assert f"Ask about this name: {PAGE}" in unfolded(proxy.get("/=a*none"))


def test_a_contact_that_is_no_link_is_refused(publish):
    with pytest.raises(ConfigError, match="should be a mail address"):
        publish("", site={"contact": "javascript:alert(1)"})


def test_a_site_that_is_not_redirected_to_is_offered(demo):
    answer = demo.get("/xri://elsewhere.invalid/a")
    assert (answer.status_code, links(answer)[0]) == (200, "http://elsewhere.invalid/a")


def test_an_unknown_page_is_explained_as_plainly(demo):
    shown = unfolded(demo.get("/no/%3Cb%3E"))
    assert "There is no such page You asked for /no/<b>" in shown
    assert "xri://" not in shown


def test_a_name_with_no_page_leads_to_the_names_below_it(publish):
    proxy = publish(f'names.dept.names.physics = "{PAGE}"\nnames.other = "{PAGE}"')
    answer = proxy.get("/=dept")
    assert "This name has no page of its own" in unfolded(answer)
    directory = links(proxy.get(page(answer).xpath("//a[.='list of names']/@href")[0]))
    assert ("/=dept*physics" in directory, "/=other" in directory) == (True, False)


@pytest.mark.parametrize("target", ["/", "/=none", "/none"])
def test_a_server_with_no_zones_sends_nobody_to_an_empty_list(proxy, target):
    assert "/names" not in links(proxy.get(target))


@pytest.mark.parametrize(("name", "title"), [("=moved", "Help desk"), ("=gazetteer", "Gazetteer")])
def test_the_trace_has_the_title_in_its_verdict(demo, name, title):
    [verdict] = page(demo.get(f"/inspect?xri={name}")).find_class("verdict")
    assert title in verdict.text_content()


@pytest.mark.parametrize("target", ["/", "/names", "/inspect?xri==moved", "/forms?xri==a*(+b)/c"])
def test_each_linked_word_is_defined(demo, target):
    defined = {f"/help#{word}" for word in page(demo.get("/help")).xpath("//dt/@id")}
    linked = set(page(demo.get(target)).xpath("//a[@class='term']/@href"))
    assert set() < linked <= defined


@pytest.mark.parametrize(("status", "is_temporary"), [(503, True), (404, False)])
def test_an_outage_behind_a_ref_is_as_temporary_as_any(net, publish, status, is_temporary):
    net.serve("/far/*deeds", status=status)
    proxy = publish(
        f'names.far.delegate = "{net.url}/far/"\nnames.deeds.ref = "=far*deeds"',
        fetch={"allow_private": [net.host]},
    )
    assert ("Try again" in unfolded(proxy.get("/=deeds"))) is is_temporary
    assert proxy.code("=deeds") == 260


def test_a_name_that_another_server_has_retired_shows_the_reason(net, publish):
    keeper = publish('names.old.retired = "Merged <b>today</b>."')
    net.serve("/far/*old", keeper.get("/authority/=/*old", accept="application/xrds+xml").text)
    proxy = publish(f'names.far.delegate = "{net.url}/far/"', fetch={"allow_private": [net.host]})
    assert "has been retired You asked for =far*old Merged <b>today</b>." in unfolded(
        proxy.get("/=far*old")
    )


def test_a_name_with_no_page_of_its_own_lists_its_paths(publish):
    proxy = publish(
        f'names.a.paths."map.pdf" = "{PAGE}"\n'
        f'names.b.services = [{{ path = "(+blog)", url = "{PAGE}" }}]'
    )
    assert "/=a/map.pdf" in links(proxy.get("/=a"))
    assert "/=b/(+blog)" in links(proxy.get("/=b"))


def test_the_pages_speak_of_the_sites_own_names(publish, demo):
    proxy = publish(f'names.lib.names.a = "{PAGE}"', proxy={"default_parent": "=lib"})
    assert page(proxy.get("/")).xpath("//input/@placeholder") == ["=lib*name"]
    assert ["demo" in words(each.get("/welcome")) for each in (proxy, demo)] == [False, True]
    assert '"input": "=lib*a", "xri": "xri://=lib*a"' in words(proxy.get("/api"))
    assert "up to 100 names" in words(proxy.get("/api"))
