"""Values that must not cross a fork, such as a connection, a lock or a thread."""

import os
import threading
from collections.abc import Callable
from typing import Generic, TypeVar

_Value = TypeVar("_Value")


class PerProcess(Generic[_Value]):
    """A value that each process makes for itself, by calling `make` when it first needs one.

    A forked child never sees its parent's value. Threads of one process share theirs. A fork is
    noticed by the process id, because servers written in C may not run Python's fork hooks.

    >>> names = PerProcess(list)
    >>> names.get() is names.get()
    True
    """

    def __init__(self, make: Callable[[], _Value]) -> None:
        self._make = make
        # Both are keyed by process id. A parent's lock may have been held at the time of the fork.
        self._values: dict[int, _Value] = {}
        self._locks: dict[int, threading.RLock] = {}

    def get(self) -> _Value:
        """Return this process's value. If `make` raises an error, the next call tries again."""
        process = os.getpid()
        value = self._values.get(process)
        if value is not None:
            return value
        with self._locks.setdefault(process, threading.RLock()):
            value = self._values.get(process)
            if value is None:
                self._values.clear()  # let go of what was inherited before making its like
                value = self._values[process] = self._make()
            return value

    def peek(self) -> _Value | None:
        """Return this process's value if it has been made, and otherwise None."""
        return self._values.get(os.getpid())

    def pop(self) -> _Value | None:
        """Forget this process's value and return it, if there is one. `get` then makes another."""
        return self._values.pop(os.getpid(), None)
