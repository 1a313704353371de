"""Whatever becomes of the log, visitors get their answers."""

import json
import os
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest

from hxri.logs import LogQueue
from tests.support.programs import (
    HXRI,
    SHUTDOWN_SECONDS,
    Program,
    exchange,
    free_port,
    replace_workers,
    start_hxri,
    wait_until,
)
from tests.support.proxy import write_settings

LONG = "/healthz?" + "x" * 8000


def dropped(server):
    metrics = server.get("/metrics").text
    return float(re.search(r"^hxri_log_lines_dropped_total (\S+)", metrics, re.MULTILINE)[1])


def fill(pipe):
    os.set_blocking(pipe, False)
    with suppress(BlockingIOError):
        while True:
            os.write(pipe, b"\n" * 4096)
    os.set_blocking(pipe, True)


def lines_until_shutdown(server, pipe):
    server.process.terminate()
    with os.fdopen(pipe) as log:
        return [json.loads(line) for line in log if line.strip() and not line.startswith("Serving")]


def test_lines_that_nobody_reads_are_dropped_and_counted(tmp_path, cleanup):
    unread, log = os.pipe()
    fill(log)
    settings = tmp_path / "hxri.toml"
    write_settings(tmp_path, server={"workers": 1})
    server = start_hxri(tmp_path, settings, stderr=log)
    cleanup(server.stop)
    os.close(log)

    replace_workers(server)  # gunicorn's master logs this
    assert exchange(server, b"nonsense\r\n\r\n").startswith(b"HTTP/1.1 400")  # and a worker this
    assert {server.get(LONG).status_code for _ in range(600)} == {200}
    counted = dropped(server)
    assert counted > 0

    lines = lines_until_shutdown(server, unread)
    reported = sum(line.get("dropped", 0) for line in lines)
    assert reported == counted + 1  # the request for /metrics
    assert sum("target" in line for line in lines) + reported == 601
    assert any("Invalid request" in line.get("message", "") for line in lines)


@pytest.mark.parametrize("blocking", [True, False])
def test_long_lines_of_several_workers_arrive_whole(tmp_path, cleanup, blocking):
    slow, log = os.pipe()
    os.set_blocking(log, blocking)
    server = start_hxri(tmp_path, write_settings(tmp_path, server={"workers": 3}), stderr=log)
    cleanup(server.stop)
    os.close(log)
    with ThreadPoolExecutor(12) as crowd:
        list(crowd.map(server.get, [LONG] * 240))
    notice, *requests = lines_until_shutdown(server, slow)
    assert "demo names" in notice["message"]
    assert [line["target"] for line in requests] == [LONG] * 240


def test_an_unread_log_does_not_prevent_shutdown(tmp_path, cleanup):
    unread, log = os.pipe()
    cleanup(os.close, unread)
    fill(log)
    server = start_hxri(tmp_path, stderr=log)
    cleanup(server.stop)
    os.close(log)
    assert server.get("/=example").status_code == 302
    server.process.terminate()
    assert server.process.wait(SHUTDOWN_SECONDS) == 0


@pytest.mark.parametrize("redirection", ["2>&-", "<&- >&- 2>&-", "2>/dev/full"])
def test_a_closed_or_full_standard_error(tmp_path, cleanup, redirection):
    if "full" in redirection and not Path("/dev/full").exists():
        pytest.skip("this system has no /dev/full")
    port = free_port()
    command = ("sh", "-c", f'exec "$@" {redirection}', "sh", *HXRI, "serve", "--port", port)
    server = Program(command, port, tmp_path)
    cleanup(server.stop)
    assert server.get("/=example").status_code == 302
    wait_until(lambda: dropped(server) >= 2)


def test_every_line_that_cannot_be_written_is_counted():
    queue, counts = LogQueue(None), []
    queue.on_drop = counts.append
    for _ in range(3000):
        queue.put_nowait("line")
    queue.flush()
    assert sum(counts) == 3000


def test_a_line_that_a_full_disk_cuts_short_spoils_no_other(monkeypatch):
    disk, room, write = bytearray(), [3], os.write
    no_such_descriptor = 1_000_000

    def write_to_small_disk(descriptor, data):
        if descriptor != no_such_descriptor:
            return write(descriptor, data)
        if len(disk) == room[0]:
            raise OSError("No space left on device")
        taken = data[: room[0] - len(disk)]
        disk.extend(taken)
        return len(taken)

    monkeypatch.setattr(os, "write", write_to_small_disk)
    queue = LogQueue(no_such_descriptor)
    queue.put_nowait("first")
    queue.flush()
    room[0] = 1000
    queue.put_nowait("second")
    queue.flush()
    cut, whole, notice = disk.splitlines()
    assert (cut, whole, json.loads(notice)["dropped"]) == (b"fir", b"second", 1)
