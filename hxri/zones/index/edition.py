"""The newest edition of the zones that any worker of this server has published.

It is kept in memory that forked workers share and the master holds on to, so it outlasts every
worker and every index file. With it a worker can tell that an index is behind, and can rebuild a
lost one even while a zone file is broken.
"""

import hashlib
import mmap
import struct
import time
from collections.abc import Sequence
from typing import NamedTuple

from hxri.zones.index.compiler import Job
from hxri.zones.index.stamps import SETTLING_SECONDS
from hxri.zones.index.tables import Summary
from hxri.zones.model import Zone

_HEADER = struct.Struct("QQ64sQ")
_ROOM = 64 * 2**20  # address space only: memory is taken as it is written to


class _Header(NamedTuple):
    edition: int
    started_ns: int
    digest: bytes
    length: int  # of the originals, which follow the header


class SharedEdition:
    """It has no lock, which a killed worker could leave held. The digest shows up a torn write."""

    def __init__(self) -> None:
        self._memory = mmap.mmap(-1, _HEADER.size + _ROOM)

    def is_behind(self, summary: Summary) -> bool:
        """Whether that index is a later one.

        The count alone would let in an old index that turns up again. The time alone would let in
        one that a command made from nothing, without the last good texts.
        """
        header = self._header()
        return summary.edition > header.edition and summary.started_ns > header.started_ns

    def admits(self, summary: Summary) -> bool:
        """Whether an index has the same names, or later ones."""
        return summary.digest.encode() == self._header().digest or self.is_behind(summary)

    def advance(self, summary: Summary, originals: bytes) -> None:
        kept = originals if len(originals) <= _ROOM else b""
        header = _Header(summary.edition, summary.started_ns, summary.digest.encode(), len(kept))
        self._memory[_HEADER.size : _HEADER.size + len(kept)] = kept
        self._memory[: _HEADER.size] = _HEADER.pack(*header)

    def next_job(self, roots: Sequence[Zone]) -> Job:
        header = self._header()
        originals = self._memory[_HEADER.size : _HEADER.size + header.length]
        is_whole = hashlib.sha256(originals).hexdigest().encode() == header.digest
        return Job(
            roots=roots,
            edition=header.edition + 1,
            started_ns=max(time.time_ns(), header.started_ns + 1),  # clocks can be set back
            last_originals=originals if is_whole else b"",
            # Where nothing was ever published, a half-written file can take no name away.
            settling_seconds=SETTLING_SECONDS if header.edition else 0,
        )

    def _header(self) -> _Header:
        return _Header(*_HEADER.unpack_from(self._memory))
