"""The trace page's verdict says why a link goes where it does."""

from tests.support.documents import OTHER, PAGE, delegation, endpoint, tag, xrd1, xrds
from tests.support.pages import page, verdict, words

ATLAS = f'[names.atlas]\nurl = "{PAGE}"\npaths = {{ "map.pdf" = "{OTHER}" }}\n'


def refresh(proxy):
    return verdict(proxy.get("/inspect?xri==a", method="POST"))[1]


def test_a_warning_makes_the_verdict_amber_and_comes_first(publish):
    proxy = publish(ATLAS)
    answer = proxy.get("/inspect?xri==atlas/map.png")
    colour, text = verdict(answer)
    assert (colour, text[:37]) == ("warning", "WARNING The path /map.png was dropped")
    assert f"map.pdf {OTHER}" in words(answer)
    assert verdict(proxy.get("/inspect?xri==atlas/map.pdf"))[0] == "good"


def test_a_path_entry_is_shown_in_the_zones_words(publish):
    (row,) = page(publish(ATLAS).get("/inspect?xri==atlas/map.pdf")).xpath("//tr[@class='chosen']")
    assert " ".join(row.text_content().split()).startswith(f"Entry chosen path map.pdf {OTHER}")


def test_an_inactive_name_shows_no_paths(publish):
    assert OTHER not in publish(f"{ATLAS}inactive = true").get("/inspect?xri==atlas/map").text


def test_the_type_field_offers_the_descriptors_types(net, proxy):
    net.serve("/people/*a", xrds(endpoint(PAGE, tag("Type", "urn:blog")), delegation(OTHER)))
    assert page(proxy.get("/inspect?xri==a")).xpath("//datalist/option/@value") == ["urn:blog"]


def test_a_cached_answer_shows_its_age_in_every_worker(net, new_proxy, later):
    net.serve("/people/*a", xrds(endpoint()))
    new_proxy().follow("=a")
    later(180)
    text = verdict(new_proxy().get("/inspect?xri==a"))[1]
    assert (
        "from the cache, fetched 3 min ago. A change at its server may go unseen for 7 min" in text
    )


def test_a_refresh_says_whether_the_answer_changed(net, proxy):
    net.serve("/people/*a", status=404)
    assert "The cache had no answer" in refresh(proxy)
    net.serve("/people/*a", xrds(endpoint()))
    assert "The answer has changed. It was 222 QUERY_NOT_FOUND." in refresh(proxy)
    assert "The answer has not changed." in refresh(proxy)
    net.serve("/people/*a", xrds(endpoint(OTHER)))
    text = refresh(proxy)
    assert f"The answer has changed. It was {PAGE}." in text
    assert "may keep the old redirect for 10 min, until 20" in text
    assert len(net.requests) == 4


def test_go_avoids_the_link_that_a_browser_may_have_cached(net, proxy):
    net.serve("/people/*a", xrds(endpoint()))
    answer = proxy.get("/?xri==a%23part&go=")
    assert (answer.location, answer.headers["Cache-Control"]) == (f"{PAGE}#part", "no-store")
    gone = proxy.get("/?xri==none&go=")
    assert (gone.status_code, gone.headers["Cache-Control"]) == (404, "no-store")
    assert proxy.get(f"/?xri=xri://{net.host}/a&go=").location == f"/xri://{net.host}/a"
    for target in ("/", "/inspect?xri==a"):
        assert page(proxy.get(target)).xpath("//form[@action='/']/*[@name='go']/text()") == ["Go"]


def test_a_diagnosis_draws_each_mirror_and_the_destination(net, proxy):
    net.serve("/people/*org", xrds(delegation(*(f"{net.url}/{number}" for number in range(4)))))
    for number, url in enumerate((f"{net.url}/gone", f"{net.url}/gone", OTHER)):
        net.serve(f"/{number}/*a", xrds(endpoint(url)))
    (action,) = page(proxy.get("/inspect?xri==org*a")).xpath("//form[@method]/*/@formaction")
    answer = proxy.get(action, method="POST")
    outcomes = page(answer).xpath("//ul[@class='mirrors']/li/p[1]/strong/text()")
    assert outcomes == ["Used", "Agrees", "Differs", "Fails"]
    assert f"Has a service at {OTHER}" in words(answer)
    assert verdict(answer)[1].startswith(f"WARNING The destination {net.url}/gone is dead.")


def test_a_refused_descriptor_is_marked_and_no_other_body_is_shown(net, proxy):
    document = xrds("\n", endpoint(f"{PAGE}?a=1&b=<b>"), "\n")
    net.serve("/people/*a", document)
    answers = proxy.get("/inspect?xri==a"), proxy.client.post("/check", data={"document": document})
    for answer in answers:
        (line,) = page(answer).xpath("//*[@class='line faulty-line']")
        assert (line.get("data-number"), line.xpath(".//mark/text()")) == ("2", [f"{PAGE}?a=1&b="])
        assert not page(answer).xpath("//b")
    assert proxy.resolve("=a")["trace"][0]["refused"]["faulty_line"] == 2

    for name, body in (("b", "<config>private & secret"), ("c", "<secret xmlns='urn:secret'/>")):
        net.serve(f"/people/*{name}", body, content_type="text/xml")
        shown = proxy.get(f"/inspect?xri=={name}").text + str(proxy.resolve(f"={name}"))
        assert "secret" not in shown


def test_a_bad_signature_shows_both_signers(net, new_proxy, keys):
    trusted, other = keys
    proxy = new_proxy(
        roots=[{"name": "=", "urls": [net.url], "certificate": str(trusted.certificate_file)}]
    )
    net.serve("/*a", other.sign(xrd1(tag("Subject", "xri://=a"))))
    text = verdict(proxy.get("/inspect?xri==a"))[1]
    assert "claims to be signed by CN=second" in text
    assert "must be signed by CN=first" in text
    assert "These are different keys." in text
    net.serve("/*b", trusted.sign(xrd1(tag("Subject", "xri://=a"))).replace("//=a", "//=b"))
    assert "It names a trusted key" in verdict(proxy.get("/inspect?xri==b"))[1]


def test_check_says_in_its_verdict_that_a_signature_is_unchecked(demo, keys):
    answer = demo.client.post("/check", data={"document": keys[0].sign(xrd1())})
    colour, text = verdict(answer)
    assert (colour, "its signature has not been checked" in text) == ("warning", True)


def test_trace_pages_are_kept_out_of_search_indexes(demo):
    for target in ("/inspect?xri==example", "/=example?_xrd_r=text/html"):
        assert demo.get(target).headers["X-Robots-Tag"] == "noindex"
