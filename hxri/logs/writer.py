"""Writing lines to a file or pipe without ever making the caller wait for it."""

import atexit
import os
import select
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

_BACKLOG_BYTES = 4 * 2**20
_GATHERING_SECONDS = 0.02
_FLUSH_SECONDS = 3


class LineWriter:
    """A thread writes the lines in batches. Those that cannot be held or written are dropped.

    The standard library's QueueListener does not survive a fork, and makes a system call a line.
    """

    def __init__(self, file_number: int | None, describe_loss: Callable[[int], str]) -> None:
        """`describe_loss` gives the line that stands in for a number of dropped ones."""
        self.on_drop: Callable[[int], None] = lambda lines: None
        self._file_number = file_number
        self._describe_loss = describe_loss
        self._start_afresh()
        atexit.register(self.flush)
        if sys.platform != "win32":
            os.register_at_fork(after_in_child=self._start_afresh)

    def _start_afresh(self) -> None:
        """A forked child has no thread, and the waiting lines are its parent's to write."""
        self._lock = threading.RLock()  # a signal handler may log while this is held
        self._changed = threading.Condition(self._lock)
        self._has_thread = False
        self._waiting: list[bytes] = []
        self._backlog_bytes = 0  # of the waiting lines and those being written
        self._unreported_drops = 0
        self._ends_mid_line = False

    def write(self, line: str) -> None:
        data = f"{line}\n".encode(errors="backslashreplace")
        with self._lock:
            if self._backlog_bytes < _BACKLOG_BYTES and (self._has_thread or self._start_thread()):
                self._waiting.append(data)
                self._backlog_bytes += len(data)
                if len(self._waiting) == 1:
                    self._changed.notify_all()
                return
            self._unreported_drops += 1
        self.on_drop(1)

    def flush(self) -> None:
        """Wait for the backlog to be written, but not for ever: nobody may be reading."""
        with self._lock:
            self._changed.wait_for(lambda: not self._backlog_bytes, _FLUSH_SECONDS)

    def _start_thread(self) -> bool:
        with suppress(RuntimeError):  # the system has no more threads, or Python is exiting
            threading.Thread(target=self._keep_writing, name="hxri-log", daemon=True).start()
            self._has_thread = True
        return self._has_thread

    def _keep_writing(self) -> None:
        while True:
            with self._lock:
                self._changed.wait_for(lambda: self._waiting)
                lines, self._waiting = self._waiting, []
            if lost := self._send(lines):
                self.on_drop(lost)
            with self._lock:
                drops, self._unreported_drops = self._unreported_drops + lost, 0
            reported = drops and not self._send([f"{self._describe_loss(drops)}\n".encode()])
            with self._lock:
                if not reported:
                    self._unreported_drops += drops
                self._backlog_bytes -= sum(map(len, lines))
                self._changed.notify_all()
            time.sleep(_GATHERING_SECONDS)

    def _send(self, lines: list[bytes]) -> int:
        """Returns how many of the lines were not written whole."""
        if self._file_number is None:
            return len(lines)
        # A disk that fills up can cut a line short. The next must not be joined to it.
        data = b"".join([b"\n", *lines] if self._ends_mid_line else lines)
        written = 0
        with suppress(OSError), _turn_to_write(self._file_number):
            while written < len(data):
                try:
                    written += os.write(self._file_number, memoryview(data)[written:])
                except BlockingIOError:
                    select.select([], [self._file_number], [])
        if written:
            self._ends_mid_line = not data.endswith(b"\n", 0, written)
        return min(data.count(b"\n", written), len(lines))


@contextmanager
def _turn_to_write(file_number: int) -> Iterator[None]:
    """Keep other workers out, since a pipe mixes writes of over 4 KB from different processes."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):  # not every system can lock a pipe
                fcntl.lockf(file_number, fcntl.LOCK_EX)
                stack.callback(fcntl.lockf, file_number, fcntl.LOCK_UN)
        yield
