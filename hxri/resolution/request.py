"""The inputs of a resolution: what the caller asks for, and what the operator allows."""

from dataclasses import dataclass, field
from enum import StrEnum

from hxri.budget import BudgetLimits
from hxri.descriptors.model import ReadingLimits
from hxri.identifiers.tree import SizeLimits
from hxri.identifiers.unparsed import UnparsedXRI
from hxri.identifiers.xri import XRI
from hxri.resolution.status import Code, failure
from hxri.selection.criteria import MEDIA_TYPE, SelectionCriteria
from hxri.text import clip

DEFAULT_BASE_URL = "http://127.0.0.1:8000/"


class OutputFormat(StrEnum):
    """The format of the answer. Each value is the media type that asks for it in `_xrd_r`."""

    REDIRECT = ""
    PAGE = "text/html"
    JSON = "application/json"
    XRDS = "application/xrds+xml"
    XRD = "application/xrd+xml"
    URI_LIST = "text/uri-list"
    JRD = "application/jrd+json"

    @property
    def is_descriptor(self) -> bool:
        """Whether the answer is a descriptor document: XRDS, XRD or JRD."""
        return self in (OutputFormat.XRDS, OutputFormat.XRD, OutputFormat.JRD)

    @property
    def shows_identity(self) -> bool:
        """Whether the answer can show a CanonicalID and its verdict."""
        return self not in (OutputFormat.REDIRECT, OutputFormat.URI_LIST)


@dataclass(frozen=True, slots=True, kw_only=True)
class ResolutionRequest:
    """A name to resolve, with the input parameters of XRI Resolution 2.0.

    The comment beside each flag gives its name in `_xrd_r`.
    """

    xri: UnparsedXRI
    criteria: SelectionCriteria = field(default_factory=SelectionCriteria)
    output_format: OutputFormat = OutputFormat.JSON
    select_services: bool = True  # sep
    construct_uris: bool = False  # uric
    follow_refs: bool = True  # refs
    verify_canonical_id: bool = True  # cid
    https_only: bool = False  # https
    saml: bool = False  # saml

    bypass_cache: bool = False
    client: str | None = None  # the address whose rate limit counts the cache misses
    base_url: str = DEFAULT_BASE_URL  # where this server's own pages and zones are
    deadline: float | None = None  # on the monotonic clock, if sooner than the policy's timeout


@dataclass(frozen=True, slots=True, kw_only=True)
class Policy:
    """The operator's limits and switches for every resolution. See docs/settings.md."""

    timeout: float
    sizes: SizeLimits
    reading: ReadingLimits
    budget: BudgetLimits
    type_length: int
    http_redirects: int
    detours: int
    fetches: int
    zone_file_reuses: int
    discovery: bool
    user_base: XRI | None
    known_types: frozenset[str]  # as `identifier_key` gives them


def check_criteria(criteria: SelectionCriteria, policy: Policy) -> None:
    """Raise ResolutionError if the service type or media type is malformed or too long."""
    service_type, media_type = criteria.service_type or "", criteria.media_type or ""
    if len(service_type) > policy.type_length:
        message = f"A service type may have at most {policy.type_length} characters here."
        raise failure(Code.INVALID_SEP_TYPE, message)
    if not service_type.isprintable() or " " in service_type:
        message = (
            f"The service type {clip(service_type)!r} is not a URI, an XRI or a link relation."
        )
        raise failure(Code.INVALID_SEP_TYPE, message)
    if len(media_type) > policy.type_length:
        message = f"A media type may have at most {policy.type_length} characters here."
        raise failure(Code.INVALID_SEP_MEDIA_TYPE, message)
    if media_type and not MEDIA_TYPE.fullmatch(media_type):
        message = f"{clip(media_type)!r} is not a media type such as text/html."
        raise failure(Code.INVALID_SEP_MEDIA_TYPE, message)
