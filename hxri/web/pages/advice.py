"""What a failure means, and what a visitor or an operator might do about it."""

from dataclasses import dataclass, replace

from hxri.resolution.result import Resolution
from hxri.resolution.status import Code


@dataclass(frozen=True, slots=True)
class Advice:
    """A failure explained in plain words, for the page that a visitor sees."""

    headline: str
    what_happened: str
    what_to_do: str


_TRY_LATER = "Try again in a few minutes. If it goes on, tell whoever gave you the link."
_TELL_THE_OWNER = "Only the name's owner can mend this. Tell them, or whoever gave you the link."
_CHECK_THE_LINK = (
    "Check the spelling, and that the link was copied whole, with no full stop or bracket "
    "from the sentence around it."
)

_NO_SUCH_NAME = Advice("There is no such name", "Nothing is known by that name.", _CHECK_THE_LINK)
_RETIRED = Advice(
    "This name has been retired",
    "It once led somewhere, and its owner has ended it.",
    "Remove or replace any link to it that you keep.",
)
_BUSY = Advice("Too many requests just now", "This site is busy.", "Wait a moment, and try again.")
_NOT_ANSWERING = Advice(
    "The name's server is not answering",
    "The link may well be right. The server that knows where it leads gave no answer.",
    _TRY_LATER,
)
_BAD_ANSWER = Advice(
    "The name's server has a fault",
    "The link may well be right. The server that knows where it leads gave a faulty answer.",
    _TRY_LATER,
)
_BROKEN_FORWARDING = Advice(
    "The name points somewhere that does not work",
    "The name exists and is forwarded to another, which failed.",
    _TELL_THE_OWNER,
)
_NO_PAGE_OF_ITS_OWN = Advice(
    "This name has no page of its own",
    "The name exists, but leads nowhere by itself. It may be the start of longer links.",
    "Check that the end of the link has not been cut off.",
)
_BAD_OPTION = Advice(
    "The link has a wrong option",
    "It asks for something that this site does not offer.",
    "Correct the part after the question mark, or leave it out.",
)

_BY_CODE: dict[int, Advice] = {
    Code.NOT_IMPLEMENTED: _BAD_OPTION,
    Code.LIMIT_EXCEEDED: Advice(
        "This name is too much work to look up",
        "It goes past one of this site's limits.",
        "The name's owner can simplify it, or this site's operator can raise the limit.",
    ),
    Code.INVALID_INPUT: _BAD_OPTION,
    Code.INVALID_QXRI: Advice(
        "That is not a valid name", "It goes wrong at the place marked.", _CHECK_THE_LINK
    ),
    Code.INVALID_OUTPUT_FORMAT: _BAD_OPTION,
    Code.INVALID_SEP_TYPE: _BAD_OPTION,
    Code.INVALID_SEP_MEDIA_TYPE: _BAD_OPTION,
    Code.UNKNOWN_ROOT: Advice(
        "There is no such name here",
        "This site has no names that start in that way.",
        "Check how the name starts. It may belong to another site.",
    ),
    Code.AUTH_RES_NOT_FOUND: _NO_SUCH_NAME,
    Code.QUERY_NOT_FOUND: _NO_SUCH_NAME,
    Code.INACTIVE: Advice(
        "This name is not in use",
        "It exists, but its owner has switched it off.",
        "Ask its owner for their current name.",
    ),
    Code.HTTPS_RES_NOT_FOUND: Advice(
        "The name cannot be looked up securely",
        "The link asks for https, which the name's server does not offer.",
        _TELL_THE_OWNER,
    ),
    Code.UNVERIFIED_SIGNATURE: Advice(
        "The answer could not be trusted",
        "The name's server must sign its answers, and this one's signature does not hold.",
        "Tell this site's operator. If that server has a new key, they must install it.",
    ),
    Code.SEP_SELECTION_ERROR: Advice(
        "This name needs special software",
        "The name exists, but is not meant to be opened in a browser.",
        "Ask whoever gave you the link how to use it.",
    ),
    Code.SEP_NOT_FOUND: Advice(
        "This name has no such page",
        "The name exists, but has nothing for what the link asks.",
        "Check what follows the name in the link.",
    ),
    Code.REF_NOT_FOLLOWED: Advice(
        "The name is forwarded to another",
        "The link asks that forwarding is not followed.",
        "Try it without refs=false.",
    ),
    Code.TEMPORARY_FAIL: _NOT_ANSWERING,
    Code.TIMEOUT_ERROR: _NOT_ANSWERING,
    Code.NETWORK_ERROR: _NOT_ANSWERING,
}


_CHECK_THE_SERVER = "See that the server is running, and that this proxy may reach it."
_FOR_OPERATOR: dict[int, str] = {
    Code.LIMIT_EXCEEDED: "Simplify the name's descriptors, or raise the limit in the settings.",
    Code.UNKNOWN_ROOT: "Check how the name starts, or add its root to [[roots]] in the settings.",
    Code.AUTH_RES_NOT_FOUND: "The name above needs a zone or a delegation to have names below it.",
    Code.QUERY_NOT_FOUND: "Check the spelling, or add the name at the last stop of the chain.",
    Code.UNEXPECTED_XRD: "The authority must answer for the sub-segment that it was asked for.",
    Code.HTTPS_RES_NOT_FOUND: "Give the authority an https URL, or resolve without https=true.",
    Code.UNVERIFIED_SIGNATURE: (
        "Have the authority sign the descriptor again with the expected key, or trust its new "
        "certificate: in the root's settings, or in the delegation above it."
    ),
    Code.SEP_NOT_FOUND: "Its descriptor, below, says why each of its services was ruled out.",
    Code.TIMEOUT_ERROR: _CHECK_THE_SERVER,
    Code.NETWORK_ERROR: _CHECK_THE_SERVER,
    Code.UNEXPECTED_RESPONSE: "The authority must answer 200 with a current descriptor, or 404.",
    Code.INVALID_XRDS: "Correct what the authority sends. The Check page can test a draft.",
}


def advice_for(resolution: Resolution) -> Advice:
    """Return the explanation of a failed resolution for someone who knows nothing of XRI."""
    status = resolution.status
    if status.retry_after is not None:
        return _BUSY
    if status.is_gone:
        return (
            replace(_RETIRED, headline="This page has been retired")
            if resolution.found
            else _RETIRED
        )
    if resolution.details.retired:
        return _RETIRED
    if resolution.cause.code >= Code.TEMPORARY_FAIL:
        status = resolution.cause
    if Code.REDIRECT_ERROR <= status.code < Code.REF_NOT_FOLLOWED:
        return _BROKEN_FORWARDING
    if status.code == Code.SEP_NOT_FOUND and _asks_for_the_name_alone(resolution):
        return _NO_PAGE_OF_ITS_OWN
    return _BY_CODE.get(status.code, _BAD_ANSWER)


def advice_for_operator(resolution: Resolution) -> str | None:
    """Return how to mend a failed resolution, or None if its message says all there is to say."""
    status = resolution.status
    if status.retry_after is not None or status.is_gone:
        return None
    if resolution.cause.code >= Code.TEMPORARY_FAIL:
        status = resolution.cause
    if Code.REDIRECT_ERROR <= status.code < Code.REF_NOT_FOLLOWED:
        return "Correct the Ref or Redirect that is marked in the chain, or what it points to."
    return _FOR_OPERATOR.get(status.code)


def _asks_for_the_name_alone(resolution: Resolution) -> bool:
    criteria, qxri = resolution.request.criteria, resolution.qxri
    has_path = qxri is not None and bool(qxri.path.strip("/"))
    return not (has_path or criteria.service_type or criteria.media_type)
