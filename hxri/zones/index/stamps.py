"""Noticing that a file has changed, and reading it only when its writer has finished."""

import time
from pathlib import Path
from typing import NamedTuple

from hxri.settings.errors import ConfigError

SETTLING_SECONDS = 1.0
_PATIENCE_SECONDS = 5


class FileStamp(NamedTuple):
    """What changes when a file is edited or replaced, or a link on its path is turned."""

    inode: int = 0
    size: int = 0
    modified_ns: int = 0
    changed_ns: int = 0


MISSING = FileStamp()


def stamp_of(path: Path) -> FileStamp:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return MISSING
    return FileStamp(status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def wait_until_settled(path: Path, seconds: float) -> FileStamp:
    """The file's stamp, once it has stayed the same for `seconds`."""
    give_up = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < give_up:
        stamp = stamp_of(path)
        age = time.time() - max(stamp.modified_ns, stamp.changed_ns) / 1e9
        if age < seconds:
            time.sleep(seconds - max(age, 0))  # a file server's clock may be ahead of ours
        if stamp_of(path) == stamp:
            return stamp
    raise still_being_written(path)


def still_being_written(path: Path) -> ConfigError:
    return ConfigError([f"{path}: is still being written; wait until its writer has finished"])
