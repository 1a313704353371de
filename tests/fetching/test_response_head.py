"""HTTP as servers send it."""

import gzip

import pytest

from hxri.fetching.http_client import absolute_url
from tests.support.authority import dripping, hang_up
from tests.support.documents import PAGE, endpoint, xrds

A = "/people/*a"
BODY = xrds(endpoint()).encode()
LENGTH = b"Content-Length: %d\r\n" % len(BODY)
CHUNKED = b"%x\r\n%s\r\n0\r\n\r\n" % (len(BODY), BODY)
FOUND = b"HTTP/1.1 302 Found\r\n"
OK = b"HTTP/1.1 200 OK\r\n"


def sending(raw, *, then_close=False):
    def send(handler):
        handler.wfile.write(raw)
        return hang_up(handler) if then_close else True

    return send


@pytest.mark.parametrize(
    ("headers", "target"),
    [
        (b"Location: /b\r\nlocation: /b\r\n", "/b"),
        (b"Location: /b\r\nLocation: /c\r\n", "/b"),
        (b"Location:\r\nLocation: /b,c\r\n", "/b,c"),
        (b"Location:\r\n\t/b \r\n", "/b"),
        (b"Location : /b\n", "/b"),
        (b"no colon\r\nBad Name: 1\r\n: 2\r\nLocation: /b\r\n", "/b"),
        (b"X: 1\rLocation: /c\r\nY: 1\r\n Location: /c\r\nLocation: /b\r\n", "/b"),
        (b"Set-Cookie: a=1\r\n" * 300 + b"Location: /b\r\n", "/b"),
        (b"Link: " + b"x" * 70_000 + b"\r\nLocation: /b\r\n", "/b"),
        ("Location: /a b/voilà\r\n".encode(), "/a%20b/voil%C3%A0"),
        (b"Location: /caf\xe9\r\n", "/caf%E9"),
    ],
    ids=range(11),
)
def test_the_location_is_found(net, proxy, headers, target):
    net.serve(A, take_over=sending(FOUND + headers + b"Content-Length: 0\r\n\r\n"))
    net.serve(target, BODY)
    assert (proxy.follow("=a"), net.targets) == (PAGE, [A, target])


def test_a_host_in_raw_utf8_is_an_international_name():
    location = "//bücher.example/".encode().decode("latin-1")
    assert absolute_url("https://h/", location) == "https://xn--bcher-kva.example/"


@pytest.mark.parametrize(
    "raw",
    [
        OK + LENGTH * 2 + b"\r\n" + BODY,
        OK + b"Content-Length: %d, %d\r\n\r\n" % (len(BODY), len(BODY)) + BODY,
        OK + b"Transfer-Encoding: chunked\r\n" * 2 + b"\r\n" + CHUNKED,
        OK + b"Content-Length: 5\r\nTransfer-Encoding: Chunked \r\n\r\n" + CHUNKED,
        OK + b"Content-Encoding: UTF-8\r\n" + LENGTH + b"\r\n" + BODY,
        b"\r\nHTTP/1.1 200\n" + LENGTH + b"\n" + BODY,
    ],
    ids=range(6),
)
def test_the_end_of_the_body_is_found_on_an_open_connection(net, proxy, raw):
    net.serve(A, take_over=sending(raw))
    assert proxy.follow("=a") == PAGE


def test_a_body_that_was_packed_twice(net, proxy):
    raw = OK + b"Content-Encoding: gzip\r\n" * 2 + b"\r\n" + gzip.compress(gzip.compress(BODY))
    net.serve(A, take_over=sending(raw, then_close=True))
    assert proxy.follow("=a") == PAGE


@pytest.mark.parametrize(
    "raw",
    [
        OK + LENGTH + b"Content-Length: 5\r\n\r\n" + BODY,
        OK + LENGTH + b"\r\n" + BODY[:-1],
        OK + b"Transfer-Encoding: chunked\r\n\r\n" + CHUNKED[:-20],
        FOUND + b"Location: /cut-sho",
    ],
    ids=["two lengths", "short body", "short chunk", "short header"],
)
def test_a_response_that_may_be_incomplete_is_refused(net, proxy, raw):
    net.serve(A, take_over=sending(raw, then_close=True))
    assert proxy.code("=a") == 320


def test_repeated_headers_on_a_descriptor(net, proxy, later):
    headers = (
        b"Content-Type: text/html\r\nContent-Type: application/xrds+xml\r\n"
        b"Cache-Control: public\r\nCache-Control: max-age=600\r\n"
        b'Age: 500\r\nAge: 0\r\nETag: "1"\r\nETag: "1"\r\n'
    )
    net.serve(A, take_over=sending(OK + headers + LENGTH + b"\r\n" + BODY))
    assert proxy.resolve("=a")["warnings"] == []
    net.serve(A, etag='"1"')
    later(80)
    assert proxy.sources("=a") == ["cache"]
    later(21)
    assert proxy.sources("=a") == ["revalidated"]


BAD_BODIES = {
    "not packed": lambda head: sending(
        head + b"Content-Encoding: gzip\r\n" + LENGTH + b"\r\n" + BODY
    ),
    "cut short": lambda head: sending(head + LENGTH + b"\r\n", then_close=True),
    "never sent": lambda head: sending(head + LENGTH + b"\r\n"),
    "bad chunks": lambda head: sending(head + b"Transfer-Encoding: chunked\r\n\r\nzz\r\n"),
    "huge": lambda head: sending(head + b"Content-Length: 3000000\r\n\r\n" + b"x" * 3_000_000),
    "endless": lambda head: dripping(head + b"\r\n"),
}


@pytest.mark.parametrize("kind", BAD_BODIES)
def test_the_body_of_a_redirect_or_an_error_does_not_matter(net, proxy, kind):
    net.serve(A, take_over=BAD_BODIES[kind](FOUND + b"Location: /b\r\n"))
    net.serve("/b", BODY)
    net.serve("/people/*gone", take_over=BAD_BODIES[kind](b"HTTP/1.1 404 Not Found\r\n"))
    assert [proxy.code("=a"), proxy.code("=gone"), proxy.code("=a")] == [100, 222, 100]


def test_a_short_error_page_leaves_the_connection_usable(net, proxy):
    page = b"HTTP/1.1 404 Not Found\r\nContent-Length: 4\r\n\r\ngone"
    net.serve("/people/*gone", take_over=sending(page))
    net.serve(A, BODY)
    assert (proxy.code("=gone"), proxy.code("=a"), net.connections) == (222, 100, 1)
