"""What one request may cost."""

import json
import tracemalloc
from urllib.parse import urlencode

import pytest

from hxri.caching.memory import weigh
from hxri.descriptors.documents import read_document
from hxri.descriptors.model import LONGEST_URL
from tests.support.documents import OTHER, PAGE, delegation, endpoint, last_status, tag, xrds

FORM = "application/x-www-form-urlencoded"
LONG_PATH = "/" + "\U00020000" * 600  # 7,201 characters once it is escaped


def test_the_descriptors_of_a_chain_count_together_even_when_cached(net, proxy):
    padded = xrds(delegation(net.url), endpoint()) + " " * 1_000_000
    net.serve("/people/*a", padded)
    net.serve("/*x", padded)
    assert proxy.code("=a*x*x*x") == 100
    result = proxy.resolve("=a*x*x*x*x")
    assert (result["status"]["code"], result["trace"][-1]["source"]) == (202, "cache")
    assert "limits.request_bytes" in result["status"]["message"]
    assert last_status(proxy.xrds("=a*x*x*x*x"))["code"] == "202"


def test_parts_count_for_a_document_and_for_a_request(net, new_proxy):
    net.serve("/people/*a", xrds(delegation(net.url), *[endpoint()] * 10))
    net.serve("/*x", xrds(*[endpoint()] * 10))
    assert new_proxy(limits={"descriptor_parts": 20}).code("=a") == 202
    frugal = new_proxy(limits={"request_parts": 60})
    assert (frugal.code("=a"), frugal.code("=a*x")) == (100, 202)


def test_a_batch_is_one_request(net, new_proxy):
    net.serve("/people/*a", xrds(endpoint()) + " " * 1000)
    proxy = new_proxy(limits={"request_bytes": 5000})
    results = proxy.client.post("/api/resolve", json={"xris": ["=a"] * 10}).json["results"]
    assert sorted(result["status"]["code"] for result in results) == [100] * 4 + [202] * 6


@pytest.mark.parametrize("output", ["", "text/html", "application/json", "text/uri-list"])
def test_out_of_processor_time_is_a_refusal_in_the_format_asked_for(net, new_proxy, output):
    net.serve("/people/*a", xrds(endpoint()))
    answer = new_proxy(limits={"processor_seconds": 1e-9}).get(f"/=a?_xrd_r={output}")
    assert answer.status_code == 502
    assert "limits.processor_seconds" in answer.text


def test_a_paste_has_a_budget_too(new_proxy):
    proxy = new_proxy(limits={"processor_seconds": 1e-9})
    answer = proxy.client.post("/check", data={"document": xrds(endpoint())})
    assert (answer.status_code, "limits.processor_seconds" in answer.text) == (413, True)


def test_a_name_copied_into_many_urls_is_charged(net, proxy):
    uris = [tag("URI", f"{PAGE}{number}", append="local") for number in range(700)]
    net.serve("/people/*a", xrds(tag("Service", *uris)))
    assert (proxy.code("=a/short"), proxy.code(f"=a{LONG_PATH}")) == (100, 202)


@pytest.mark.parametrize(("parameter", "code"), [("type", 213), ("media_type", 214)])
def test_what_is_asked_for_has_a_length_limit(net, proxy, parameter, code):
    assert proxy.code("=a", **{parameter: "a/" + "b" * 2047}) == code
    assert net.targets == []


@pytest.mark.parametrize("kind", ["append", "template"])
def test_a_url_that_grows_too_long_is_passed_over(net, proxy, kind):
    start = PAGE + "x" * (LONGEST_URL - 7000)
    if kind == "append":
        first = endpoint(start, append="local", priority=1)
        net.serve("/people/*a", xrds(first, endpoint(OTHER)))
    else:
        links = [{"rel": "r", "template": start + "{uri}"}, {"rel": "r", "href": OTHER}]
        net.serve("/people/*a", json.dumps({"links": links}), content_type="application/json")
    assert proxy.resolve("=a/b")["target"].startswith(start)
    result = proxy.resolve(f"=a{LONG_PATH}")
    assert (result["target"], "passed over" in result["warnings"][-1]) == (OTHER, True)


def test_an_overlong_redirect_is_not_followed(net, proxy):
    net.serve("/people/*a", status=302, location="/" + "x" * LONGEST_URL)
    assert (proxy.code("=a"), len(net.targets)) == (202, 1)


@pytest.mark.parametrize(
    "part",
    [
        tag("EquivID", "@\U00020000{}"),
        tag("x:e", "{}", **{"xmlns:x": "urn:x"}),
        tag("Service", tag("Type", "t{}"), tag("LocalID", "l")),
    ],
)
def test_the_memory_cache_weighs_all_that_a_document_holds(part):
    text = xrds(*(part.format(number) for number in range(2000))).encode()
    read_document(text)
    tracemalloc.start()
    document = read_document(text)
    held = tracemalloc.get_traced_memory()[0]
    del document
    held -= tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert 0.95 * held < weigh(read_document(text)) < 1.5 * held


def test_the_curl_command_survives_brackets(net, proxy):
    net.serve("/people/*a", xrds(endpoint()))
    assert "curl --globoff &#39;" in proxy.get("/inspect?xri==a?b[1]=2").text


def test_a_form_full_of_escapes_is_decoded_in_little_memory(proxy):
    document = xrds(endpoint(), tag("LocalID", "é+" * 100_000))
    body = urlencode({"document": document})
    proxy.client.post("/check", data={"document": xrds(endpoint())})
    tracemalloc.start()
    answer = proxy.client.post("/check", data=body, content_type=FORM)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "é+" * 100_000 in answer.text
    assert peak < 20 * len(body)


def test_a_form_has_few_fields(proxy):
    assert proxy.client.post("/check", data="a&" * 1000, content_type=FORM).status_code == 413


def test_the_headers_of_a_form_field_are_short(proxy):
    body = f"--b\r\nContent-Disposition: form-data; name=a{'; a=b' * 2000}\r\n\r\nx\r\n--b--\r\n"
    answer = proxy.client.post("/check", data=body, content_type="multipart/form-data; boundary=b")
    assert (answer.status_code, "at most 8192 bytes" in answer.text) == (413, True)


def test_a_reply_in_endless_tiny_chunks_is_given_up(net, new_proxy):
    def tiny_chunks(handler):
        handler.wfile.write(b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n")
        while True:
            handler.wfile.write(b"1\r\n \r\n" * 10_000)

    net.serve("/people/*a", take_over=tiny_chunks)
    proxy = new_proxy(limits={"processor_seconds": 0.05, "descriptor_bytes": 2**30})
    assert "limits.processor_seconds" in proxy.resolve("=a")["status"]["message"]


def test_the_forms_page_has_a_budget_too(new_proxy):
    answer = new_proxy(limits={"processor_seconds": 1e-9}).get("/forms?xri==a")
    assert (answer.status_code, "limits.processor_seconds" in answer.text) == (413, True)
