"""What is wrong with a document, as far as that shows with no walk and no fetch."""

from collections.abc import Iterator
from datetime import UTC, datetime

from hxri.descriptors.model import Descriptor, Document, Service
from hxri.descriptors.xml import write_time
from hxri.identifiers.uris import web_url
from hxri.identifiers.xri import xri_or_none
from hxri.resolution.status import Status
from hxri.text import clip


def problems_in(document: Document) -> Iterator[str]:
    yield from document.warnings
    for descriptor in document.descriptors:
        yield from _problems(descriptor)
    if len(document.descriptors) > 1 or document.has_nested:
        yield "It holds several descriptors; an authority must send only the one asked."


def _problems(descriptor: Descriptor) -> Iterator[str]:
    status = Status(descriptor.status)
    if not status.ok:
        yield f"It reports {status.code} {status.name}, which ends a resolution."
    if descriptor.expires and descriptor.expires <= datetime.now(UTC):
        yield f"It expired at {write_time(descriptor.expires)}, and would not be used."
    if len(descriptor.canonical_ids) > 1:
        yield "It has more than one CanonicalID; the schema allows one."
    for required in descriptor.required_types:
        yield f"It requires the type {clip(required)}, which proxy.known_types must list."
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
