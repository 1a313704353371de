"""What one request may spend.

Strangers choose both the names and the descriptors, so one size can multiply another almost
anywhere. Costly code therefore charges the budget of whichever request it is running for, without
being handed it. Outside a request there is no budget, and nothing is refused.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass

# Processor time takes a system call to read, and cannot pass faster than real time.
_SECONDS_BETWEEN_READINGS = 0.001


class OverBudgetError(Exception):
    """The request has cost too much. It ends the whole request: no alternative is tried."""


@dataclass(frozen=True, slots=True)
class BudgetLimits:
    processor_seconds: float = 1.25
    size: int = 4 * 2**20  # of descriptors, and of the URLs that are built from them
    parts: int = 60_000  # XML elements and attributes, and JSON values


class Budget:
    """The threads of one request share one."""

    def __init__(self, limits: BudgetLimits) -> None:
        self.limits = limits
        self.reading_lock = threading.Lock()
        self._lock = threading.Lock()
        self._seconds = 0.0
        self._size = 0
        self._parts = 0

    def add_time(self, seconds: float) -> None:
        with self._lock:
            self._seconds += seconds

    def check_time(self) -> None:
        if self._seconds > self.limits.processor_seconds:
            raise OverBudgetError(
                f"The request takes more than {self.limits.processor_seconds:g} s of processor "
                "time (limits.processor_seconds)."
            )

    def charge(self, size: int, parts: int) -> None:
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
    """Passes the processor time of one thread on to a budget."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._last_reading = time.thread_time()
        self.next_reading_due = time.monotonic()

    def read(self) -> None:
        now = time.thread_time()
        self.budget.add_time(now - self._last_reading)
        self._last_reading = now
        self.next_reading_due = time.monotonic() + _SECONDS_BETWEEN_READINGS


_clock: ContextVar[_ProcessorClock | None] = ContextVar("clock", default=None)


@contextmanager
def spending(budget: Budget) -> Iterator[None]:
    """Charge this thread's work to `budget`, unless an outer block already has one."""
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
    """Call before each piece of work that a stranger can make slow, or make happen often."""
    if clock := _clock.get():
        if time.monotonic() >= clock.next_reading_due:
            clock.read()
        clock.budget.check_time()


def charge(*, size: int = 0, parts: int = 0) -> None:
    """Count text that the request will hold, and may have to write out."""
    if clock := _clock.get():
        clock.budget.charge(size, parts)


def reading_alone() -> AbstractContextManager[object]:
    """A request's threads read one document at a time, so that only one can run over."""
    clock = _clock.get()
    return clock.budget.reading_lock if clock else nullcontext()
