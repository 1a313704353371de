"""Taking turns on a file, and replacing it in one step."""

import codecs
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hxri.text import marked_encoding

if sys.platform == "win32":
    from filelock import FileLock

    @contextmanager
    def locked(path: Path) -> Iterator[None]:
        """Windows cannot replace a file that is open, so the lock is a file beside it."""
        with FileLock(f"{path}.lock"):
            yield

    def _copy_owner(original: Path, copy: Path) -> None:
        """On Windows a new file takes its access rules from its folder."""

else:
    import fcntl

    @contextmanager
    def locked(path: Path) -> Iterator[None]:
        """Lock the file itself: a lock file would litter a repository, and belong to one user."""
        while True:
            with path.open("r+b") as file:
                fcntl.flock(file, fcntl.LOCK_EX)
                # The editor that had the turn before this one may have replaced the file.
                if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                    yield
                    return

    def _copy_owner(original: Path, copy: Path) -> None:
        status = original.stat()
        try:
            os.chown(copy, status.st_uid, status.st_gid)
        except PermissionError:
            # Only root may give a file away. Those who share a file do so by its group.
            os.chown(copy, -1, status.st_gid)


def replace_content(path: Path, content: bytes) -> None:
    """A reader sees the old content or the new, and never a part. `path` is not a symlink."""
    file_number, name = tempfile.mkstemp(dir=path.parent, prefix=".hxri-", suffix=".tmp")
    draft = Path(name)
    try:
        with os.fdopen(file_number, "wb") as file:
            _copy_owner(path, draft)
            shutil.copystat(path, draft)  # before writing, for it also copies the times
            file.write(content)
            file.flush()
            os.fsync(file_number)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def encode_like(original: bytes, text: str) -> bytes:
    """In the encoding and byte order of `original`, and with its byte-order mark."""
    encoding = marked_encoding(original) or "utf-8"
    if encoding in ("utf-16", "utf-32"):
        byte_order = "le" if original.startswith(codecs.BOM_LE) else "be"
        return f"\N{BYTE ORDER MARK}{text}".encode(f"{encoding}-{byte_order}")
    return text.encode(encoding)
