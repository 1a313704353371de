"""A request that breaks the rules of HTTP is never the server's error."""

import pytest

from tests.support.programs import exchange

BATCH = b'{"xris": ["=example"]}'


def post_chunks(server, target, chunks, *, close=False):
    head = (
        f"POST {target} HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n"
        "Content-Type: application/x-www-form-urlencoded\r\n"
    )
    return exchange(server, head.encode() + b"Connection: close\r\n" * close + b"\r\n" + chunks)


@pytest.mark.parametrize(
    "host",
    [
        "a..b",
        ".",
        "a" * 64,
        "a." * 200,
        "\xff",
        "[1.2]",
        "[:::]",
        "a..localhost",
        "localhost:99999",
    ],
)
def test_a_malformed_host_is_ignored(demo_server, host):
    statuses = [
        demo_server.get(target, headers={"Host": host}).status_code
        for target in ("/=example", "/", "/inspect?xri==example", "/nothing")
    ]
    assert statuses == [302, 200, 200, 404]
    forms = demo_server.get("/api/forms?xri==a", headers={"Host": host}).json()
    assert forms["hxri"] == f"{demo_server.url}/=a"


@pytest.mark.parametrize("target", ["/check", "/api/resolve", "/=example"])
@pytest.mark.parametrize(
    "chunks",
    [b"zz\r\n", b"-1\r\n", b"1\r\nabc\r\n", b"1;\r=\r\na\r\n", b"0\r\nbad trailer\r\n\r\n"],
)
def test_a_malformed_chunk_ends_the_connection(demo_server, target, chunks):
    answer = post_chunks(demo_server, target, chunks + b"GET / HTTP/1.1\r\nHost: a\r\n\r\n")
    assert answer.startswith(b"HTTP/1.1 400")
    assert answer.count(b"HTTP/1.1 ") == 1


@pytest.mark.parametrize(("size", "status"), [(100, b"200"), (3 * 2**20 + 65_537, b"413")])
def test_well_formed_chunks_are_read_up_to_the_limit(demo_server, size, status):
    chunks = b"%x\r\n%b\r\n0\r\n\r\n" % (size, BATCH.ljust(size))
    assert post_chunks(demo_server, "/api/resolve", chunks, close=True).split()[1] == status


@pytest.mark.parametrize("header", ["If-Modified-Since", "If-Range"])
@pytest.mark.parametrize("target", ["/static/style.css", "/authority/=/*example"])
def test_a_date_too_large_to_hold_is_ignored(demo_server, header, target):
    headers = {header: f"Thu, 01 Jan {'9' * 30} 00:00:00 GMT", "Range": "bytes=0-0"}
    assert demo_server.get(target, headers=headers).status_code == 200


@pytest.mark.parametrize("length", ["-1", "1x", "1, 2", "9" * 5000, "\xb2"])
def test_a_malformed_length(demo_server, length):
    request = f"POST /check HTTP/1.1\r\nHost: a\r\nContent-Length: {length}\r\n\r\n"
    assert exchange(demo_server, request.encode("latin-1")).startswith(b"HTTP/1.1 400")


@pytest.mark.parametrize(
    "part",
    [
        b"",
        b"\xff: \xff\r\n\r\n",
        b"Content-Disposition: form-data\r\n\r\nnameless",
        b"Content-Disposition: form-data; name=xri\r\nContent-Type: a/b; charset=x\r\n\r\n\xff",
        b"Content-Disposition: form-data; name=file; filename*=x''%ff\r\nContent-Length: x\r\n\r\n",
    ],
)
def test_a_malformed_multipart_body(demo, part):
    body = b"--b\r\n" + part + b"\r\n--b--\r\n"
    answer = demo.client.post("/check", data=body, content_type="multipart/form-data; boundary=b")
    assert answer.status_code == 400
