"""Running the application under gunicorn, with a logger and a worker class of its own.

Both classes rely on gunicorn's internals, so pyproject.toml caps its major version.
"""

import gc
import logging
import os
import resource
import select
import socket
import tempfile
from contextlib import suppress
from typing import Any

from flask import Flask
from gunicorn.app.base import BaseApplication
from gunicorn.glogging import Logger
from gunicorn.util import close_graceful
from gunicorn.workers.gthread import ThreadWorker

from hxri.settings.schema import Settings

_LINGER_MILLISECONDS = 20
_MOST_CONNECTIONS = 1000
_FILES_PER_THREAD = 4  # three connections to authorities (see HttpClient), and one to Redis
_OTHER_FILES = 128  # SQLite's, the log, and DNS look-ups that have outlived their requests

log = logging.getLogger(__name__)


def run_gunicorn(app: Flask, address: str, settings: Settings) -> None:
    """Serve `app` at `address` with gunicorn's workers, and exit when they are stopped."""
    options = {
        "bind": address,
        "workers": settings.server.workers,
        "worker_class": ResilientWorker,
        "threads": settings.server.threads,
        "worker_connections": _fit_connections_to_file_limit(settings.server.threads),
        "keepalive": 95,  # A front end must close first, and Heroku's router waits for 90 s.
        "graceful_timeout": int(2 * settings.fetch.timeout) + 5,
        "limit_request_line": 8190,  # the most that gunicorn allows, short of no limit
        "forwarded_allow_ips": "",  # server.trusted_proxies decides that
        "control_socket_disable": True,
        "logger_class": PropagatingLogger,
        "loglevel": "warning",
    }

    class Server(BaseApplication):  # type: ignore[misc]
        def load_config(self) -> None:
            for name, value in options.items():
                self.cfg.set(name, value)

        def load(self) -> Any:
            return app

    # Workers share the parent's memory until they write to it, as a garbage collection would.
    gc.freeze()
    Server().run()


def _fit_connections_to_file_limit(threads: int) -> int:
    """Raise the limit on open files if need be, and return how many visitors a worker may hold.

    A worker dies if it has no file left for a connection that it accepts.
    """
    reserved = _FILES_PER_THREAD * threads + _OTHER_FILES
    wanted = reserved + _MOST_CONNECTIONS
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    limit = min(wanted, hard)
    if soft < limit:
        resource.setrlimit(resource.RLIMIT_NOFILE, (limit, hard))
    if limit - reserved > threads:
        return limit - reserved
    log.warning(
        "A limit of %d open files is too low for %d threads, and a busy worker may run out. "
        "Raise it to %d (ulimit -n), or lower server.threads.",
        limit,
        threads,
        wanted,
    )
    return limit // 4


class PropagatingLogger(Logger):  # type: ignore[misc]
    """Passes gunicorn's messages to the root logger. Its own handler blocks on a full log."""

    def setup(self, cfg: Any) -> None:
        super().setup(cfg)
        self.error_log.handlers.clear()
        self.error_log.propagate = True


class ResilientWorker(ThreadWorker):  # type: ignore[misc]
    """gunicorn's threaded worker, made to bear idle clients and a temporary folder that is gone."""

    def __init__(
        self, age: int, ppid: int, sockets: Any, app: Any, timeout: float, cfg: Any, log: Any
    ) -> None:
        """Find a folder for the heartbeat file, without which the master process would exit."""
        cfg.set("worker_tmp_dir", _folder_for_heartbeat())
        super().__init__(age, ppid, sockets, app, timeout, cfg, log)
        # Idle connections may take every place, since `murder_keepalived` makes room.
        self.max_keepalived = self.worker_connections

    def murder_keepalived(self, force: bool = False) -> None:
        """Close the expired idle connections, and the oldest one too if the worker is full."""
        idle = self.pending_conns or self.keepalived_conns
        if idle and self.nr_conns >= self.worker_connections:
            idle[0].timeout = 0
        super().murder_keepalived(force)

    def handle(self, conn: Any) -> Any:
        """Answer a connection's requests for as long as they keep coming and threads are spare.

        gunicorn hands a connection back to its main thread after each request, and then out to the
        pool again. Skipping that saves about a seventh of the processor time of a redirect.
        """
        while (keep_alive := super().handle(conn)) is True:
            if not self.alive or self.nr_conns >= self.cfg.threads or not _has_next_request(conn):
                break
        if keep_alive is False:
            _wait_for_client_to_close(conn.sock)
        return keep_alive


def _wait_for_client_to_close(connection: socket.socket) -> None:
    """End a connection gently (RFC 9112 §9.6), and leave its socket for gunicorn to close.

    gunicorn would wait on its main thread, so one slow client would hold up all others for 2 s.
    """
    with suppress(OSError):
        close_graceful(connection.dup())
        connection.shutdown(socket.SHUT_RD)


def _has_next_request(connection: Any) -> bool:
    """Return whether another request is here already, or starts to arrive within a moment."""
    if connection.parser.unreader.buf.getvalue():
        return True  # gunicorn has read it ahead, so the socket would not show it
    poller = select.poll()
    poller.register(connection.sock, select.POLLIN)
    return bool(poller.poll(_LINGER_MILLISECONDS))


def _folder_for_heartbeat() -> str | None:
    """Return the first writable folder. Memory comes first: a busy disk delays the heartbeat."""
    for folder in ("/dev/shm", os.environ.get("TMPDIR") or "/tmp", "/tmp", "/var/tmp", "."):
        with suppress(OSError), tempfile.NamedTemporaryFile(dir=folder):
            return folder
    return None
