"""Where a walk stands."""

from dataclasses import dataclass

from hxri.descriptors.model import Descriptor
from hxri.identifiers.tree import Syntax
from hxri.resolution.identity import Lineage
from hxri.resolution.sources import Zone
from hxri.resolution.trace import Step


@dataclass(frozen=True, slots=True)
class Place:
    name: str  # the canonical XRI of the authority so far
    syntax: Syntax
    step: Step
    descriptor: Descriptor
    lineage: Lineage
    certificates: tuple[str, ...] = ()  # who must sign what lies beyond
    trusted: bool = False  # signed or our own, so its KeyInfo counts
    zone: Zone | None = None  # answers for the next sub-segment
    proxy: str | None = None  # answers for it where no zone does

    def certificates_beyond(self, offered: tuple[str, ...]) -> tuple[str, ...]:
        return offered if offered and self.trusted else self.certificates
