"""What the operator allows a resolution."""

from dataclasses import dataclass

from hxri.budget import BudgetLimits
from hxri.descriptors.model import ReadingLimits
from hxri.identifiers.tree import SizeLimits
from hxri.identifiers.xri import XRI


@dataclass(frozen=True, slots=True, kw_only=True)
class Policy:
    """docs/settings.md explains each of these."""

    timeout: float
    sizes: SizeLimits
    reading: ReadingLimits
    budget: BudgetLimits
    type_length: int
    http_redirects: int
    detours: int
    fetches: int
    discovery: bool
    user_base: XRI | None
    known_types: frozenset[str]  # as `identifier_key` gives them
