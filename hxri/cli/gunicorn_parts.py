"""A logger and a worker for gunicorn that outlast a full log and a lost temporary folder."""

import os
import tempfile
from contextlib import suppress
from typing import Any

from gunicorn.glogging import Logger
from gunicorn.workers.gthread import ThreadWorker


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


def _folder_for_heartbeat() -> str | None:
    """The first writable folder. Memory comes first, since a busy disk delays the heartbeat."""
    for folder in ("/dev/shm", os.environ.get("TMPDIR") or "/tmp", "/tmp", "/var/tmp", "."):
        with suppress(OSError), tempfile.NamedTemporaryFile(dir=folder):
            return folder
    return None
