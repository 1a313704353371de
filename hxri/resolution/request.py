"""What a caller asks of the resolver, and what the operator allows."""

from dataclasses import dataclass, field
from enum import Enum, auto

from hxri.budget import BudgetLimits
from hxri.descriptors.model import DEFAULT_READING_LIMITS, ReadingLimits
from hxri.identifiers.tree import DEFAULT_LIMITS, SizeLimits
from hxri.identifiers.xri import XRI
from hxri.selection.media_types import BROWSER_ACCEPT, Accept, parse_accept

DEFAULT_BASE_URL = "http://127.0.0.1:8000/"


class Want(Enum):
    DESCRIPTORS = auto()  # no selection
    SERVICES = auto()  # selected services, whether or not they have a URI
    ENDPOINT = auto()  # a URI that can be followed


@dataclass(frozen=True, slots=True)
class Query:
    want: Want = Want.ENDPOINT
    service_type: str | None = None
    media_type: str | None = None
    accept: Accept | None = parse_accept(BROWSER_ACCEPT)  # noqa: RUF009 (immutable)
    no_default_type: bool = False
    no_default_path: bool = False
    no_default_media_type: bool = False
    follow_refs: bool = True
    verify_canonical_id: bool = True
    verify_equivalent: bool = True  # CanonicalEquivID; it can cost a second resolution
    https_only: bool = False
    saml: bool = False
    bypass_cache: bool = False
    client: str | None = None  # who is charged for cache misses
    base_url: str = DEFAULT_BASE_URL  # where this server's own pages and zones are
    deadline: float | None = None  # on the monotonic clock, if sooner than the policy's


@dataclass(frozen=True, slots=True)
class Policy:
    timeout: float = 10
    sizes: SizeLimits = DEFAULT_LIMITS
    http_redirects: int = 5
    type_length: int = 2048
    reading: ReadingLimits = DEFAULT_READING_LIMITS
    budget: BudgetLimits = field(default_factory=BudgetLimits)
    detours: int = 10
    fetches: int = 64
    discovery: bool = True
    user_base: XRI | None = None
    known_types: frozenset[str] = frozenset()  # as `identifier_key` gives them
