"""Explaining a result in words: what may not be as meant, and what decided the destination.

Both are read from the trace, so the page, JSON and the command line say the same.
"""

from collections.abc import Iterator
from typing import NamedTuple

from hxri.descriptors.model import Service
from hxri.identifiers.qxri import QXRI, short_name
from hxri.identifiers.spoofing import warnings_about
from hxri.identifiers.unparsed import proxy_prefix
from hxri.passwords import hide_passwords
from hxri.resolution.sources import Source
from hxri.resolution.trace import Detour, DetourKind, Step, Verdict, flatten
from hxri.selection.criteria import SelectionCriteria
from hxri.selection.destinations import is_for_any_path, publisher_link
from hxri.selection.rules import DEFAULT_STATUS
from hxri.selection.urls import construct_url, takes_path
from hxri.selection.xrds_rules import is_whole_path
from hxri.text import clip, visible

MEND_THE_MIRROR = (
    "That server's operator must mend it, or the keeper of the name above must stop listing it."
)
_POINTERS = {
    DetourKind.REF: "Ref",
    DetourKind.REDIRECT: "Redirect",
    DetourKind.SEE_ALSO: "linked document",
}


class Finding(NamedTuple):
    """A warning, and what to do about it and where."""

    text: str
    remedy: str

    def made_safe(self) -> "Finding":
        """Return a copy with passwords masked and control characters spelled out."""
        return Finding(*(visible(hide_passwords(each)) for each in self))


def collect_findings(
    qxri: QXRI, criteria: SelectionCriteria, steps: list[Step], target: str | None
) -> tuple[Finding, ...]:
    """Return the warnings about a walk that led to `target`, gravest first and each once."""
    flattened = list(flatten(steps))
    findings = [each for step, _ in flattened for each in _identity_findings(step)]
    if steps and target:
        findings += _unmet_requests(qxri, criteria, list(_route(steps[-1])), target)
    for step, via in flattened:
        if all(detour.status.ok for detour in via):
            findings += [*_server_findings(step), *_detour_findings(step)]
    of_the_link = (*qxri.warnings, *warnings_about(qxri.xri))
    findings += [Finding(text, "If that is not meant, correct the link.") for text in of_the_link]
    for step, _ in flattened:
        for text in (*step.warnings, *(step.selection.warnings if step.selection else ())):
            findings.append(Finding(f"{clip(step.query)}: {text}", f"Correct it {where(step)}."))
    return tuple({each.text: each for each in map(Finding.made_safe, findings)}.values())


def own_format_finding(media_type: str) -> Finding:
    """Return the warning that a client's Accept header asks for one of this server's formats."""
    is_json = media_type == "application/json"
    setting = ", or set proxy.json_by_accept = false here" if is_json else ""
    return Finding(
        f"A client with that Accept header gets this server's own {media_type}, and no redirect.",
        f"Have the client add an empty _xrd_r= to the link's query{setting}.",
    )


def where(step: Step) -> str:
    """Return whose file describes the step's name, as words that can end a sentence."""
    if not step.hops:
        return "in its descriptor"
    if url := step.hops[-1].url:
        return f"on the server that answers {clip(url)}"
    return "in this server's zone file"


def _identity_findings(step: Step) -> Iterator[Finding]:
    if step.cid is Verdict.FAILED and step.descriptor and step.descriptor.canonical_ids:
        claims = clip(", ".join(step.descriptor.canonical_ids))
        yield Finding(
            f"Identity not verified: {step.query} has no right to CanonicalID {claims}.",
            f"Make it the CanonicalID of the name above, and one more number, {where(step)}.",
        )
    if step.ceid is Verdict.FAILED:
        yield Finding(
            f"Identity not verified: the CanonicalEquivID of {step.query} does not hold.",
            f"Have the other name point back with an EquivID, or remove the claim {where(step)}.",
        )


def _unmet_requests(
    qxri: QXRI, criteria: SelectionCriteria, route: list[Step], target: str
) -> Iterator[Finding]:
    """Yield a warning if the link's path, or the type that was asked for, had no effect."""
    name, place, wanted = _name_of(route[-1]), where(route[-1]), criteria.service_type
    if qxri.path.strip("/") and not _uses_path(route, qxri, target):
        # With a type, an entry or a service for the path may exist and have been passed over.
        reason = (
            f"the service of {name} that was chosen for the type does not take it"
            if wanted
            else f"{name} has no entry or service for it"
        )
        yield Finding(
            f"The path {clip(qxri.path)} was dropped: {reason}.",
            f'To pass every path on, set append to "path"; to send this one elsewhere, add it to '
            f"the name's paths, or give a service that Path. Do so {place}.",
        )
    if wanted and not any(_serves_type(service, wanted) for service in _chosen_services(route)):
        offered = (each for step in route if step.descriptor for each in step.descriptor.services)
        if any(_serves_type(service, wanted) for service in offered):
            yield Finding(
                f"The service that was chosen is not the one of type {clip(wanted)}.",
                f"Ask for that one's path and media type too, or change its conditions {place}.",
            )
        else:
            yield Finding(
                f"No service of {name} has the type {clip(wanted)}, so a default one was chosen.",
                f"Check the spelling of the type, or add such a service {place}.",
            )


def _serves_type(service: Service, wanted: str) -> bool:
    is_for_all = any(matcher.match in ("any", "non-null") for matcher in service.types)
    return is_for_all or service.has_type(wanted)


def _uses_path(route: list[Step], qxri: QXRI, target: str) -> bool:
    """Return whether the whole path chose an entry or a service, or was passed on in a URL."""
    services = _chosen_services(route)
    offered = (matcher.value for service in services for matcher in service.paths)
    path = qxri.xri.normalised.path_text
    destination = route[-1].destination
    assert destination is not None  # the walk has led to a target
    if destination.path_entry or any(is_whole_path(each, path) for each in offered):
        return True
    if any(detour.takes_path for step in route if (detour := _detour_taken(step))):
        return True
    without_path = (
        construct_url(uri, qxri) for uri in destination.endpoints if not takes_path(uri)
    )
    return target not in map(qxri.with_fragment, filter(None, without_path))


def _server_findings(step: Step) -> Iterator[Finding]:
    """Yield a warning for a stale descriptor, and for each better URL that did not give it."""
    if not step.hops or not step.hops[-1].status.is_an_answer:
        return
    used, name = step.hops[-1], _name_of(step)
    if used.source is Source.STALE:
        yield Finding(
            f"The descriptor of {name} is stale: it has expired, and {used.url} is failing.",
            "That server's operator must bring it back, or the link will stop working.",
        )
    if len(step.mirrors) < 2:
        return
    for hop in step.hops[:-1]:
        yield Finding(
            f"{name} was answered by {used.url}, since another URL failed: {hop.status.message}",
            MEND_THE_MIRROR,
        )
    preferred = [mirror.url for mirror in step.mirrors if mirror.is_preferred]
    if preferred and not any(hop.url in preferred for hop in step.hops):
        is_cached = used.source is Source.CACHE
        reason = "its answer was in the cache" if is_cached else "that server failed a moment ago"
        yield Finding(
            f"{name} was answered by {used.url} and not by the preferred {preferred[0]}, "
            f"since {reason}.",
            "Resolve it again on this server without the cache, which asks the preferred one.",
        )


def _detour_findings(step: Step) -> Iterator[Finding]:
    """Yield a warning for each Ref or Redirect that another stood in for, and for a Ref's path."""
    taken = _detour_taken(step)
    if taken is None:
        return
    name = _name_of(step)
    for detour in step.detours:
        if not detour.status.ok and detour.kind in (DetourKind.REF, DetourKind.REDIRECT):
            pointer = f"The {_POINTERS[detour.kind]} of {name} to {clip(detour.target)}"
            yield Finding(
                f"{pointer} failed, so another was followed: {detour.status.message}",
                f"Mend what it points to, or remove it {where(step)}.",
            )
    if taken.dropped_path:
        yield Finding(
            f"The path {clip(taken.dropped_path)} in the Ref of {name} was dropped: a Ref leads to "
            "a name, and not to a path below it.",
            f"Give it that page's URL in place of the Ref, {where(step)}.",
        )


def publisher_of(step: Step | None) -> str | None:
    """Return the address of the server to which the step's service hands the decision, if any."""
    destination = step.destination if step else None
    service = destination.service if destination and not destination.rule else None
    return proxy_prefix((service and publisher_link(service)) or "")


def decisions(criteria: SelectionCriteria, steps: list[Step]) -> Iterator[str]:
    """Yield a sentence for each choice that led a successful walk to its target, in order."""
    if not steps:
        yield "A name that starts with a host leads straight to that host, with no look-up."
        return
    for step in steps[:-1]:
        for earlier in _route(step):
            if detour := _detour_taken(earlier):
                yield _followed(earlier, detour)
    for step in _route(steps[-1]):
        destination = step.destination
        if destination and (key := destination.path_entry):
            matched = "nearly matched" if destination.is_near_miss else "matched"
            yield f'The path {matched} the entry "{clip(key)}" of {_name_of(step)}.'
        elif publisher := publisher_of(step):
            what = "path" if is_for_any_path(_chosen_services([step])[0]) else "media type"
            yield f"Its publisher, {clip(publisher)}, decides where this {what} leads."
        elif step.selection and step.selection.services:
            yield _why_chosen(step, criteria)
        if destination and destination.media_type:
            yield f"Of its URLs by media type, that for {clip(destination.media_type)} fits best."
        if destination and destination.urls and destination.status != DEFAULT_STATUS:
            yield f"The redirect has the status {destination.status}."
        if detour := _detour_taken(step):
            yield _followed(step, detour)


def _followed(step: Step, detour: Detour) -> str:
    target = short_name(detour.target) if detour.kind is DetourKind.REF else detour.target
    return f"The {_POINTERS[detour.kind]} of {_name_of(step)} to {clip(target)} was followed."


def _why_chosen(step: Step, criteria: SelectionCriteria) -> str:
    """Return which of the step's services was chosen, and whether type or priority decided."""
    assert step.descriptor is not None
    assert step.selection is not None
    best, *others = step.selection.services
    position = next(at for at, each in enumerate(step.descriptor.services) if each is best)
    label = best.label or f"service {position + 1}"
    subject = label.capitalize() if label[-1].isdigit() else f"The {label}"
    sentences = [f"{subject} of {_name_of(step)} was chosen."]
    if criteria.service_type and best.has_type(criteria.service_type):
        sentences.append(f"It has the type that was asked for, {clip(criteria.service_type)}.")
    elif not others and label != "url":
        sentences.append(step.selection.reasons[position])
    if others and others[0].priority == best.priority:
        sentences.append("It was drawn at random among matching services of equal priority.")
    elif others and best.label:  # The priorities in its descriptor need not be those in its zone.
        sentences.append(f"It ranks above {others[0].label}, which matches too.")
    elif others:
        rival = "none" if others[0].priority is None else others[0].priority
        sentences.append(
            f"Of {len(others) + 1} services that match it has the best priority, {best.priority}; "
            f"the next has {rival}."
        )
    return " ".join(sentences)


def _route(step: Step) -> Iterator[Step]:
    """Yield `step`, and then the step at the end of each detour that the walk took from there."""
    yield step
    if (detour := _detour_taken(step)) and detour.steps:
        yield from _route(detour.steps[-1])


def _detour_taken(step: Step) -> Detour | None:
    """Return the step's Ref, Redirect or linked document that worked, if there is one."""
    return next((each for each in step.detours if each.status.ok and each.kind in _POINTERS), None)


def _chosen_services(route: list[Step]) -> list[Service]:
    selections = (step.selection for step in route if step.selection)
    return [selection.services[0] for selection in selections if selection.services]


def _name_of(step: Step) -> str:
    return clip(short_name(step.name or step.query))
