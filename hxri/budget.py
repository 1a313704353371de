"""Limiting the processor time and memory that one request may use.

Strangers choose both the names and the descriptors, so one size can multiply another almost
anywhere, and a limit on each size is not enough. Each request therefore has one `Budget`:

- `with spending(budget):` makes it the current thread's budget, in a context variable. Each thread
  that works for the request does the same with the same budget.
- Costly code calls `check_time()` in its loops, and `charge()` for the data that it keeps. Neither
  needs to be handed the budget.
- Once a limit is passed, they raise `OverBudgetError`, which ends the request.

Nothing is interrupted, so a loop that calls neither is not limited. The time is the threads' own
processor time, so waiting for the network is free. Outside `spending` there is no budget, and
nothing is refused.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass

# Reading processor time takes a system call, so it is done at most this often. Little is missed,
# since a thread's processor time cannot pass faster than real time.
_SECONDS_BETWEEN_READINGS = 0.001


class OverBudgetError(Exception):
    """Raised when a request has cost too much. It ends the request: no alternative is tried."""


@dataclass(frozen=True, slots=True)
class BudgetLimits:
    """The most that one request may use."""

    processor_seconds: float = 1.25
    size: int = 4 * 2**20  # bytes of descriptors, and of the URLs that are built from them
    parts: int = 60_000  # XML elements and attributes, and JSON values


class Budget:
    """What one request has used so far, and its limits. The request's threads share it."""

    def __init__(self, limits: BudgetLimits) -> None:
        self.limits = limits
        self.reading_lock = threading.Lock()
        self._lock = threading.Lock()
        self._seconds = 0.0
        self._size = 0
        self._parts = 0

    def add_time(self, seconds: float) -> None:
        """Count `seconds` of processor time as used, without checking the limit."""
        with self._lock:
            self._seconds += seconds

    def check_time(self) -> None:
        """Raise OverBudgetError if more processor time has been counted than the limit allows."""
        if self._seconds > self.limits.processor_seconds:
            raise OverBudgetError(
                f"The request takes more than {self.limits.processor_seconds:g} s of processor "
                "time (limits.processor_seconds)."
            )

    def charge(self, size: int, parts: int) -> None:
        """Count bytes and parts as used, and raise OverBudgetError if either is over its limit."""
        with self._lock:
            self._size += size
            self._parts += parts
        if self._size > self.limits.size:
            raise OverBudgetError(
                f"The request's descriptors and URLs come to more than {self.limits.size} bytes "
                "(limits.request_bytes)."
            )
        if self._parts > self.limits.parts:
            raise OverBudgetError(
                f"The request's descriptors have more than {self.limits.parts} elements, "
                "attributes and values (limits.request_parts)."
            )


class _ProcessorClock:
    """Measures the processor time of one thread, and adds it to a budget."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._last_reading = time.thread_time()
        self.next_reading_due = time.monotonic()

    def read(self) -> None:
        """Add the time used since the last reading to the budget."""
        now = time.thread_time()
        self.budget.add_time(now - self._last_reading)
        self._last_reading = now
        self.next_reading_due = time.monotonic() + _SECONDS_BETWEEN_READINGS


_clock: ContextVar[_ProcessorClock | None] = ContextVar("clock", default=None)


@contextmanager
def spending(budget: Budget) -> Iterator[None]:
    """Charge this thread's work in the block to `budget`, unless an outer block has set one."""
    if _clock.get() is not None:
        yield
        return
    clock = _ProcessorClock(budget)
    token = _clock.set(clock)
    try:
        yield
    finally:
        _clock.reset(token)
        clock.read()


def check_time() -> None:
    """Raise OverBudgetError if the current request has used up its processor time.

    Call it before each piece of work that a stranger can make slow, or make happen often.
    """
    if clock := _clock.get():
        if time.monotonic() >= clock.next_reading_due:
            clock.read()
        clock.budget.check_time()


def charge(*, size: int = 0, parts: int = 0) -> None:
    """Count data that the current request holds, and raise OverBudgetError if it is too much.

    `size` is in bytes, and `parts` counts XML elements and attributes and JSON values.
    """
    if clock := _clock.get():
        clock.budget.charge(size, parts)


def reading_alone() -> AbstractContextManager[object]:
    """Return the lock that lets the current request's threads parse one document at a time.

    With it, only one of them can overshoot the budget. Outside a request it locks nothing.
    """
    clock = _clock.get()
    return clock.budget.reading_lock if clock else nullcontext()
