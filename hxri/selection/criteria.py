"""What a service is selected by, besides the XRI's own path."""

from dataclasses import dataclass

from hxri.selection.media_types import BROWSER_ACCEPT, Accept, parse_accept

AS_A_BROWSER = parse_accept(BROWSER_ACCEPT)


@dataclass(frozen=True, slots=True, kw_only=True)
class SelectionCriteria:
    service_type: str | None = None
    media_type: str | None = None
    accept: Accept | None = AS_A_BROWSER  # chooses the media type when none is given
    needs_url: bool = True  # a service with nothing to link to is then passed over
    no_default_type: bool = False
    no_default_path: bool = False
    no_default_media_type: bool = False
