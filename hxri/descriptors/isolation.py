"""Keeping strangers' XML out of long-lived threads.

lxml before version 7 holds every element name, prefix and namespace that a thread has met until
that thread ends. A server's threads never do, so invented names would fill its memory.
"""

import threading
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def in_own_thread(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Each call runs in a thread that ends with it. No element may go in or come out."""

    @wraps(function)
    def call(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        results: list[_Result] = []
        errors: list[BaseException] = []

        def run() -> None:
            try:
                results.append(function(*args, **kwargs))
            except BaseException as error:  # noqa: BLE001 (raised again in the caller)
                errors.append(error)

        thread = threading.Thread(target=run, name="hxri-xml", daemon=True)
        thread.start()
        thread.join()
        if errors:
            raise errors.pop()  # left in the list, it would keep its frames alive in a cycle
        return results[0]

    return call
