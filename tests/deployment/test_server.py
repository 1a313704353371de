"""A real `hxri serve`, with its workers."""

import json
import os
import re
import select
import socket
import subprocess
import sys
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from pathlib import Path

import pytest

from tests.support.documents import OTHER, PAGE, endpoint, xrds
from tests.support.nginx import start_shipped_cache
from tests.support.programs import (
    HXRI,
    SHUTDOWN_SECONDS,
    Program,
    exchange,
    free_port,
    http,
    need,
    replace_workers,
    wait_until,
    workers_of,
)

CHECKOUT = Path(__file__).parents[2]


def locations(server, target, count=24):
    """Enough connections at once to reach every worker."""
    with ThreadPoolExecutor(8) as crowd:
        return set(crowd.map(lambda _: server.get(target).headers.get("Location"), range(count)))


def test_metrics_add_up_and_each_request_is_one_log_line(new_server, net):
    net.serve("/people/*a", xrds(endpoint()))
    server = new_server()
    assert locations(server, "/=a", 40) == {PAGE}
    server.get('/xri://me:secret@example.com/"%0A')
    metrics = server.get("/metrics").text
    assert 'hxri_requests_total{route="proxy.hxri",status="302"} 41.0' in metrics
    assert sum(map(float, re.findall(r"hxri_hops_total\S+ (\S+)", metrics))) == 40

    server.process.terminate()
    server.process.wait(SHUTDOWN_SECONDS)
    lines = [json.loads(line) for line in server.log.read_text().splitlines()[1:]]
    assert Counter(line["code"] for line in lines) == {100: 41, None: 1}
    assert any(line["target"].startswith("/xri://me:***@example.com/") for line in lines)


def test_a_purge_reaches_every_worker(new_server, net, hxri):
    net.serve("/people/*a", xrds(endpoint()))
    server = new_server()
    assert locations(server, "/=a") == {PAGE}
    net.serve("/people/*a", xrds(endpoint(OTHER)))
    assert locations(server, "/=a") == {PAGE}
    hxri("cache", "purge", "=a", "--config", server.settings_file)
    wait_until(lambda: locations(server, "/=a") == {OTHER})


def test_an_edited_zone_reaches_every_worker(new_server, tmp_path):
    zone = tmp_path / "zone.toml"
    zone.write_text(f'version = 1\nnames.a = "{PAGE}"')
    server = new_server(roots=[{"name": "=", "zone": str(zone)}])
    assert locations(server, "/=a") == {PAGE}
    zone.write_text(f'version = 1\nnames.a = "{OTHER}"')
    wait_until(lambda: locations(server, "/=a") == {OTHER})


def test_a_killed_worker_loses_nothing(new_server, net):
    net.serve("/people/*a", xrds(endpoint()))
    server = new_server(server={"workers": 1})
    server.get("/=a")
    replace_workers(server)
    assert (server.get("/=a").headers["Location"], len(net.targets)) == (PAGE, 1)


def test_sigterm_lets_requests_finish(new_server, net):
    release = threading.Event()
    net.serve("/people/*a", xrds(endpoint()), take_over=lambda _: not release.wait(60))
    server = new_server(fetch={"timeout": 30})
    wait_until(lambda: len(workers_of(server)) == 2)
    with ThreadPoolExecutor(1) as background:
        answer = background.submit(server.get, "/=a", headers={"Connection": "close"})
        wait_until(lambda: net.targets)
        server.process.terminate()
        wait_until(lambda: len(workers_of(server)) == 1)  # the idle one has obeyed
        release.set()
    assert answer.result().headers["Location"] == PAGE
    assert server.process.wait(SHUTDOWN_SECONDS) == 0


def test_pipelined_requests_are_answered_in_order(demo_server):
    requests = (
        b"GET /=example HTTP/1.1\r\nHost: localhost\r\n\r\n"
        b"GET /=nobody HTTP/1.1\r\nHost: localhost\r\n\r\n"
        b"GET /healthz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n"
    )
    statuses = re.findall(rb"HTTP/1.1 (\d+)", exchange(demo_server, requests))
    assert statuses == [b"302", b"404", b"200"]


def start_with_file_limit(folder, limit, threads):
    port = free_port()
    command = (need("prlimit"), f"--nofile={limit}", *HXRI, "serve", "--port", port)
    environment = {"HXRI_SERVER_WORKERS": "1", "HXRI_SERVER_THREADS": str(threads)}
    return Program(command, port, folder, environment)


@pytest.mark.parametrize(("limit", "all_are_kept"), [("256:256", False), ("256:2048", True)])
def test_more_idle_browsers_than_open_files(limit, all_are_kept, tmp_path, cleanup):
    server = start_with_file_limit(tmp_path, limit, threads=8)
    cleanup(server.stop)
    workers = wait_until(lambda: workers_of(server))
    browsers = [HTTPConnection("127.0.0.1", server.port, timeout=30) for _ in range(300)]
    for browser in browsers:
        cleanup(browser.close)
        browser.request("HEAD", "/healthz")
        with browser.getresponse() as answer:
            assert answer.headers["Connection"] == "keep-alive"
    assert (server.get("/=example").status_code, workers_of(server)) == (302, workers)
    closed_by_the_server, _, _ = select.select([browsers[0].sock, browsers[-1].sock], [], [], 0)
    assert closed_by_the_server == ([] if all_are_kept else [browsers[0].sock])


def test_clients_that_are_slow_to_close_hold_up_nobody(new_server, cleanup):
    """If the worker waited for each in turn, the later ones would time out."""
    server = new_server(server={"workers": 1})
    clients = [socket.create_connection(("127.0.0.1", server.port), 30) for _ in range(60)]
    for client in clients:
        cleanup(client.close)
        client.sendall(b"HEAD /healthz HTTP/1.0\r\n\r\n")
    for client in clients:
        assert client.recv(4096).startswith(b"HTTP/1.0 200")
    assert server.get("/healthz").status_code == 200


def test_too_few_open_files_for_the_threads_are_mentioned(tmp_path, cleanup):
    server = start_with_file_limit(tmp_path, "256:256", threads=128)
    cleanup(server.stop)
    assert server.get("/=example").status_code == 302
    wait_until(lambda: "Raise it to 1640 (ulimit -n)" in server.log.read_text())


def test_a_busy_port_is_explained():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        command = [*HXRI, "serve", "--port", str(taken.getsockname()[1])]
        done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2
    assert "Try another --port" in done.stderr


@pytest.mark.parametrize("entry", ["Procfile", "gunicorn", "waitress"])
def test_other_ways_to_start_it(entry, tmp_path, cleanup):
    (tmp_path / "zone.toml").write_text(f'version = 1\nappend = "local"\nnames.a = "{PAGE}"')
    (tmp_path / "hxri.toml").write_text('roots = [{ name = "=", zone = "zone.toml" }]')
    port = free_port()
    procfile = (CHECKOUT / "Procfile").read_text().removeprefix("web:")
    assert "--host :: " in procfile
    commands = {
        "Procfile": procfile.replace("--host :: ", "--host 127.0.0.1 "),
        "gunicorn": "python -m gunicorn --no-control-socket --bind 127.0.0.1:$PORT app:app",
        "waitress": "python -m waitress --listen 127.0.0.1:$PORT app:app",
    }
    environment = {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(CHECKOUT),
        "TMPDIR": str(tmp_path),
        "PORT": str(port),
        "HXRI_CONFIG": "hxri.toml",
    }
    server = Program(("sh", "-c", f"exec {commands[entry]}"), port, tmp_path, environment)
    cleanup(server.stop)
    assert server.get("/=a/b%2F%2525").headers["Location"] == f"{PAGE}/b%2F%2525"


def test_two_instances_behind_the_shipped_nginx_cache(new_server, net, redis, tmp_path, cleanup):
    net.serve("/people/*a", xrds(endpoint(append="local")))
    net.serve("/people/*b", xrds(endpoint()), cache_control="no-store")
    servers = [
        new_server(cache=redis.cache, server={"trusted_proxies": "127.0.0.1"}) for _ in range(2)
    ]
    nginx = start_shipped_cache(tmp_path, *(server.port for server in servers))
    cleanup(nginx.stop)

    answers = [nginx.get("/xri://=a//b%2Fc") for _ in range(3)]
    assert [answer.headers["X-Cache"] for answer in answers] == ["MISS", "HIT", "HIT"]
    assert answers[2].headers["Location"] == f"{PAGE}//b%2Fc"
    as_json = nginx.get("/xri://=a//b%2Fc", headers={"Accept": "application/json"}).json()
    assert as_json["trace"][0]["source"] == "cache"
    assert [nginx.get("/=b").headers["X-Cache"] for _ in range(2)] == ["MISS", "MISS"]
    assert nginx.get("/metrics").status_code == 404


def test_resolving_without_the_cache_reaches_every_worker(new_server, net):
    net.serve("/people/*a", xrds(endpoint()))
    server = new_server()
    assert locations(server, "/=a") == {PAGE}
    net.serve("/people/*a", xrds(endpoint(OTHER)))
    http("POST", f"{server.url}/inspect?xri==a")
    wait_until(lambda: locations(server, "/=a") == {OTHER})
