"""Reading zone files as they all were at one moment, when none of them was being written.

A checkout or a copy changes many files, one after another, and each in several writes. So the files
are looked at together, and count only if none has changed for a second. If edits never pause, an
open file that has been still counts, even if another has been renamed into its place meanwhile.
"""

import time
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path

from hxri.settings.errors import ConfigError
from hxri.settings.toml_files import read_bytes
from hxri.zones.index.tables import FileStamp

SETTLING_SECONDS = 1.0
_PATIENT_ROUNDS = 4  # After these, changed files are held open.
_MOST_ROUNDS = 8
_MOST_HELD_OPEN = 100


class Snapshot:
    """The stamps of some files at one moment, and the contents of those that had changed.

    `stored` has paths with the stamps that they had when they were loaded. Making a snapshot waits
    until they have all been still for `seconds`, though not for ever.
    """

    def __init__(self, stored: Iterable[tuple[str, FileStamp]], seconds: float) -> None:
        self.missed: set[str] = set()  # those that were read later, and may have changed since
        self._seconds = seconds
        self._contents: dict[str, bytes] = {}
        stored = set(stored)
        restless: set[str] = set()
        for number in range(_MOST_ROUNDS):
            is_patient = number < _PATIENT_ROUNDS
            self.stamps = {path: FileStamp.of(path) for path, _ in stored}
            changed = {path for path, stamp in stored if self.stamps[path] != stamp}
            to_hold = [] if is_patient else sorted(changed, key=restless.__contains__)
            restless = self._read_when_still(changed, to_hold[-_MOST_HELD_OPEN:])
            # A file that has only now begun to change may belong with those that were read.
            if not restless or (not is_patient and restless <= changed):
                break
        self._unfinished = restless & changed
        self._taken_at = time.time()

    def _read_when_still(self, changed: set[str], to_hold: list[str]) -> set[str]:
        """Wait, read the files that have `changed`, and return those that changed once more."""
        with ExitStack() as stack:
            held = {}
            for path in to_hold:
                with suppress(OSError, ValueError):
                    held[path] = stack.enter_context(Path(path).open("rb"))
                    self.stamps[path] = FileStamp.of(held[path].fileno())
            ages = [_age(self.stamps[path], time.time()) for path in changed]
            if (pause := self._seconds - min(ages, default=self._seconds)) > 0:
                time.sleep(pause)
            self._contents = {}
            for path in changed:
                with suppress(OSError, ValueError):  # `read` tries again, and names the cause.
                    self._contents[path] = (
                        held[path].read() if path in held else Path(path).read_bytes()
                    )
            # Replacing a path changes the open file's `changed_ns`, so that is not compared.
            return {
                path
                for path, stamp in self.stamps.items()
                if (
                    FileStamp.of(held[path].fileno())[:3] != stamp[:3]
                    if path in held
                    else FileStamp.of(path) != stamp
                )
            }

    def read(self, file: Path) -> bytes:
        """Return a file's content, or raise ConfigError. One that is read late may be `missed`."""
        path = str(file)
        if path in self._unfinished:
            raise ConfigError(
                [f"{path}: is still being written; wait until its writer has finished"]
            )
        if path in self._contents:
            return self._contents[path]
        is_known = path in self.stamps
        stamp = self.stamps.setdefault(path, FileStamp.of(path))
        if not is_known and _age(stamp, self._taken_at) < self._seconds:
            self.missed.add(path)
        content = read_bytes(file)
        if self._seconds and FileStamp.of(path) != stamp:
            self.missed.add(path)
        return content


def _age(stamp: FileStamp, now: float) -> float:
    """Return for how long a file has been unchanged. One that is dated in the future is new."""
    return max(0, now - max(stamp.modified_ns, stamp.changed_ns) / 1e9)
