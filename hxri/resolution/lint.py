"""Judging a descriptor on its own, with no walk and no fetch."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime

from hxri.descriptors.model import Descriptor, Document, Service
from hxri.descriptors.xml import write_time
from hxri.identifiers.qxri import Name
from hxri.identifiers.uris import web_url
from hxri.identifiers.xri import xri_or_none
from hxri.resolution.request import Query
from hxri.resolution.status import Status
from hxri.resolution.trace import Step
from hxri.selection.services import select
from hxri.selection.urls import targets_of
from hxri.text import clip

_MOST_PROBLEMS = 50


@dataclass(frozen=True, slots=True)
class Examination:
    steps: list[Step]  # one for each descriptor; the last has the selection
    problems: list[str]
    targets: tuple[str, ...]
    onward: tuple[str, ...]  # Refs or Redirects that a resolver would follow instead


def examine(document: Document, name: Name, query: Query) -> Examination:
    steps = [Step(d.query or d.subject or "", descriptor=d) for d in document.descriptors]
    problems = [*document.warnings, *(p for d in document.descriptors for p in _problems(d))]
    if len(steps) > 1 or document.has_nested:
        problems.append("It holds several descriptors; an authority must send only the one asked.")

    last = document.descriptors[-1]
    onward, targets = last.redirects or last.refs, tuple[str, ...]()
    if not onward:
        selection = steps[-1].selection = select(last, name, query)
        problems += selection.warnings
        for best in selection.services[:1]:
            onward = best.redirects or best.refs
            targets = () if onward else targets_of(best, name)
    return Examination(
        steps,
        list(dict.fromkeys(problems))[:_MOST_PROBLEMS],
        targets,
        tuple(endpoint.value for endpoint in onward),
    )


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
