"""Counters that add up across worker processes, in shared memory.

The counters are in one file, with a row for each process. A process holds a lock on its row for as
long as it lives. A later process takes the row over and counts on, so totals never fall.

prometheus-client's multiprocess mode cannot do this job. Each new worker opens files in a named
folder, so once a cleaner of temporary files removes that folder, a replaced worker fails every
request. The file here needs no name. That mode is also set for the whole process, so under `mount`
it would mix these metrics with the host application's.
"""

import itertools
import logging
import mmap
import os
import sys
import tempfile
import threading
import weakref
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

from hxri.per_process import PerProcess

if sys.platform != "win32":
    import fcntl

log = logging.getLogger(__name__)

Key = tuple[str, ...]  # words without spaces: a metric, and its labels' values

# A row is its values, as doubles, and then their keys, as text padded with zeros.
_CELLS = 1024
_KEY_BYTES = 120
_VALUES_BYTES = _CELLS * 8
_ROW_BYTES = _VALUES_BYTES + _CELLS * _KEY_BYTES


class _Row:
    """One process's counters, laid out in a block of memory."""

    def __init__(self, memory: mmap.mmap | bytearray, problem: str | None = None) -> None:
        self.is_shared = isinstance(memory, mmap.mmap)
        self.problem = problem  # why it is not shared
        self.lock = threading.RLock()
        self._memory = memory
        self._values = memoryview(memory)[:_VALUES_BYTES].cast("d")
        self._cells: dict[Key, int] = {}
        for cell, start in enumerate(range(_VALUES_BYTES, _ROW_BYTES, _KEY_BYTES)):
            text = memory[start : start + _KEY_BYTES].rstrip(b"\0").decode(errors="replace")
            if not text:
                break
            self._cells[tuple(text.split(" "))] = cell

    def add(self, key: Key, amount: float) -> None:
        """Add `amount` to a counter. A new key is ignored if it is too long or the row is full."""
        cell = self._cells.get(key)
        if cell is None:
            cell, text = len(self._cells), " ".join(key).encode()
            if cell == _CELLS or len(text) > _KEY_BYTES:
                return
            start = _VALUES_BYTES + cell * _KEY_BYTES
            self._memory[start : start + len(text)] = text
            self._cells[key] = cell
        self._values[cell] += amount

    def items(self) -> Iterator[tuple[Key, float]]:
        """Yield each key and value, except zeros, whose keys may be half written."""
        return (
            (key, self._values[cell]) for key, cell in self._cells.items() if self._values[cell]
        )


class Counters:
    """Totals by key, shared with processes that are forked later or that give the same `path`.

    A process must not open one path twice, since its locks keep out only other processes. Where
    the file cannot be used, a process logs a warning and counts in its own memory.
    """

    def __init__(self, path: Path | None = None) -> None:
        self._file_number: int | None = None
        if sys.platform != "win32":  # where servers have one process
            try:
                self._file_number = _open(path)
                weakref.finalize(self, os.close, self._file_number)
            except OSError as error:
                log.warning("each worker's metrics stand alone: %s", error)
        self._own_row = PerProcess(partial(_claim_row, self._file_number))

    def add(self, amounts: Iterable[tuple[Key, float]]) -> None:
        """Add each amount to the counter with its key."""
        is_first_use = self._own_row.peek() is None
        row = self._own_row.get()
        with row.lock:
            for key, amount in amounts:
                row.add(key, amount)
        # This comes last because the log calls `add` when it drops a line.
        if is_first_use and self._file_number is not None and not row.is_shared:
            log.warning("other workers cannot see this one's metrics: %s", row.problem)

    def totals(self) -> dict[Key, float]:
        """Return the sum of each counter over all processes, living or dead."""
        totals: dict[Key, float] = defaultdict(float)
        for row in self._rows():
            with row.lock:
                for key, value in row.items():
                    totals[key] += value
        return dict(totals)

    def _rows(self) -> Iterator[_Row]:
        own = self._own_row.peek()
        if own and not own.is_shared:
            yield own
        if self._file_number is not None:
            for offset in range(0, os.fstat(self._file_number).st_size, _ROW_BYTES):
                yield _Row(_read_row(self._file_number, offset))


def _claim_row(file_number: int | None) -> _Row:
    """Return a row of the file for this process, or failing that a row in its own memory."""
    if file_number is None:
        return _Row(bytearray(_ROW_BYTES))
    try:
        return _Row(_map_free_row(file_number))
    except OSError as error:
        return _Row(bytearray(_ROW_BYTES), problem=str(error))


def _open(path: Path | None) -> int:
    """Open the counters' file. Without a `path` it has no name, so nothing can delete it."""
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
        return os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
    if hasattr(os, "memfd_create"):
        return os.memfd_create("hxri-counters")
    with tempfile.TemporaryFile() as file:
        return os.dup(file.fileno())


def _read_row(file_number: int, offset: int) -> bytearray:
    return bytearray(os.pread(file_number, _ROW_BYTES, offset).ljust(_ROW_BYTES, b"\0"))


def _map_free_row(file_number: int) -> mmap.mmap:
    """Lock the first row that no living process holds, and map it into memory."""
    for offset in itertools.count(step=_ROW_BYTES):
        try:
            fcntl.lockf(file_number, fcntl.LOCK_EX | fcntl.LOCK_NB, _ROW_BYTES, offset)
        except (BlockingIOError, PermissionError):
            continue  # a living process has this row
        break
    # Take the space at once. Through the mapping, a full disk would kill the process.
    if os.pwrite(file_number, _read_row(file_number, offset), offset) < _ROW_BYTES:
        raise OSError("the disk is full")
    return mmap.mmap(file_number, _ROW_BYTES, offset=offset)
