"""The shipped nginx configuration, in front of a real server."""

import json
import socket
import subprocess
from pathlib import Path
from urllib.parse import quote

import pytest

from tests.support.documents import PAGE, endpoint, xrds
from tests.support.nginx import SHIPPED, start_shipped_cache
from tests.support.programs import exchange, need, wait_until


@pytest.fixture
def nginx(new_server, net, tmp_path, cleanup):
    net.serve("/people/*a", xrds(endpoint(append="local")))
    server = new_server(server={"workers": 1, "trusted_proxies": "127.0.0.1"})
    nginx = start_shipped_cache(tmp_path, server.port)
    cleanup(nginx.stop)
    return nginx


def test_the_file_loads_unchanged_under_debians_configuration():
    """Namespaces keep nginx off the network, and what it writes off the machine's own folders."""
    isolated = [need("unshare"), "--mount", "--net"]
    if not Path("/etc/debian_version").exists() or subprocess.run([*isolated, "true"]).returncode:
        pytest.skip("this needs Debian, and the right to make namespaces")
    script = """
        for folder in /etc/nginx/sites-enabled /var/lib/nginx /var/log/nginx /run; do
            mount -t tmpfs none $folder
        done
        cp "$1" /etc/nginx/sites-enabled/hxri
        "$0" -T
    """
    command = [*isolated, "sh", "-ec", script, need("nginx"), SHIPPED]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, "[warn]" in done.stderr) == (0, False), done.stderr
    assert SHIPPED.read_text() in done.stdout


def test_usage_reads_the_log_which_has_no_secrets(demo_server, hxri, tmp_path, cleanup):
    nginx = start_shipped_cache(tmp_path, demo_server.port)
    cleanup(nginx.stop)
    targets = [
        *["/=example?token=secret"] * 2,
        "/xri://=example/a:b@c",
        "/xri://me:secret@example.com/",
        "/@example/(https:%2F%2Fme:secret@example.com)",
    ]
    answers = [nginx.get(target, headers={"Referer": "/?secret"}) for target in targets]
    assert answers[1].headers["X-Cache"] == "HIT"
    exchange(nginx, b"GET /=example HTTP/1.1\r\n\r\n")  # nginx refuses it, for lack of a Host
    log = tmp_path / "hxri.log"
    wait_until(lambda: len(log.read_text().splitlines()) == len(targets) + 1)
    assert "secret" not in log.read_text()
    assert json.loads(hxri("usage", log, "--json").stdout)["used"] == {"=example": 3, "@example": 1}
    assert json.loads(hxri("usage", log, "--json", "--no-robots").stdout)["used"] == {}


def test_unfinished_requests_do_not_hold_up_a_link(nginx, cleanup):
    starts = [
        b"GET /=a HTTP/1.1\r\nHost: localhost\r\n",
        b"POST /api/resolve HTTP/1.1\r\nHost: localhost\r\n"
        b"Content-Type: application/json\r\nContent-Length: 99\r\n\r\n{",
    ]
    clients = []
    for start in starts * 250:
        clients.append(socket.create_connection(("127.0.0.1", nginx.port), 30))
        cleanup(clients[-1].close)
        clients[-1].sendall(start)
    answer = nginx.get("/=a")
    assert (answer.headers["X-Cache"], answer.headers["Location"]) == ("MISS", PAGE)
    for client in clients:  # Each is still waiting, so the link did not wait for any to time out.
        client.setblocking(False)
        with pytest.raises(BlockingIOError):
            client.recv(1)


def test_no_header_poisons_the_cache(nginx):
    xrds_type = "application/xrds+xml"
    attempts = [  # what an ordinary visitor accepts, and what someone sends before them
        (None, f"Accept:\r\nAccept: {xrds_type}"),
        ("*/*;q=0.8", f"Accept: */*;q=0.8\r\nAccept: {xrds_type}"),
        ("*/*", f"Accept: */*\r\naccept: {xrds_type}"),
        ("*/*", "Accept: */*\r\nSCRIPT_NAME: /=a\r\nX-Forwarded-Prefix: /=a"),
        ("*/*", "Accept: */*\r\nX-Forwarded-Host: localhost:1\r\nX-Forwarded-Proto: https"),
        ("*/*", "Accept: */*\r\nRange: bytes=0-0\r\nIf-None-Match: *"),
    ]
    for number, (accept, headers) in enumerate(attempts):
        request = (
            f"GET /=a/{number} HTTP/1.1\r\nHost: 127.0.0.1:{nginx.port}\r\n"
            f"Connection: close\r\n{headers}\r\n\r\n"
        )
        exchange(nginx, request.encode())
        answer = nginx.get(f"/=a/{number}", headers={"Accept": accept})
        assert answer.headers.get("Location") == f"{PAGE}/{number}", headers


def test_long_links_pass_and_are_cached(nginx, net):
    longest_url = f"{PAGE}/".ljust(8192, "x")
    name = quote("山" * 900)
    net.serve(f"/people/*{name}", xrds(endpoint(longest_url)))
    links = {"/=a/" + "p" * 2000: f"{PAGE}/" + "p" * 2000, f"/={name}": longest_url}
    headers = {"Accept": "text/html," + "a/b," * 2000}
    for link, location in links.items():
        answers = [nginx.get(link, headers=headers) for _ in range(2)]
        assert [answer.status_code for answer in answers] == [302, 302]
        assert (answers[1].headers["X-Cache"], answers[1].headers["Location"]) == ("HIT", location)
