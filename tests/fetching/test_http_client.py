import base64
import gzip
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.authority import dripping, hang_up, silent
from tests.support.documents import PAGE, delegation, endpoint, xrds
from tests.support.programs import free_port, wait_until

# None of these ever finishes by itself, so an answer at all shows that the deadline held.
ENDLESS = {
    "silence": silent,
    "headers": dripping(b"HTTP/1.1 200 OK\r\nX-Slow: "),
    "body": dripping(b"HTTP/1.1 200 OK\r\nContent-Length: 999999\r\n\r\n"),
    "unframed body": dripping(b"HTTP/1.0 200 OK\r\n\r\n"),
}
HURRIED = {"timeout": 0.3}


@pytest.mark.parametrize("stage", ENDLESS)
def test_the_deadline_covers_the_reply(net, new_proxy, stage):
    net.serve("/people/*a", take_over=ENDLESS[stage])
    assert new_proxy(fetch=HURRIED).code("=a") == 301


def test_the_deadline_covers_tls(new_proxy):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        root = {"name": "=", "urls": [f"https://127.0.0.1:{mute.getsockname()[1]}/"]}
        assert new_proxy(roots=[root], fetch=HURRIED).code("=a") == 301


def test_the_deadline_covers_the_name_look_up(new_proxy, monkeypatch, cleanup):
    over = threading.Event()
    cleanup(over.set)
    monkeypatch.setattr(socket, "getaddrinfo", lambda *args, **kwargs: over.wait() and [])
    root = {"name": "=", "urls": ["http://localhost/"]}
    assert new_proxy(roots=[root], fetch=HURRIED).code("=a") == 301


@pytest.mark.parametrize("packed", [False, True])
def test_the_size_limit_counts_unpacked_bytes(net, new_proxy, packed):
    for name, size in (("fits", 5000), ("over", 5001)):
        body = xrds(endpoint()).ljust(size).encode()
        encoding = "gzip" if packed else None
        net.serve(
            f"/people/*{name}", gzip.compress(body) if packed else body, content_encoding=encoding
        )
    proxy = new_proxy(limits={"descriptor_bytes": 5000})
    assert (proxy.code("=fits"), proxy.code("=over")) == (100, 202)


def test_endless_interim_replies_are_over_the_limit(net, proxy):
    def flood(handler):
        while True:
            handler.wfile.write(b"HTTP/1.1 100 Continue\r\nX: " + b"x" * 60_000 + b"\r\n\r\n")

    net.serve("/people/*a", take_over=flood)
    assert proxy.code("=a") == 202


@pytest.mark.parametrize(
    "reply",
    [
        {"take_over": hang_up},
        {"take_over": lambda handler: handler.wfile.write(b"\x1b[2J nonsense\r\n\r\n")},
        {"body": "not packed", "content_encoding": "gzip"},
    ],
)
def test_broken_replies_are_network_errors(net, proxy, reply):
    net.serve("/people/*a", **reply)
    status = proxy.resolve("=a")["status"]
    assert status["code"] == 320
    assert "\x1b" not in status["message"]


def test_a_refused_connection_says_so(new_proxy):
    proxy = new_proxy(roots=[{"name": "=", "urls": [f"http://127.0.0.1:{free_port()}/"]}])
    assert "refused" in proxy.resolve("=a")["status"]["message"]


def test_http_redirects_are_limited(net, proxy):
    for count in range(1, 7):
        net.serve(f"/people/*{count}", status=302, location=f"*{count - 1}")
    net.serve("/people/*0", xrds(endpoint()))
    assert (proxy.code("=5"), proxy.code("=6")) == (100, 202)


def test_connections_are_reused_and_carry_nothing_over(net, proxy, monkeypatch):
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{free_port()}")
    net.serve("/people/*a", xrds(delegation(net.url)), set_cookie="session=1")
    net.serve("/*b", xrds(endpoint()))
    assert (
        proxy.follow("=a*b?secret", cookie="c=1", referer="http://r/", accept_language="de") == PAGE
    )
    assert set(net.requests[1][1]) == {"Host", "User-Agent", "Accept", "Accept-Encoding"}
    assert (net.targets, net.connections) == (["/people/*a", "/*b"], 1)


def test_every_thread_keeps_its_connection(net, proxy):
    everyone = threading.Barrier(48, timeout=30)
    for number in range(96):
        net.serve(f"/people/*{number}", xrds(endpoint()), take_over=lambda _: everyone.wait() < 0)
    with ThreadPoolExecutor(48) as crowd:
        for numbers in (range(48), range(48, 96)):
            results = crowd.map(proxy.resolver.resolve, [f"={number}" for number in numbers])
            assert {result.target for result in results} == {PAGE}
    assert net.connections == 48


def test_idle_connections_to_many_servers_are_bounded(new_authority, new_proxy):
    servers = [new_authority() for _ in range(9)]
    roots = [{"name": f"(urn:n:{n})", "urls": [server.url]} for n, server in enumerate(servers)]
    proxy = new_proxy(roots=roots, server={"threads": 2})
    for root in roots:
        assert proxy.resolver.resolve(f"{root['name']}*a").status.http_status == 404
    wait_until(lambda: sum(server.connections - server.closed for server in servers) <= 4)


def test_a_connection_that_dies_while_idle_is_replaced(net, proxy):
    net.serve("/people/*a", xrds(delegation(net.url)))
    net.serve("/*b", xrds(endpoint()), take_over=lambda h: net.connections == 1 and hang_up(h))
    assert proxy.follow("=a*b") == PAGE


def test_a_roots_password_goes_to_its_server_and_nowhere_else(net, new_proxy, tmp_path):
    net.serve("/*a", xrds(endpoint(f"https://me:hush@{net.host}/")))
    net.serve("/*b", status=500)
    proxy = new_proxy(roots=[{"name": "=", "urls": [f"http://me:sesame@{net.host}/"]}])
    for name in ("=", "=a", "=b"):
        for output in ("text/html", "application/json", "application/jrd+json"):
            shown = proxy.get(f"/{name}?_xrd_r={output}").text
            assert "sesame" not in shown
            assert "hush" not in shown
        assert "sesame" not in proxy.xrds(name).text
    assert net.requests[0][1]["Authorization"] == f"Basic {base64.b64encode(b'me:sesame').decode()}"
    assert all(b"sesame" not in file.read_bytes() for file in tmp_path.glob("cache.sqlite*"))


def test_early_hints_are_not_taken_for_the_reply(net, proxy):
    def hint(handler):
        handler.wfile.write(b"HTTP/1.1 103 Early Hints\r\n\r\n")

    net.serve("/people/*a", xrds(endpoint()), take_over=hint)
    assert (proxy.code("=a"), proxy.code("=b")) == (100, 222)


@pytest.mark.parametrize("status", [300, 301, 302, 303, 307, 308])
def test_every_kind_of_redirect_to_a_descriptor_is_followed(net, proxy, status):
    net.serve("/people/*a", status=status, location=net.serve("/moved", xrds(endpoint())))
    assert proxy.follow("=a") == PAGE
