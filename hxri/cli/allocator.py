"""Setting up the C allocator for a server with many threads."""

import ctypes
import os
import platform

_M_ARENA_MAX = -8  # from glibc's malloc.h


def share_one_arena() -> None:
    """Call before any thread starts. The operator's own MALLOC_ARENA_MAX stands.

    glibc gives threads separate arenas, and what one frees the others cannot use. Cache entries
    come and go on every thread, so a worker would go on growing long after its caches were full.
    """
    if platform.libc_ver()[0] == "glibc" and "MALLOC_ARENA_MAX" not in os.environ:
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
