"""The shipped nginx configuration, in front of a real server."""

from urllib.parse import quote

import pytest

from tests.support.documents import PAGE, endpoint, xrds
from tests.support.nginx import start_shipped_cache
from tests.support.programs import exchange


@pytest.fixture
def nginx(new_server, net, tmp_path, cleanup):
    net.serve("/people/*a", xrds(endpoint(append="local")))
    server = new_server(server={"workers": 1, "trusted_proxies": "127.0.0.1"})
    nginx = start_shipped_cache(tmp_path, server.port)
    cleanup(nginx.stop)
    return nginx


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
