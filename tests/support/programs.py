"""Programs that the tests start, each ended by its own process id."""

import inspect
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

import pytest
import requests

HXRI = (sys.executable, "-m", "hxri")
# Well past the time after which gunicorn kills a worker that was still starting when told to stop.
SHUTDOWN_SECONDS = 120


def missing(what):
    """Skip the test because `what` is not installed, or fail it under CI."""
    if os.environ.get("CI"):
        pytest.fail(f"{what} is missing, and CI skips nothing")
    pytest.skip(f"{what} is not installed")


def need(*names):
    """Return the path of the first of these programs that is installed, or skip the test."""
    search = os.pathsep.join((os.environ.get("PATH", ""), "/usr/sbin"))
    found = (shutil.which(name, path=search) for name in names)
    return next(filter(None, found), None) or missing(names[0])


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, seconds=30, *, what=None):
    """Return the first true result of `condition`, or fail and say what was waited for.

    Without `what`, the message quotes the condition's source.
    """
    give_up = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > give_up:
            awaited = what or _source_of(condition)
            raise AssertionError(f"Waited {seconds} s for {awaited}; the last result: {result!r}")
        time.sleep(0.02)
    return result


def _source_of(function):
    try:
        return f"`{' '.join(inspect.getsource(function).split())}`"
    except (OSError, TypeError):
        return repr(function)


def http(method, url, **options):
    """Make one request, with no proxy and without following redirects."""
    with requests.Session() as session:
        session.trust_env = False
        return session.request(method, url, allow_redirects=False, timeout=30, **options)


class Program:
    """Starts a server, and waits until `port` takes connections. Its output goes to `log`."""

    def __init__(self, command, port, folder, environment=None, stderr=None):
        self.port, self.url = port, f"http://127.0.0.1:{port}"
        self.log = folder / f"port-{port}.log"
        with self.log.open("wb") as log:
            self.process = subprocess.Popen(
                list(map(str, command)),
                cwd=folder,
                env=os.environ | (environment or {}),
                stdout=log,
                stderr=log if stderr is None else stderr,
                start_new_session=True,
            )
        try:
            wait_until(self._listens, 60, what=f"port {port} to open (see {self.log})")
        except AssertionError:
            self.stop()
            raise

    def _listens(self):
        assert self.process.poll() is None, self.log.read_text()
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True
        return False

    def get(self, target, **options):
        return http("GET", self.url + target, **options)

    def signal(self, number):
        """Send a signal to the server and its workers, which share its process group."""
        os.killpg(self.process.pid, number)

    def stop(self):
        if self.process.poll() is None:
            self.signal(signal.SIGKILL)
        self.process.wait()


def workers_of(server):
    """Return the process ids of the server's children."""
    listing = subprocess.run(
        ["ps", "-A", "-o", "pid=", "-o", "ppid="], capture_output=True, check=True
    )
    pairs = (map(int, line.split()) for line in listing.stdout.splitlines())
    return [pid for pid, parent in pairs if parent == server.process.pid]


def replace_workers(server):
    """Kill every worker, and wait for new ones."""
    old = set(wait_until(lambda: workers_of(server), what="the first worker"))
    for worker in old:
        os.kill(worker, signal.SIGKILL)
    wait_until(lambda: len(set(workers_of(server)) - old) >= len(old), what="the new workers")


def exchange(server, request):
    """Send bytes that an HTTP client would refuse to, and return all that comes back."""
    with socket.create_connection(("127.0.0.1", server.port), 30) as connection:
        connection.sendall(request)
        with connection.makefile("rb") as answer:
            return answer.read()


def start_hxri(folder, settings=None, port=None, stderr=None):
    port = port or free_port()
    options = ("--config", settings) if settings else ()
    command = (*HXRI, "serve", "--port", port, *options)
    return Program(command, port, folder, {"TMPDIR": str(folder)}, stderr)


def start_redis(folder, *options, port=None):
    port = port or free_port()
    command = (need("redis-server"), "--bind", "127.0.0.1", "--port", port, "--save", "")
    return Program((*command, *options), port, folder)
