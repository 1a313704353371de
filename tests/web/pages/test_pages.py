import io
import re
from urllib.parse import quote

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.identifiers.strategies import soup
from tests.support.documents import OTHER, PAGE, endpoint, tag, xrd1, xrds
from tests.support.pages import page, words

MARKUP = '<b id="injected">\'"'


def test_every_example_on_the_home_page_does_what_it_says(demo):
    links = page(demo.get("/")).xpath("//*[@id='examples']//div/a/@href")
    assert [demo.get(link).status_code for link in links] == [302] * 3 + [303] + [302] * 4 + [410]


def test_a_card_lists_only_what_its_descriptor_says(net, proxy):
    said = tag("ProviderID", "=!9") + tag("LocalID", "!1") + tag("EquivID", "@b")
    net.serve("/people/*a", xrds(said, endpoint()))
    (facts,) = page(proxy.get("/inspect?xri==a")).xpath("//article/dl")
    assert facts.text_content().split() == ["Synonyms", "!1", "@b", "Provider", "=!9"]


def test_the_box_leads_to_the_hxri(demo):
    assert demo.get("/?xri=web%2Bxri%3A%3DCaf%C3%A9%2Fa%23b").location == "/=caf%C3%A9/a#b"


@pytest.mark.parametrize(
    "target", ["/?xri=%3DTwo+Words", "/=Two%20Words", "/inspect?xri=%3DTwo+Words"]
)
def test_did_you_mean(proxy, target):
    answer = proxy.get(target)
    assert answer.status_code == 400
    assert page(answer).xpath("//p[starts-with(., 'Did you mean')]/a/@href") == ["/=two.words"]
    assert page(answer).xpath("//mark/text()") == [" "]


def test_a_failure_says_what_where_and_what_to_try(net, proxy):
    net.serve("/people/*a", status=500)
    shown = words(proxy.get("/=a"))
    assert f"{net.url}/people/*a answered HTTP 500" in shown
    assert "What you can do Try again in a few minutes" in shown


def test_the_picture_marks_what_happened(net, proxy):
    net.serve("/people/*a", xrds(tag("Ref", "@none", priority=1), tag("Ref", "@b", priority=2)))
    net.serve("/firms/*b", xrds(endpoint()))
    proxy.follow("@b")
    kinds = page(proxy.get("/inspect?xri==a")).xpath("//ol[@class='chain']/li/@class")
    expected = ["root", "network", "detour failed", "failed", "detour", "cache", "end"]
    assert kinds == [f"stop {kind}" for kind in expected]


def test_shortening_a_long_name_does_not_make_it_look_deceptive(demo):
    answer = demo.get("/inspect?xri==" + "long" * 100)
    assert "longlong" in words(answer)
    assert "%E2" not in words(answer)


def test_each_descriptor_can_be_downloaded(demo):
    links = page(demo.get("/inspect?xri=@example*help/(+contact)")).xpath("//a[.='Download']/@href")
    answers = [demo.get(link) for link in links]
    assert ["<Query>*help" in answer.text for answer in answers] == [False, True]
    assert answers[0].headers["Content-Disposition"].startswith("attachment")
    assert demo.get("/inspect?xri==example&download=1").status_code == 404


def test_resolving_again_without_the_cache(net, new_proxy):
    net.serve("/people/*a", xrds(endpoint()))
    proxy = new_proxy(limits={"refreshes_per_minute": 1})
    assert [proxy.follow("=a") for _ in range(3)] == [PAGE] * 3
    net.serve("/people/*a", xrds(endpoint(OTHER)))
    assert OTHER in proxy.get("/inspect?xri==a", method="POST").text
    assert proxy.follow("=a") == OTHER
    assert proxy.get("/inspect?xri==a", method="POST").status_code == 429

    fixed = new_proxy(proxy={"allow_refresh": False})
    assert fixed.get("/inspect?xri==a", method="POST").status_code == 403
    assert "without the cache" not in fixed.get("/inspect?xri==a").text


def test_the_chain_carries_each_requests_url_source_time_and_expiry(net, proxy):
    net.serve("/people/*a", xrds(endpoint()))
    (stop,) = page(proxy.get("/inspect?xri==a")).xpath("//li[@class='stop network']")
    shown = " ".join(stop.text_content().split())
    assert re.fullmatch(rf"\*a network ?HTTP 200.*{net.url}/people/\*a .* ms · expires 20.*", shown)


def test_the_trace_page_has_the_title_and_the_path_entry(demo):
    shown = words(demo.get("/inspect?xri==atlas/sheets/12"))
    assert 'matched the entry "sheets/{rest}" of =atlas' in shown
    assert "Atlas of rivers" in shown


def test_every_word_that_links_to_the_help_is_defined_there(demo):
    defined = {f"/help#{word}" for word in page(demo.get("/help")).xpath("//dt/@id")}
    answers = [
        *map(demo.get, ("/", "/names", "/check", "/forms?xri==a", "/inspect?xri==moved", "/=x"))
    ]
    linked = {link for answer in answers for link in page(answer).xpath("//a[@class='term']/@href")}
    assert len(linked) >= 10
    assert linked <= defined


def test_a_valid_descriptor_is_called_valid_whatever_it_is_asked(demo):
    document = xrds(endpoint(PAGE, tag("Type", "urn:only")))
    answer = demo.client.post("/check", data={"document": document})
    assert page(answer).xpath("//*[@class='verdict good']/h2/text()") == [
        "This descriptor is valid"
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("document", [xrds(endpoint(), "<!--é-->"), "<é"], ids=["valid", "broken"])
def test_an_uploaded_file_stays_in_the_box(demo, encoding, document):
    upload = (io.BytesIO(document.encode(encoding)), "saved.xml")
    answer = demo.client.post("/check", data={"file": upload})
    assert page(answer).xpath("//textarea")[0].text.strip() == document


def test_check_shows_the_endpoint_and_the_problems(demo):
    document = xrds(
        tag("Expires", "2001-01-01"),
        endpoint(PAGE, tag("Path", "p"), append="path"),
        tag("Service"),
    )
    shown = words(demo.client.post("/check", data={"document": document, "path": "p/q"}))
    assert f"would lead to {PAGE}/p/q" in shown
    assert "It expired" in shown
    assert "Service 2 has no URI" in shown


@pytest.mark.parametrize(
    ("form", "status", "said"),
    [
        ({"document": "\n<a>"}, 400, "line 2"),
        ({"document": "<!DOCTYPE a><a/>"}, 400, "DOCTYPE"),
        ({"document": "x" * (2**20 + 1)}, 413, "at most 1048576 bytes"),
        ({"document": xrds(), "xri": "=a b"}, 400, "name is not valid"),
        ({"file": (io.BytesIO(xrds().encode("utf-16")), "saved.xml")}, 200, "UTF-16"),
    ],
    ids=range(5),
)
def test_check_with_faulty_input(demo, form, status, said):
    answer = demo.client.post("/check", data=form)
    assert answer.status_code == status
    assert said in answer.text


def test_text_stays_text(net, proxy):
    escaped = MARKUP.replace("<", "&lt;").replace('"', "&quot;")
    link = tag(
        "Link",
        tag("Title", escaped),
        tag("Property", escaped, type=escaped),
        rel=escaped,
        href=escaped,
    )
    document = xrd1(tag("Subject", escaped), tag("Expires", escaped), link, f"<!--{MARKUP}-->")
    net.serve("/people/*a", document, content_type=MARKUP)
    value = quote(MARKUP)
    targets = [
        "/=a",
        f"/={value}",
        f"/=a/{value}?_xrd_r={value}",
        f"/inspect?xri==a&type={value}&path={value}",
    ]
    targets += [
        f"/?xri={value}",
        f"/names?q={value}",
        f"/forms?xri==a&other={value}",
        f"/names?page={value}",
    ]
    answers = [
        *map(proxy.get, targets),
        proxy.client.post("/check", data={"document": f"</textarea>{document}"}),
    ]
    for answer in answers:
        assert "injected" in answer.text
        assert not page(answer).xpath("//b")
        assert "default-src 'none'" in answer.headers["Content-Security-Policy"]


def test_a_deceptive_name_is_shown_escaped(demo):
    answer = demo.get("/inspect?xri=" + quote("@b\u0430nk\u202e"))
    assert "imitates a Latin letter" in answer.text
    assert not {"\u0430", "\u202e"} & set(page(answer).text_content())


def test_what_browsers_ask_for(demo):
    assert 'template="http://localhost/?xri={searchTerms}"' in demo.get("/opensearch.xml").text
    assert "Disallow: /\n" in demo.get("/robots.txt").text + "\n"
    assert demo.get("/favicon.ico").mimetype == "image/svg+xml"
    assert demo.get("/example.com/a").status_code == 404


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(["=", "=example/", "xri:=", "xri:*", "@example*", ""]),
    soup | st.text(max_size=6),
)
def test_no_request_ends_in_a_server_error(demo, start, rest):
    if (start + rest).lower().startswith("xri:/"):
        return  # a host could be asked for its descriptor
    in_path, value = start + quote(rest, safe="()*!/?%=@+:"), quote(start + rest, safe="")
    targets = [
        f"/{in_path.lstrip('/')}",
        f"/authority/=/{in_path}",
        f"/?xri={value}",
        f"/forms?xri={value}",
    ]
    targets += [
        f"/api/iname?name={value}",
        f"/api/forms?base==a/b&xri={value}",
        f"/api/convert?xri={value}",
    ]
    answers = [*map(demo.get, targets), demo.get(targets[0], accept="application/xrds+xml")]
    assert [answer.status_code for answer in answers if answer.status_code >= 500] == []
