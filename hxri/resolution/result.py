"""The one value that feeds the redirect, the page, JSON, XML and the command line."""

from dataclasses import dataclass, field
from typing import Any

from hxri.descriptors.model import Descriptor
from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.qxri import Name
from hxri.output import json_report as report
from hxri.resolution.request import Query
from hxri.resolution.status import Status
from hxri.resolution.trace import Hop, Step, Verdict, flatten


@dataclass(frozen=True, slots=True)
class Resolution:
    """How a name resolved, or how far it got.

    Programs may rely on `ok`, `status`, `target`, `targets`, `canonical_id`,
    `canonical_id_status`, `synonyms`, `warnings` and `to_json`.
    """

    asked: str
    query: Query
    status: Status
    name: Name | None = None
    steps: list[Step] = field(default_factory=list)
    final: Step | None = None  # whose descriptor describes the name
    targets: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    syntax_error: XRISyntaxError | None = None
    visitor_chose_host: bool = False
    drawn_at_random: bool = False

    @property
    def ok(self) -> bool:
        return self.status.ok

    @property
    def target(self) -> str | None:
        return self.targets[0] if self.targets else None

    @property
    def descriptor(self) -> Descriptor | None:
        return self.final.descriptor if self.final else None

    @property
    def canonical_id(self) -> str | None:
        """As claimed. Trust it only if `canonical_id_status` is "verified"."""
        return next(iter(self.descriptor.canonical_ids), None) if self.descriptor else None

    @property
    def canonical_id_status(self) -> Verdict:
        if not self.query.verify_canonical_id:
            return Verdict.OFF
        return self.final.cid if self.final else Verdict.ABSENT

    @property
    def synonyms(self) -> tuple[str, ...]:
        return self.descriptor.synonyms if self.descriptor else ()

    @property
    def hops(self) -> list[Hop]:
        return [hop for step, _ in flatten(self.steps) for hop in step.hops]

    @property
    def expires(self) -> float | None:
        """When the first descriptor of the chain runs out, in Unix seconds."""
        return min((hop.expires for hop in self.hops if hop.expires is not None), default=None)

    def to_json(self) -> dict[str, Any]:
        """The same object as `/api/resolve` gives."""
        return report.in_full(self)
