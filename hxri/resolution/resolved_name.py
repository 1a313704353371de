"""A name whose descriptor the walk has found."""

from collections.abc import Callable
from dataclasses import dataclass

from hxri.descriptors.model import Descriptor
from hxri.identifiers.tree import Syntax
from hxri.resolution.identity import Lineage
from hxri.resolution.sources import PathMatch, PublishedZone
from hxri.resolution.status import Code, ResolutionError, failed
from hxri.resolution.trace import Step


@dataclass(frozen=True, slots=True, kw_only=True)
class ResolvedName:
    canonical: str  # the XRI, up to the sub-segment that the walk has reached
    syntax: Syntax
    step: Step  # its place in the trace
    descriptor: Descriptor
    lineage: Lineage
    # If there are any, one of these must have signed each descriptor that is reached from here.
    certificates: tuple[str, ...] = ()
    # The descriptor was signed, or is from our own zone, so the keys that it names are believed.
    is_authentic: bool = False
    # Where the next sub-segment is looked up, in place of the descriptor's authority service.
    zone: PublishedZone | None = None
    upstream_proxy: str | None = None
    match_path: Callable[[str], PathMatch | None] | None = None  # if its zone gives it `paths`
    discovered_resource: str | None = None  # the account or page, if the name is such a root

    def certificates_for(self, named_in_link: tuple[str, ...]) -> tuple[str, ...]:
        """The certificates to check the descriptor with that one of our links leads to."""
        if named_in_link and self.is_authentic:
            return named_in_link
        return self.certificates


class NoServiceError(ResolutionError):
    """The name exists, but has no service for the request."""

    def __init__(self, name: ResolvedName) -> None:
        message = f"{name.canonical} exists, but has no service for this request."
        super().__init__(failed(Code.SEP_NOT_FOUND, message))
        self.name = name
