"""Keeping the names in strangers' XML from piling up.

Before version 7, lxml holds every element name, prefix and namespace that a thread has met until
that thread ends, and has no call to drop them. A thread for each document would do, but costs a
quarter of an uncached resolution's speed. So the thread's table is put aside where lxml keeps it
(`_findThreadParserContext` in its parser.pxi), and lxml starts another, as for a new thread.
"""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager

_LXML_KEY = "_ParserDictionaryContext"
# An address, since the reference is borrowed and ctypes would release an object.
_thread_state = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThreadState_GetDict", ctypes.pythonapi))


@contextmanager
def forgetting_names() -> Iterator[None]:
    """The names that lxml meets inside are freed along with their documents."""
    state: dict[str, object] = ctypes.cast(_thread_state(), ctypes.py_object).value
    lasting = state.pop(_LXML_KEY, None)
    try:
        yield
    finally:
        state.pop(_LXML_KEY, None)
        if lasting is not None:
            state[_LXML_KEY] = lasting
