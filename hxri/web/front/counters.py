"""Counters that add up across processes, in shared memory.

prometheus-client's own multiprocess mode is set for the whole process, so it would mix these with
a host application's. It also fails once its folder is cleaned or its disk is full.

The counters are in one file, with a row for each process. A process holds a lock on its row for
as long as it lives. A later process takes the row over and counts on, so totals never fall.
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
from pathlib import Path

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
    def __init__(self, memory: mmap.mmap | bytearray) -> None:
        self._memory = memory
        self._values = memoryview(memory)[:_VALUES_BYTES].cast("d")
        self._cells: dict[Key, int] = {}
        for cell, start in enumerate(range(_VALUES_BYTES, _ROW_BYTES, _KEY_BYTES)):
            text = memory[start : start + _KEY_BYTES].rstrip(b"\0").decode(errors="replace")
            if not text:
                break
            self._cells[tuple(text.split(" "))] = cell

    def add(self, key: Key, amount: float) -> None:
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
        """Without cells that are still zero, whose keys may be half written."""
        return (
            (key, self._values[cell]) for key, cell in self._cells.items() if self._values[cell]
        )


class Counters:
    _row: _Row | None

    def __init__(self, path: Path | None = None) -> None:
        """Shared with processes that are forked later, and with any that give the same `path`.

        A process must not open one path twice: its locks keep out only other processes.
        """
        self._file_number: int | None = None
        if sys.platform != "win32":  # where servers have one process
            try:
                self._file_number = _open(path)
                weakref.finalize(self, os.close, self._file_number)
            except OSError as error:
                log.warning("each worker's metrics stand alone: %s", error)
        self._leave_row()
        _ALL.add(self)

    def add(self, amounts: Iterable[tuple[Key, float]]) -> None:
        with self._lock:
            row = self._row = self._row or self._claim_row()
            for key, amount in amounts:
                row.add(key, amount)

    def totals(self) -> dict[Key, float]:
        totals: dict[Key, float] = defaultdict(float)
        with self._lock:
            for row in self._rows():
                for key, value in row.items():
                    totals[key] += value
        return dict(totals)

    def _leave_row(self) -> None:
        self._lock = threading.RLock()  # claiming a row may log, and a dropped line is counted
        self._row = None
        self._counts_alone = False

    def _claim_row(self) -> _Row:
        if self._file_number is not None and not self._counts_alone:
            try:
                return _Row(_claim_memory(self._file_number))
            except OSError as error:
                self._counts_alone = True
                log.warning("other workers cannot see this one's metrics: %s", error)
        self._counts_alone = True
        return self._row or _Row(bytearray(_ROW_BYTES))

    def _rows(self) -> Iterator[_Row]:
        if self._counts_alone and self._row:
            yield self._row
        if self._file_number is not None:
            for offset in range(0, os.fstat(self._file_number).st_size, _ROW_BYTES):
                yield _Row(_read_row(self._file_number, offset))


def _open(path: Path | None) -> int:
    """Without a `path`, the file has no name by which anything could delete it."""
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
        return os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
    if hasattr(os, "memfd_create"):
        return os.memfd_create("hxri-counters")
    with tempfile.TemporaryFile() as file:
        return os.dup(file.fileno())


def _read_row(file_number: int, offset: int) -> bytearray:
    return bytearray(os.pread(file_number, _ROW_BYTES, offset).ljust(_ROW_BYTES, b"\0"))


def _claim_memory(file_number: int) -> mmap.mmap:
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


def _leave_parents_rows() -> None:
    for counters in _ALL:
        counters._leave_row()


_ALL: weakref.WeakSet[Counters] = weakref.WeakSet()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_leave_parents_rows)
