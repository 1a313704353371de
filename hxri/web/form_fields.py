"""Reading a resolution request from the fields of /inspect, /check and /api/resolve."""

from dataclasses import replace

from hxri.identifiers.reading import UnparsedXRI, from_any_form
from hxri.identifiers.tree import DEFAULT_LIMITS
from hxri.resolution.request import ResolutionRequest
from hxri.resolver import Resolver
from hxri.selection.criteria import SelectionCriteria
from hxri.web.front.exchange import current_exchange
from hxri.web.parameters import Parameters


def request_from_fields(resolver: Resolver, parameters: Parameters) -> ResolutionRequest:
    exchange = current_exchange()
    xri = resolver.read_any_form(parameters.name("xri"), exchange.base_url)
    return ResolutionRequest(
        xri=with_path(xri, parameters.name("path")),
        criteria=SelectionCriteria(
            service_type=parameters.literal("type"), media_type=parameters.literal("media_type")
        ),
        https_only=parameters.flag("https"),
        client=exchange.client,
        base_url=exchange.base_url,
    )


def with_path(unparsed: UnparsedXRI, path: str) -> UnparsedXRI:
    """`path`, if there is one, takes the place of all that follows the authority."""
    path = path.strip()[: DEFAULT_LIMITS.longest_form]
    if not path:
        return unparsed
    if not path.startswith(("/", "?")):
        path = f"/{path}"
    # A path cannot be read on its own, so it is read after a placeholder authority.
    under_placeholder = from_any_form(f"=x{path}")
    return replace(under_placeholder, authority=unparsed.authority)
