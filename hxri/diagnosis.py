"""Diagnosing a name: asking every server on its way, and following its destination.

An ordinary walk stops at an authority's first good answer, so it cannot show a mirror that is
broken or out of date. `diagnose` runs the same walk with a fetcher that uses no cache and asks all
of an authority's URLs at once. It then follows the target, and compares what the servers said.
"""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

from requests import Response

from hxri.budget import Budget, OverBudgetError, check_time, spending
from hxri.caching.uncached import UncachedFetcher
from hxri.descriptors import keys
from hxri.descriptors.model import Descriptor, Endpoint, Matcher, Service
from hxri.fetching.destinations import LinkCheck, LinkHop, fetch_headers, follow_link
from hxri.identifiers.qxri import short_name
from hxri.identifiers.uris import web_url
from hxri.passwords import hide_passwords, without_passwords
from hxri.resolution.authorities import AuthorityClient
from hxri.resolution.request import Policy, ResolutionRequest
from hxri.resolution.resolve import over_budget
from hxri.resolution.result import Json, Resolution, error_json
from hxri.resolution.sources import DocumentRequest
from hxri.resolution.status import Code, ResolutionError, failed
from hxri.resolution.trace import Hop, Step, flatten
from hxri.resolution.validation import descriptor_for
from hxri.resolver import Resolver
from hxri.text import clip, visible

_MOST_DIFFERENCES = 5  # of each kind, for one server
_LONGEST_DIFFERENCE = 300
# A diagnosis waits on many servers at once, so all of them count as one in the limit on threads.
_ANY_SERVER = ("diagnosis", 0)


@dataclass(frozen=True, slots=True, kw_only=True)
class ServerAnswer:
    """What one of an authority's URLs said, and how that differs from the answer that was used."""

    step: Step
    hop: Hop
    is_used: bool
    agrees: bool
    extra: tuple[str, ...] = ()  # the services and identifiers that only this server gave
    missing: tuple[str, ...] = ()  # those that only the one that was used gave

    @property
    def outcome(self) -> str:
        """The answer in a word: "used", "agrees", "differs" or "fails"."""
        if self.agrees:
            return "used" if self.is_used else "agrees"
        return "differs" if self.hop.status.ok else "fails"


@dataclass(frozen=True, slots=True)
class Diagnosis:
    """A resolution, what every server on its way said, and each HTTP hop from its target on.

    The resolution's warnings include what the diagnosis found.
    """

    resolution: Resolution
    servers: tuple[ServerAnswer, ...] = ()
    destination: LinkCheck = field(default_factory=LinkCheck)

    def findings_json(self) -> Json:
        """Return the members that `/api/diagnose` adds to the resolution's own JSON."""
        return without_passwords(
            {
                "servers": list(map(_server_json, self.servers)),
                "destination": list(map(_link_hop_json, self.destination.hops)),
            }
        )


def diagnose(resolver: Resolver, request: ResolutionRequest, budget: Budget) -> Diagnosis:
    """Resolve `request` without the caches, ask every mirror, and follow the destination.

    All of that shares one deadline, one limit on fetches and `budget`. A failure is in the result.
    """
    with resolver.fetcher.thread_limit.reserve(_ANY_SERVER) as has_room:
        if not has_room:
            busy = failed(Code.TEMPORARY_FAIL, "Too many checks are running.", retry_after=1)
            return Diagnosis(Resolution(request=request, status=busy))
        deadline = time.monotonic() + resolver.policy.timeout
        # The fetcher here has no cache to bypass, and bypassing would outdate the kept results.
        request = replace(request, deadline=deadline, bypass_cache=False)
        try:
            with (
                spending(budget),
                UncachedFetcher(resolver.fetcher.loader, deadline, budget) as fetcher,
            ):
                resolution = resolver.handle(request, fetcher)
                # The destination comes first, since a silent mirror takes all the time left.
                destination = _follow_destination(resolver, resolution, fetcher)
                servers = tuple(
                    answer
                    for step, _ in flatten(resolution.steps)
                    for answer in _answers(step, request, resolver.policy, fetcher)
                )
        except OverBudgetError as error:
            return Diagnosis(over_budget(request, error))
    findings = _findings(resolution, servers, destination)
    warnings = (*(visible(hide_passwords(each)) for each in findings), *resolution.warnings)
    return Diagnosis(replace(resolution, warnings=warnings), servers, destination)


def _follow_destination(
    resolver: Resolver, resolution: Resolution, fetcher: UncachedFetcher
) -> LinkCheck:
    """Follow the target to its last status, unless it is no web page or the visitor chose it."""
    url = web_url(resolution.target or "")
    if url is None or resolution.visitor_chose_host:
        return LinkCheck()

    def fetch(url: str, headers: Mapping[str, str]) -> Response:
        fetcher.count_fetch()
        return fetch_headers(resolver.http_client, url, headers, fetcher.deadline)

    def resolve(name: str) -> Resolution:
        request = ResolutionRequest(
            xri=resolver.read_any_form(name),
            base_url=resolution.request.base_url,
            deadline=fetcher.deadline,
        )
        return resolver.handle(request, fetcher)

    return follow_link(fetch, url, redirects=resolver.policy.http_redirects, resolve=resolve)


def _answers(
    step: Step, request: ResolutionRequest, policy: Policy, fetcher: UncachedFetcher
) -> Iterator[ServerAnswer]:
    """Yield the answer of each URL that the walk asked for `step`, and then of those it did not."""
    asked = [hop for hop in step.hops if hop.url]
    if not asked:
        return
    for hop in asked:
        # Several documents can make up one discovered descriptor, and none of them is a mirror.
        is_used = hop.status.ok or (hop is asked[-1] and hop.status.is_an_answer)
        yield ServerAnswer(step=step, hop=hop, is_used=is_used, agrees=is_used)
    for mirror in step.mirrors[len(asked) :]:
        yield _compare(step, _ask_mirror(AuthorityClient(request, policy, fetcher), step, mirror))


def _compare(step: Step, other: Step) -> ServerAnswer:
    """Return the answer that `other` records, set against the one that the walk got in `step`."""
    used, hop = step.hops[-1], other.hops[-1]
    if not hop.status.ok:
        denies_too = hop.status.code == used.status.code and hop.status.is_an_answer
        return ServerAnswer(step=step, hop=hop, is_used=False, agrees=denies_too)
    ours = _statements(step.descriptor) if used.status.ok and step.descriptor else set()
    theirs = _statements(other.descriptor) if other.descriptor else set()
    return ServerAnswer(
        step=step,
        hop=hop,
        is_used=False,
        agrees=used.status.ok and ours == theirs,
        extra=_first_few(theirs - ours),
        missing=_first_few(ours - theirs),
    )


def _ask_mirror(client: AuthorityClient, step: Step, mirror: DocumentRequest) -> Step:
    """Return a new step that records one mirror's answer, checked as the walk would check it."""
    assert step.written is not None  # only a sub-segment has mirrors
    other = Step(step.query, name=step.name, spellings=(*step.spellings[:-1], frozenset()))
    with suppress(ResolutionError):
        pick = partial(descriptor_for, step.query, step.written.syntax)
        client.ask(other, [mirror], step.name, pick)
    return other


def _first_few(statements: set[str]) -> tuple[str, ...]:
    return tuple(clip(each, _LONGEST_DIFFERENCE) for each in sorted(statements)[:_MOST_DIFFERENCES])


def _statements(descriptor: Descriptor) -> set[str]:
    """Return a descriptor's services and identifiers in words.

    What mirrors may rightly differ in is left out: layout, order, expiry and signature.
    """
    labelled = (
        ("CanonicalID", descriptor.canonical_ids),
        ("CanonicalEquivID", [descriptor.canonical_equiv_id]),
        ("Subject", [descriptor.subject]),
        ("ProviderID", [descriptor.provider_id]),
        ("synonym", (*descriptor.local_ids, *descriptor.equiv_ids)),
        ("Ref", _describe_endpoints(descriptor.refs)),
        ("Redirect", _describe_endpoints(descriptor.redirects)),
        ("a service", list(map(_describe_service, descriptor.services))),
    )
    return {f"{label} {value}" for label, values in labelled for value in values if value}


def _describe_service(service: Service) -> str:
    check_time()
    labelled: tuple[tuple[str, Sequence[str]], ...] = (
        ("at", _describe_endpoints(service.uris)),
        ("with Ref", _describe_endpoints(service.refs)),
        ("with Redirect", _describe_endpoints(service.redirects)),
        ("type", _describe_matchers(service.types)),
        ("path", _describe_matchers(service.paths)),
        ("media type", _describe_matchers(service.media_types)),
        ("priority", [] if service.priority is None else [str(service.priority)]),
        ("LocalID", sorted(service.local_ids)),
        ("signer", sorted(map(keys.describe, service.certificates))),
    )
    return ", ".join(f"{label} {' or '.join(values)}" for label, values in labelled if values)


def _describe_endpoints(endpoints: Sequence[Endpoint]) -> list[str]:
    def describe(endpoint: Endpoint) -> str:
        is_ranked = endpoint.priority is not None and len(endpoints) > 1
        priority = f" (priority {endpoint.priority})" if is_ranked else ""
        append = "" if endpoint.append == "none" else f" + {endpoint.append}"
        return f"{endpoint.value}{append}{priority}"

    return sorted(map(describe, endpoints))


def _describe_matchers(matchers: Sequence[Matcher]) -> list[str]:
    return sorted(
        f"{matcher.match or matcher.value or 'none'}{' (select)' if matcher.select else ''}"
        for matcher in matchers
    )


def _findings(
    resolution: Resolution, servers: Sequence[ServerAnswer], destination: LinkCheck
) -> Iterator[str]:
    """Yield a warning for a destination that fails, and for each mirror that fails or differs."""
    if destination.problem:
        outcome = "is dead" if destination.hops[-1].http_status else "was not reached"
        yield f"The destination {clip(destination.hops[-1].url)} {outcome}. {destination.problem}"
    walked = set(map(id, resolution.hops))  # the resolution has warned of those that failed
    for server in servers:
        if server.agrees or id(server.hop) in walked:
            continue
        name, hop = clip(short_name(server.step.name)), server.hop
        if hop.status.ok:
            used = server.step.hops[-1].url
            yield f"The mirrors of {name} disagree: {hop.url} answers differently from {used}."
        else:
            yield f"A mirror of {name} fails: {hop.status.message}"


def _server_json(server: ServerAnswer) -> Json:
    return {
        "query": server.hop.query,
        "url": server.hop.url,
        "http_status": server.hop.http_status,
        "error": error_json(server.hop.status),
        "used": server.is_used,
        "agrees": server.agrees,
        "extra": list(server.extra),
        "missing": list(server.missing),
    }


def _link_hop_json(hop: LinkHop) -> Json:
    error = error_json(hop.error) if hop.error else None
    return {"url": hop.url, "http_status": hop.http_status, "error": error}
