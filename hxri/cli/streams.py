"""Standard streams that are closed, full, or unable to show some characters."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from hxri.cli.common import UserError


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Within this, an input or output error ends the command with a message."""
    _replace_closed_streams()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # as standard error has it already
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except OSError as error:
        failure = UserError(_describe(error))
        with suppress(OSError):
            failure.show()
        sys.exit(failure.exit_code)
    finally:
        _discard_unwritable(sys.stdout)
        _discard_unwritable(sys.stderr)


def _replace_closed_streams() -> None:
    """Python sets a closed stream to None. Opened in this order, each gets its usual descriptor."""
    if sys.stdin is None:
        sys.stdin = os.fdopen(os.open(os.devnull, os.O_RDONLY))
    if sys.stdout is None:
        # Opened for reading, so that printing fails and the output is not silently lost.
        sys.stdout = os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")
    if sys.stderr is None:
        sys.stderr = os.fdopen(os.open(os.devnull, os.O_WRONLY), "w", errors="backslashreplace")


def _describe(error: OSError) -> str:
    reason = error.strerror or str(error)
    if error.filename:
        return f"{error.filename}: {reason}."
    return f"Input or output failed: {reason}. Check that the output is open and has room."


def _discard_unwritable(stream: TextIO) -> None:
    """Otherwise Python tries again as it exits, and prints the exception."""
    try:
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
