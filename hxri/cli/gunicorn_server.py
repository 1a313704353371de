"""A logger and a worker for gunicorn that are quick, and outlast a full log or a lost folder."""

import os
import select
import socket
import tempfile
from contextlib import suppress
from typing import Any

from gunicorn.glogging import Logger
from gunicorn.workers.gthread import ThreadWorker

_LINGER_MILLISECONDS = 20


class PropagatingLogger(Logger):  # type: ignore[misc]
    def setup(self, cfg: Any) -> None:
        """Pass messages to the root logger. gunicorn's own handler blocks on a full log."""
        super().setup(cfg)
        self.error_log.handlers.clear()
        self.error_log.propagate = True


class ResilientWorker(ThreadWorker):  # type: ignore[misc]
    def __init__(
        self, age: int, ppid: int, sockets: Any, app: Any, timeout: float, cfg: Any, log: Any
    ) -> None:
        """Each new worker needs a heartbeat file, and the master exits if it cannot make one."""
        cfg.set("worker_tmp_dir", _folder_for_heartbeat())
        super().__init__(age, ppid, sockets, app, timeout, cfg, log)

    def handle(self, conn: Any) -> Any:
        """Stay with a busy connection, while there are threads to spare.

        gunicorn hands a connection back to its main thread after each request, and then out to the
        pool again. That costs more than a redirect does.
        """
        while (keep_alive := super().handle(conn)) is True:
            if not self.alive or self.nr_conns >= self.cfg.threads or not _has_more(conn.sock):
                break
        return keep_alive


def _has_more(connection: socket.socket) -> bool:
    poller = select.poll()
    poller.register(connection, select.POLLIN)
    return bool(poller.poll(_LINGER_MILLISECONDS))


def _folder_for_heartbeat() -> str | None:
    """The first writable folder. Memory comes first, since a busy disk delays the heartbeat."""
    for folder in ("/dev/shm", os.environ.get("TMPDIR") or "/tmp", "/tmp", "/var/tmp", "."):
        with suppress(OSError), tempfile.NamedTemporaryFile(dir=folder):
            return folder
    return None
