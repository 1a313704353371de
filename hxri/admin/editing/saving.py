"""Locking files, and replacing their content so that a reader never sees a part of it."""

import codecs
import errno
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from hxri.settings.errors import ConfigError
from hxri.text import marked_encoding

if sys.platform == "win32":
    from filelock import FileLock

    @contextmanager
    def locked(path: Path) -> Iterator[None]:
        """Hold a lock file beside `path`, since Windows cannot replace a file that is open."""
        with FileLock(f"{path}.lock"):
            yield

    def _copy_owner(original: Path, copy: Path) -> None:
        """Do nothing: on Windows a new file takes its access rules from its folder."""

else:
    import fcntl

    @contextmanager
    def locked(path: Path) -> Iterator[None]:
        """Hold a lock on the file itself, since a lock file would litter a repository."""
        while True:
            # NFS locks only a file that is open for writing.
            with path.open("r+b" if os.access(path, os.W_OK) else "rb") as file:
                fcntl.flock(file, fcntl.LOCK_EX)
                # The editor that had the turn before this one may have replaced the file.
                if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                    yield
                    return

    def _copy_owner(original: Path, copy: Path) -> None:
        """Give `copy` the group and the owner of `original`, as far as this user may."""
        status = original.stat()
        with suppress(PermissionError):
            os.chown(copy, -1, status.st_gid)  # This takes a member of the group.
            os.chown(copy, status.st_uid, -1)  # This takes root.


def replace_files(contents: Mapping[Path, bytes]) -> list[str]:
    """Give each file its new content, and return a warning for each that loses its group.

    Every new file is written before any is renamed into place, so a full disk or a missing
    permission raises ConfigError with nothing changed. No path may be a symbolic link.
    """
    drafts, warnings = {}, []
    with ExitStack() as cleanup:
        for path, content in contents.items():
            with explaining_failure(path):
                drafts[path] = cleanup.enter_context(_draft_of(path, content))
        for path, draft in drafts.items():
            with explaining_failure(path):
                if draft.stat().st_gid != (group := path.stat().st_gid):
                    warnings.append(
                        f"{path} has left its group, {group}, since you are not in that. "
                        "Check that the server can still read it."
                    )
                draft.replace(path)
    return warnings


@contextmanager
def _draft_of(path: Path, content: bytes) -> Iterator[Path]:
    """Write `content` to a temporary file beside `path`, with the same permissions."""
    if not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    file_number, name = tempfile.mkstemp(dir=path.parent, prefix=".hxri-", suffix=".tmp")
    draft = Path(name)
    try:
        with os.fdopen(file_number, "wb") as file:
            _copy_owner(path, draft)
            shutil.copystat(path, draft)  # This copies the times too, so it comes before writing.
            if draft.stat().st_gid != path.stat().st_gid:
                # Another group gets only the rights that everybody had.
                mode = stat.S_IMODE(path.stat().st_mode)
                draft.chmod(mode & ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3)
            file.write(content)
            file.flush()
            os.fsync(file_number)
        yield draft
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def explaining_failure(path: Path) -> Iterator[None]:
    """Turn an OSError into a ConfigError that says that `path` cannot be edited, and why."""
    try:
        yield
    except OSError as error:
        advice = "check the path, and that you may write to the file and its folder"
        raise ConfigError([f"{path}: cannot be edited ({error.strerror}); {advice}"]) from None


def encode_like(original: bytes, text: str) -> bytes:
    """Encode `text` with the encoding, byte order and byte-order mark of `original`."""
    encoding = marked_encoding(original) or "utf-8"
    if encoding in ("utf-16", "utf-32"):
        byte_order = "le" if original.startswith(codecs.BOM_LE) else "be"
        return f"\N{BYTE ORDER MARK}{text}".encode(f"{encoding}-{byte_order}")
    return text.encode(encoding)
