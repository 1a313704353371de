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

from hxri.zones.index.compiler import CompileJob
from hxri.zones.index.stamps import SETTLING_SECONDS
from hxri.zones.index.tables import Manifest
from hxri.zones.model import Zone

_HEADER = struct.Struct("QQ64sQ")
_ROOM = 64 * 2**20  # address space only: memory is taken as it is written to


class _Header(NamedTuple):
    edition: int
    started_ns: int
    digest: bytes
    length: int  # of the zone texts, which follow the header


class SharedEdition:
    """It has no lock, which a killed worker could leave held. The digest shows up a torn write."""

    def __init__(self) -> None:
        self._memory = mmap.mmap(-1, _HEADER.size + _ROOM)

    def is_behind(self, manifest: Manifest) -> bool:
        """Whether the index with this manifest is later than the shared edition.

        The count alone would let in an old index that turns up again. The time alone would let in
        one that a command made from nothing, without the last good texts.
        """
        header = self._header()
        return manifest.edition > header.edition and manifest.started_ns > header.started_ns

    def admits(self, manifest: Manifest) -> bool:
        """Whether an index has the same names, or later ones."""
        return manifest.digest.encode() == self._header().digest or self.is_behind(manifest)

    def advance(self, manifest: Manifest, zone_texts: bytes) -> None:
        kept = zone_texts if len(zone_texts) <= _ROOM else b""
        header = _Header(manifest.edition, manifest.started_ns, manifest.digest.encode(), len(kept))
        self._memory[_HEADER.size : _HEADER.size + len(kept)] = kept
        self._memory[: _HEADER.size] = _HEADER.pack(*header)

    def next_job(self, roots: Sequence[Zone]) -> CompileJob:
        header = self._header()
        zone_texts = self._memory[_HEADER.size : _HEADER.size + header.length]
        is_whole = hashlib.sha256(zone_texts).hexdigest().encode() == header.digest
        return CompileJob(
            roots=roots,
            edition=header.edition + 1,
            started_ns=max(time.time_ns(), header.started_ns + 1),  # clocks can be set back
            last_zone_texts=zone_texts if is_whole else b"",
            # Where nothing was ever published, a half-written file can take no name away.
            settling_seconds=SETTLING_SECONDS if header.edition else 0,
        )

    def _header(self) -> _Header:
        return _Header(*_HEADER.unpack_from(self._memory))
