"""The newest edition of the zones that any worker of this server has published.

It is kept in memory that forked workers share and the master holds on to, so it outlasts every
worker and every index file. With it a worker can tell that an index is behind, and can rebuild a
lost one even while a zone file is broken.
"""

import hashlib
import mmap
import struct

from hxri.zones.layout import Summary

_HEADER = struct.Struct("Q64sQ")  # the edition, and the digest and length of its originals
_ROOM = 64 * 2**20  # address space only: memory is taken as it is written to


class SharedEdition:
    """It has no lock, which a killed worker could leave held. The digest shows up a torn write."""

    def __init__(self) -> None:
        self._memory = mmap.mmap(-1, _HEADER.size + _ROOM)

    @property
    def number(self) -> int:
        return int(_HEADER.unpack_from(self._memory)[0])

    def admits(self, summary: Summary) -> bool:
        """Whether an index is a later edition, or has the same names."""
        number, digest, _ = _HEADER.unpack_from(self._memory)
        return bool(summary.edition > number or summary.digest.encode() == digest)

    def originals(self) -> bytes:
        """Empty if there are none to be trusted."""
        _, digest, length = _HEADER.unpack_from(self._memory)
        originals = self._memory[_HEADER.size : _HEADER.size + length]
        return originals if hashlib.sha256(originals).hexdigest().encode() == digest else b""

    def advance(self, summary: Summary, originals: bytes) -> None:
        kept = originals if len(originals) <= _ROOM else b""
        header = _HEADER.pack(summary.edition, summary.digest.encode(), len(kept))
        self._memory[_HEADER.size : _HEADER.size + len(kept)] = kept
        self._memory[: _HEADER.size] = header
