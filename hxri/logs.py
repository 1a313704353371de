"""The server's log: JSON lines on standard error, written without holding up a request.

Each record is one JSON object on one line, so a visitor's text cannot forge a line or a field. A
QueueHandler formats the record and queues the line, and a QueueListener's thread writes it. Every
process has its own queue and thread. A line that finds the queue full, or that cannot be written,
is dropped and counted.
"""

import atexit
import logging
import os
import select
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from logging.handlers import QueueHandler, QueueListener
from queue import SimpleQueue

from hxri.passwords import json_without_passwords
from hxri.per_process import PerProcess

_STANDARD_ERROR = 2
_BACKLOG_BYTES = 4 * 2**20
_MOST_LINES_AT_ONCE = 1000
_FLUSH_SECONDS = 3


def log_to_standard_error(*, libraries: bool = False) -> None:
    """Send this package's records to the log, unless its logger already has a handler.

    With `libraries`, the warnings of all other code go there too. Their usual handlers would block
    when nobody reads standard error.
    """
    logger = logging.getLogger("hxri")
    if not logger.handlers:
        logger.addHandler(_JsonQueueHandler())
        logger.setLevel(logging.INFO)
        logger.propagate = False
    if libraries:
        logging.basicConfig(level=logging.WARNING, handlers=[_JsonQueueHandler()])
        logging.captureWarnings(True)


def log_plain_line(line: str) -> None:
    """Write `line` to the log as it is, not as JSON."""
    _standard_error.put_nowait(line)


def count_dropped_lines(count: Callable[[int], None]) -> None:
    """Have `count` called with the number of lines whenever some are dropped."""
    _standard_error.on_drop = count


class LogQueue:
    """A queue of lines that a background thread writes to a file. It may be used after a fork.

    `on_drop` is called with the number of lines whenever some are dropped.
    """

    def __init__(self, file_number: int | None) -> None:
        """With no `file_number`, every line is dropped."""
        self.on_drop: Callable[[int], None] = lambda lines: None
        self._writer = PerProcess(
            lambda: _LineWriter(file_number, lambda lines: self.on_drop(lines))
        )

    def put_nowait(self, line: str) -> None:
        """Queue `line`, or drop it if too much is waiting already."""
        try:
            writer = self._writer.get()
        except RuntimeError:  # the system has no more threads, or Python is exiting
            self.on_drop(1)
        else:
            writer.submit(f"{line}\n".encode(errors="backslashreplace"))

    def flush(self) -> None:
        """Wait up to a few seconds for this process's lines to be written."""
        if writer := self._writer.peek():
            writer.flush()


class _LineWriter(QueueListener):
    """One process's queue and the running thread that writes it out."""

    def __init__(self, file_number: int | None, on_drop: Callable[[int], None]) -> None:
        # A signal handler may log at any moment. SimpleQueue and Condition are both reentrant.
        self._lines = SimpleQueue[bytes]()
        super().__init__(self._lines)
        self._changed = threading.Condition()
        self._file_number = file_number
        self._on_drop = on_drop
        self._backlog_bytes = 0
        self._unreported_drops = 0
        self._ends_mid_line = False
        self.start()

    def submit(self, line: bytes) -> None:
        """Queue `line` for the thread to write, or drop it if the backlog is full."""
        with self._changed:
            if self._backlog_bytes < _BACKLOG_BYTES:
                self._backlog_bytes += len(line)
                self._lines.put_nowait(line)
                return
        self._count_drops(1)

    def flush(self) -> None:
        """Wait for the backlog, with a time limit. QueueListener.stop could wait for ever."""
        with self._changed:
            self._changed.wait_for(lambda: not self._backlog_bytes, _FLUSH_SECONDS)

    def dequeue(self, block: bool) -> bytes:  # type: ignore[override]
        """Wait for a line, and return it joined with the others that are waiting.

        Each write takes three system calls, and a turn at the interpreter after each of them.
        """
        first = self._lines.get(block)
        waiting = min(self._lines.qsize(), _MOST_LINES_AT_ONCE)
        return first + b"".join(self._lines.get_nowait() for _ in range(waiting))

    def handle(self, lines: bytes) -> None:  # type: ignore[override]
        """Write queued lines, and then say how many were dropped, if any were."""
        if lost := self._write(lines):
            self._count_drops(lost)
        dropped = self._unreported_drops
        reported = dropped if dropped and self._write(_notice_of_loss(dropped)) == 0 else 0
        with self._changed:
            self._unreported_drops -= reported
            self._backlog_bytes -= len(lines)
            self._changed.notify_all()

    def _count_drops(self, count: int) -> None:
        with self._changed:
            self._unreported_drops += count
        self._on_drop(count)

    def _write(self, lines: bytes) -> int:
        """Write `lines`, and return how many of them were lost, wholly or in part."""
        if self._file_number is None:
            return lines.count(b"\n")
        # A disk that fills up can cut a line short. The next must not be joined to it.
        data = b"\n" + lines if self._ends_mid_line else lines
        written = 0
        with suppress(OSError), _write_lock(self._file_number):
            while written < len(data):
                try:
                    written += os.write(self._file_number, data[written:])
                except BlockingIOError:
                    select.select([], [self._file_number], [])
        if written:
            self._ends_mid_line = not data.endswith(b"\n", 0, written)
        return (data[written:] if written else lines).count(b"\n")


@contextmanager
def _write_lock(file_number: int) -> Iterator[None]:
    """Lock the file against other workers, since a pipe mixes their writes of over 4 KB."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):  # not every system can lock a pipe
                fcntl.lockf(file_number, fcntl.LOCK_EX)
                stack.callback(fcntl.lockf, file_number, fcntl.LOCK_UN)
        yield


class _JsonQueueHandler(QueueHandler):
    """Puts each record on standard error's queue, as a line of JSON."""

    def __init__(self) -> None:
        super().__init__(_standard_error)  # type: ignore[arg-type]  # it needs only put_nowait

    def prepare(self, record: logging.LogRecord) -> str:
        """Return what is queued for `record`: its line of JSON."""
        return _as_json(record)


def _as_json(record: logging.LogRecord) -> str:
    """Return the record's time, level, and `fields` or else message, with passwords hidden."""
    line = {
        "time": _timestamp(int(record.created)),
        "level": record.levelname.lower(),
        **(getattr(record, "fields", None) or {"message": record.getMessage()}),
    }
    if record.exc_info:
        line["traceback"] = logging.Formatter().formatException(record.exc_info)
    return json_without_passwords(line)


@lru_cache(maxsize=1)
def _timestamp(second: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(second))


def _notice_of_loss(lines: int) -> bytes:
    message = f"Lines dropped because the log could not be written: {lines}"
    fields = {"message": message, "dropped": lines}
    record = logging.makeLogRecord({"levelname": "WARNING", "fields": fields})
    return f"{_as_json(record)}\n".encode()


# If standard error was closed at start-up, its number may be a visitor's socket by now.
_standard_error = LogQueue(_STANDARD_ERROR if sys.__stderr__ else None)
atexit.register(_standard_error.flush)
