"""Checking descriptors.

The `check_` functions raise ResolutionError if a descriptor does not answer what the walk asked.
`refusals_of` runs them on a document for its author, and `problems_in` lists its lesser faults.
"""

from collections.abc import Callable, Container, Iterator, Sequence
from datetime import UTC, datetime
from functools import partial
from itertools import chain, repeat

from hxri.descriptors.model import Descriptor, Document, Service
from hxri.descriptors.times import write_time
from hxri.identifiers.escaping import unescape, uri_form
from hxri.identifiers.tree import DEFAULT_LIMITS, Syntax
from hxri.identifiers.unparsed import from_any_form
from hxri.identifiers.uris import web_url
from hxri.identifiers.xri import XRI, identifier_key, xri_or_none
from hxri.resolution.request import Policy
from hxri.resolution.status import Code, ResolutionError, failure
from hxri.text import clip

_OWN_DELIMITER_FOR = {Syntax.V1: {"*": ".", "!": ":"}, Syntax.V2: {".": "*", ":": "!"}}
_REFUSAL_VERBS: dict[int, str] = {
    Code.AUTH_RES_NOT_FOUND: "has no names there, so none called",
    Code.QUERY_NOT_FOUND: "does not know",
    Code.INACTIVE: "has deactivated",
}


def only_descriptor(document: Document) -> Descriptor:
    """Return the document's descriptor, or raise ResolutionError if it holds more than one."""
    if len(document.descriptors) > 1 or document.has_nested:
        raise failure(Code.INVALID_XRDS, "The answer holds more descriptors than were asked for.")
    return document.descriptors[0]


def descriptor_for(subsegment: str, syntax: Syntax, document: Document) -> Descriptor:
    """Return the descriptor in an authority's answer, or raise unless it is for `subsegment`."""
    descriptor = only_descriptor(document)
    check_query(descriptor, subsegment, syntax)
    return descriptor


def check_status(descriptor: Descriptor, query: str) -> None:
    """Raise ResolutionError if the descriptor reports that its authority refused `query`."""
    if descriptor.status != Code.SUCCESS:
        verb = _REFUSAL_VERBS.get(descriptor.status, "refuses")
        said = f" It says: {clip(descriptor.status_message)}" if descriptor.status_message else ""
        raise failure(descriptor.status, f"The authority {verb} {query}.{said}")


def check_query(descriptor: Descriptor, subsegment: str, syntax: Syntax) -> None:
    """Raise ResolutionError if the descriptor's Query names something other than `subsegment`.

    Authorities echo the sub-segment in any form, and with the delimiters of either syntax.
    """
    echoed = descriptor.query
    if echoed is None or echoed == subsegment or descriptor.status != Code.SUCCESS:
        return
    echoed = echoed[: DEFAULT_LIMITS.longest_form]
    other_delimiter = _OWN_DELIMITER_FOR[syntax].get(echoed[0], echoed[0]) + echoed[1:]
    for text in (echoed, unescape(echoed), other_delimiter, unescape(other_delimiter)):
        xri = xri_or_none(f"={text}", syntax)
        found = [part.qualified.casefold() for part in xri.normalised.subsegments] if xri else []
        if xri and not xri.path and found == [subsegment.casefold()]:
            return
    raise failure(
        Code.UNEXPECTED_XRD, f"The authority answered for {clip(echoed)}, not for {subsegment}."
    )


def has_subject(descriptor: Descriptor, expected: str) -> bool:
    """Return whether the descriptor's Subject is the URI or canonical XRI `expected`."""
    subject = descriptor.subject
    return subject is not None and identifier_key(as_native(subject)) == identifier_key(expected)


def as_native(subject: str) -> str:
    """Return a Subject as the one URI or XRI that it stands for.

    Subjects are URIs, so an XRI is read as its URI-normal form wherever it can be one. To accept
    both readings would let a signature for =x%2By pass for the other name =x%252By.
    """
    if not subject.lower().startswith("xri:") or len(subject) > DEFAULT_LIMITS.longest_form:
        return subject
    return (
        native if uri_form(native := unescape(subject)) == subject else from_any_form(subject).text
    )


def has_respelled_subject(
    descriptor: Descriptor, expected: str, spellings: Sequence[Container[str]]
) -> bool:
    """Return whether the descriptor's Subject is the XRI `expected` in another spelling.

    `spellings` holds the alternatives to each of its last sub-segments. So with `!7` beside
    `*far`, the Subject `=!7*one` is a spelling of `=far*one`.
    """
    ours, theirs = xri_or_none(expected), xri_or_none(as_native(descriptor.subject or ""))
    if ours is None or theirs is None or theirs.path or theirs.written.tail_text:
        return False
    asked, signed = ours.normalised, theirs.normalised
    if str(signed.up_to(0)) != str(asked.up_to(0)):
        return False
    alternatives = chain(reversed(spellings), repeat(()))
    return len(signed.subsegments) == len(asked.subsegments) and all(
        found == own or found.qualified in others
        for found, own, others in zip(
            reversed(signed.subsegments), reversed(asked.subsegments), alternatives, strict=False
        )
    )


def check_signed_subject(
    descriptor: Descriptor, expected: str, spellings: Sequence[Container[str]]
) -> None:
    """Raise ResolutionError unless a signed descriptor's Subject is `expected`, however spelled."""
    if not (
        has_subject(descriptor, expected) or has_respelled_subject(descriptor, expected, spellings)
    ):
        subject = clip(descriptor.subject or "no Subject")
        raise failure(
            Code.UNVERIFIED_SIGNATURE,
            f"The descriptor is signed for {subject}, not for {expected}.",
        )


def check_required_types(descriptor: Descriptor, name: str, policy: Policy) -> None:
    """Raise ResolutionError if the descriptor requires a type not in `policy` (XRD 1.0 §2.3.2)."""
    for required in descriptor.required_types:
        if identifier_key(required) not in policy.known_types:
            raise failure(
                Code.SEP_SELECTION_ERROR,
                f"{name} may only be used by software that knows {clip(required)}. "
                "The operator can list that type in proxy.known_types.",
            )


def refusals_of(document: Document, name: XRI | None, policy: Policy) -> Iterator[str]:
    """Yield each reason for which the walk would refuse `document`, as the answer for `name`."""
    last = document.descriptors[-1]
    checks: list[Callable[[], object]] = [
        partial(only_descriptor, document),
        partial(check_status, last, clip(last.query or "the name")),
        partial(check_required_types, last, "It", policy),
    ]
    if name and name.subsegments:
        tree = name.normalised
        checks.append(partial(check_query, last, tree.subsegments[-1].qualified, name.syntax))
        if last.has_signature:
            checks.append(
                partial(check_signed_subject, last, tree.prefix + tree.authority_text, ())
            )
    for check in checks:
        try:
            check()
        except ResolutionError as error:
            yield error.status.message
    if last.expires and last.expires <= datetime.now(UTC):
        yield f"It expired at {write_time(last.expires)}, and would not be used."


def problems_in(document: Document) -> Iterator[str]:
    """Yield a sentence for each fault of `document` that need not end a resolution."""
    yield from document.warnings
    for descriptor in document.descriptors:
        yield from _descriptor_problems(descriptor)


def _descriptor_problems(descriptor: Descriptor) -> Iterator[str]:
    if len(descriptor.canonical_ids) > 1:
        yield "It has more than one CanonicalID; the schema allows one."
    pointers: list[Descriptor | Service] = [descriptor, *descriptor.services]
    refs = [ref.value for pointer in pointers for ref in pointer.refs]
    for text in (*descriptor.canonical_ids, *refs):
        if xri_or_none(text) is None:
            yield f"{clip(text)!r} should be an XRI, and is not."
    for redirect in (redirect for pointer in pointers for redirect in pointer.redirects):
        if web_url(redirect.value) is None:
            yield f"The Redirect {clip(redirect.value)!r} is not an http or https URL."
    for number, service in enumerate(descriptor.services, 1):
        if not (service.uris or service.refs or service.redirects):
            yield f"Service {number} has no URI, Ref or Redirect."
