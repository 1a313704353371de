"""Reading a resolution request from an HXRI, by the proxy interface of XRI Resolution 2.0."""

from hxri.identifiers.reading import UnparsedXRI
from hxri.resolution.request import OutputFormat, ResolutionRequest
from hxri.resolution.status import Code, failure
from hxri.selection.criteria import AS_A_BROWSER, SelectionCriteria
from hxri.selection.media_types import Accept, essence, parse_accept
from hxri.text import clip
from hxri.web.front.exchange import HTTPExchange
from hxri.web.parameters import TRUTH_VALUES, Parameters

_FORMATS = {output_format.value: output_format for output_format in OutputFormat}
_DEFAULT_FLAGS = {
    "sep": False,
    "refs": True,
    "cid": True,
    "uric": False,
    "nodefault_t": False,
    "nodefault_p": False,
    "nodefault_m": False,
    "https": False,
    "saml": False,
}


def read_request(
    xri: UnparsedXRI, parameters: Parameters, accept: str, exchange: HTTPExchange
) -> ResolutionRequest:
    """Raises ResolutionError for an output format or a flag that is not understood."""
    chosen = _chosen_format(parameters, accept)
    output_format = _FORMATS.get(essence(chosen))
    if output_format is None:
        formats = ", ".join(filter(None, OutputFormat))
        message = f"_xrd_r={clip(essence(chosen))} is not a format of this proxy. Use {formats}."
        raise failure(Code.INVALID_OUTPUT_FORMAT, message)
    flags = _flags(chosen)
    criteria = SelectionCriteria(
        service_type=parameters.literal("_xrd_t"),
        media_type=parameters.literal("_xrd_m"),
        accept=_media_preferences(output_format, accept),
        needs_url=not output_format.is_descriptor,
        no_default_type=flags["nodefault_t"],
        no_default_path=flags["nodefault_p"],
        no_default_media_type=flags["nodefault_m"],
    )
    return ResolutionRequest(
        xri=xri,
        criteria=criteria,
        output_format=output_format,
        select_services=flags["sep"] or not output_format.is_descriptor,
        construct_uris=flags["uric"],
        follow_refs=flags["refs"],
        verify_canonical_id=flags["cid"],
        https_only=flags["https"],
        saml=flags["saml"],
        client=exchange.client,
        base_url=exchange.base_url,
    )


def format_for_refusal(parameters: Parameters, accept: str) -> OutputFormat:
    """The format in which to say that `read_request` failed."""
    return _FORMATS.get(essence(_chosen_format(parameters, accept))) or OutputFormat.PAGE


def _chosen_format(parameters: Parameters, accept: str) -> str:
    """`_xrd_r`, else Accept's first choice if that is one of our formats. Flags come with it."""
    if "_xrd_r" in parameters:
        return parameters.literal("_xrd_r") or ""
    first = parse_accept(accept).first_choice
    if _FORMATS.get(essence(first)) in (None, OutputFormat.PAGE):
        return OutputFormat.REDIRECT
    return first


def _media_preferences(output_format: OutputFormat, accept: str) -> Accept | None:
    """The Accept header says what the visitor wants at the endpoint only in a redirect."""
    if output_format is OutputFormat.REDIRECT:
        return parse_accept(accept)
    if output_format in (OutputFormat.PAGE, OutputFormat.JSON):
        return AS_A_BROWSER
    return None


def _flags(chosen: str) -> dict[str, bool]:
    flags = dict(_DEFAULT_FLAGS)
    for parameter in "".join(chosen.lower().split()).split(";")[1:]:
        name, _, value = parameter.partition("=")
        value = value.strip('"')
        if name == "ref":  # how OpenXRI's client spells it
            name = "refs"
        if name == "trust":  # how drafts before 2008 asked for https and saml
            for kind in ("https", "saml"):
                if kind in value:
                    flags[kind] = True
        elif name in flags and value:
            if value not in TRUTH_VALUES:
                message = f"The flag {name} should be true or false, not {clip(value)!r}."
                raise failure(Code.INVALID_OUTPUT_FORMAT, message)
            flags[name] = TRUTH_VALUES[value]
    return flags
