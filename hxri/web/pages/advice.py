"""What a failure means to a visitor, and what they might try."""

from hxri.resolution.status import Code, Status

_TRY_LATER = "Try again later, or tell whoever runs that authority."
_THE_OWNER = "Only the name's owner can mend this."

_ADVICE: dict[int, tuple[str, str]] = {
    Code.NOT_IMPLEMENTED: ("Not implemented", "Ask again without that option."),
    Code.LIMIT_EXCEEDED: (
        "Over a limit",
        "The name's owner can simplify it, or this proxy's operator can raise the limit.",
    ),
    Code.INVALID_QXRI: ("That is not a name that can be resolved", "Correct it and try again."),
    Code.INVALID_OUTPUT_FORMAT: ("Unknown output format", "Correct _xrd_r, or leave it out."),
    Code.INVALID_SEP_TYPE: ("Invalid service type", "Correct the type, or leave it out."),
    Code.INVALID_SEP_MEDIA_TYPE: ("Invalid media type", "Correct it, or leave it out."),
    Code.UNKNOWN_ROOT: ("Unknown root", "Check how the name starts, or use a proxy that has it."),
    Code.AUTH_RES_NOT_FOUND: ("The name ends earlier", "Try it without its last sub-segment."),
    Code.QUERY_NOT_FOUND: ("No such name", "Check the spelling, or search the published names."),
    Code.UNEXPECTED_XRD: ("An answer for another name", _TRY_LATER),
    Code.INACTIVE: ("This name is no longer active", "Ask its owner for their current name."),
    Code.HTTPS_RES_NOT_FOUND: ("Not reachable over https", _THE_OWNER),
    Code.UNVERIFIED_SIGNATURE: (
        "The signature does not hold",
        "Do not trust this answer. If the authority has a new key, the operator must install it.",
    ),
    Code.SEP_SELECTION_ERROR: ("This name needs special software", "See its descriptor below."),
    Code.SEP_NOT_FOUND: (
        "Nothing here for this request",
        "Its services are listed below. Follow one, or select again with a type or path.",
    ),
    Code.REF_NOT_FOLLOWED: ("A Ref was not followed", "Ask again without refs=false."),
    Code.TIMEOUT_ERROR: ("An authority took too long", _TRY_LATER),
    Code.NETWORK_ERROR: ("An authority could not be reached", _TRY_LATER),
    Code.UNEXPECTED_RESPONSE: ("An authority gave no usable answer", _TRY_LATER),
    Code.INVALID_XRDS: ("An authority sent something else than a descriptor", _TRY_LATER),
}


def advice_for(status: Status) -> tuple[str, str]:
    """A headline and a suggestion."""
    if status.retry_after is not None:
        return "Too many requests just now", "Wait a moment and try again."
    if Code.REDIRECT_ERROR <= status.code < Code.REF_NOT_FOLLOWED:
        return "The name points somewhere that does not work", _THE_OWNER
    return _ADVICE.get(status.code, ("The name did not resolve", _TRY_LATER))
