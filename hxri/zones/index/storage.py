"""Where an index is kept: in the user's cache folder, else the temporary one, else in memory."""

import hashlib
import logging
import os
import secrets
import sqlite3
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from hxri.version import VERSION
from hxri.zones.index.building import build_file, build_in_memory
from hxri.zones.index.compiler import CompileJob
from hxri.zones.index.reading import DamagedIndexError, Index
from hxri.zones.index.tables import TABLES_VERSION, zone_to_json
from hxri.zones.model import Zone

log = logging.getLogger(__name__)

_DAY = 86_400
_LEFTOVER_AGES = {".draft": _DAY, ".sqlite": 90 * _DAY, ".lock": 90 * _DAY}


class IndexStorage:
    """Processes that publish the same files under the same names share one index."""

    def __init__(self, roots: Sequence[Zone]) -> None:
        identity = repr((VERSION, TABLES_VERSION, list(map(zone_to_json, roots))))
        name = f"{hashlib.sha256(identity.encode()).hexdigest()[:32]}.sqlite"
        self._paths = [folder / name for folder in _folders()] if roots else []

    def newest(self) -> Index | None:
        found = []
        for path in self._paths:
            if _is_ours(path.parent):
                with suppress(DamagedIndexError):
                    found.append(Index.open(path))
        return max(found, key=lambda index: index.manifest.started_ns, default=None)

    @contextmanager
    def turn_to_build(self, patience: float) -> Iterator[None]:
        """The lock only saves work, so one that is stuck or cannot be made is done without."""
        with ExitStack() as stack:
            for path in self._writable_paths():
                with suppress(OSError, NotImplementedError):
                    stack.enter_context(FileLock(path.with_suffix(".lock"), timeout=patience))
                break
            yield

    def build(self, job: CompileJob) -> Index:
        for path in self._writable_paths():
            draft = path.with_name(f"{secrets.token_hex(8)}.draft")
            try:
                build_file(job, draft)
                draft.replace(path)
                index = Index.open(path)
            except (OSError, sqlite3.Error, DamagedIndexError) as error:
                log.warning("Cannot keep the zone index in %s: %s", path.parent, error)
            else:
                self._remove_all_but(path)
                _remove_leftovers(path.parent)
                return index
            finally:
                remove(draft)
        self._remove_all_but(None)
        return Index.in_memory(build_in_memory(job))

    def _writable_paths(self) -> Iterator[Path]:
        for path in self._paths:
            with suppress(OSError):
                path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            if _is_ours(path.parent):
                yield path

    def _remove_all_but(self, newest: Path | None) -> None:
        """An index that is left behind could pass for the last good one at a later start."""
        for path in self._paths:
            if path != newest and _is_ours(path.parent):
                remove(path)


def remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _folders() -> list[Path]:
    folders = []
    with suppress(RuntimeError):  # the user has no home
        folders.append(user_cache_path("hxri-resolver") / "zones")
    with suppress(OSError):  # no temporary folder can be written
        user = "" if sys.platform == "win32" else f"-{os.geteuid()}"
        folders.append(Path(tempfile.gettempdir(), f"hxri-zones{user}"))
    return folders


def _is_ours(folder: Path) -> bool:
    """An index is not believed where others could plant one, or where we cannot replace it."""
    try:
        status = folder.lstat()
    except OSError:
        return False
    if sys.platform != "win32" and (status.st_uid != os.geteuid() or status.st_mode & 0o022):
        return False
    return folder.is_dir() and os.access(folder, os.W_OK)


def _remove_leftovers(folder: Path) -> None:
    """Drafts of compilers that were killed, and indexes of other releases and settings."""
    for path in folder.glob("*"):
        with suppress(OSError, KeyError):
            if time.time() - path.stat().st_mtime > _LEFTOVER_AGES[path.suffix]:
                path.unlink()
