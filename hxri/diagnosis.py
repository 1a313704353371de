"""A fresh look at a name, set beside what visitors get: a refresh, or a diagnosis.

An ordinary walk stops at an authority's first good answer, so it cannot show a mirror that is
broken or out of date. `diagnose` runs the same walk with a fetcher that uses no cache and asks all
of an authority's URLs at once. It then follows the target, and compares what the servers said.
`beside_live` gives both kinds of fresh look their verdict.
"""

import re
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from http import HTTPStatus

from requests import Response

from hxri.budget import Budget, OverBudgetError, check_time, spending
from hxri.caching.uncached import UncachedFetcher
from hxri.descriptors import keys
from hxri.descriptors.model import Endpoint, Matcher, Service
from hxri.fetching.destinations import LinkCheck, LinkHop, fetch_headers, follow_link
from hxri.identifiers.qxri import short_name
from hxri.identifiers.uris import web_url
from hxri.passwords import without_passwords
from hxri.resolution.authorities import AuthorityClient
from hxri.resolution.explanation import MEND_THE_MIRROR, Finding, where
from hxri.resolution.request import Policy, ResolutionRequest
from hxri.resolution.resolve import over_budget
from hxri.resolution.result import Json, Resolution, error_json, timestamp
from hxri.resolution.sources import DocumentRequest
from hxri.resolution.status import Code, ResolutionError, failed
from hxri.resolution.trace import Hop, Step, flatten
from hxri.resolution.validation import descriptor_for
from hxri.resolver import Resolver
from hxri.text import clip
from hxri.zones.describing import AUTHORITY_PATH

_MOST_TARGETS = 8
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
    other_destinations: tuple[LinkCheck, ...] = ()  # one for each further target

    def findings_json(self) -> Json:
        """Return the members that `/api/diagnose` adds to the resolution's own JSON."""
        return without_passwords(
            {
                "servers": list(map(_server_json, self.servers)),
                "destination": list(map(_link_hop_json, self.destination.hops)),
                "other_destinations": [
                    list(map(_link_hop_json, each.hops)) for each in self.other_destinations
                ],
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
                checks = list(_follow_targets(resolver, resolution, fetcher))
                servers = tuple(
                    answer
                    for step, _ in flatten(resolution.steps)
                    for answer in _answers(step, request, resolver.policy, fetcher)
                )
                findings = map(Finding.made_safe, _findings(resolution, servers, checks))
                resolution = replace(resolution, findings=(*findings, *resolution.findings))
                resolution = beside_live(resolver, resolution)
        except OverBudgetError as error:
            return Diagnosis(over_budget(request, error))
    return Diagnosis(resolution, servers, next(iter(checks), LinkCheck()), tuple(checks[1:]))


def beside_live(resolver: Resolver, fresh: Resolution) -> Resolution:
    """Return a fresh look with a warning, and its `live` set, if visitors get another answer.

    What they get is read from the caches. If those cannot say, nothing is compared.
    """
    failing = {hop.url for hop in fresh.hops if hop.status.code >= Code.TEMPORARY_FAIL}
    live = resolver.cached_answer(fresh.request, failing) if fresh.steps else None
    if live is None or is_same_answer(live, fresh):
        return fresh
    pairs = zip(flatten(live.steps), flatten(fresh.steps), strict=False)
    changed = [old for (old, _), (new, _) in pairs if _statements(old) != _statements(new)]
    hops = [hop for step in changed for hop in step.hops] or live.hops
    until = timestamp(max((hop.expires or 0 for hop in hops), default=0))
    answer = f"go to {clip(live.target, 2048)}" if live.target else f"get {live.status.name}"
    if fresh.cause.code >= Code.TEMPORARY_FAIL:
        remedy = "The server that failed must be mended by then."
    else:
        remedy = "To change that now, resolve it again on this server without the cache."
    finding = Finding(f"Visitors still {answer}, from the cache, until {until}.", remedy)
    return replace(fresh, live=live, findings=(finding.made_safe(), *fresh.findings))


def is_same_answer(first: Resolution, second: Resolution) -> bool:
    """Return whether two resolutions end alike, or may differ only by a draw."""
    is_drawn = first.drawn_at_random and second.drawn_at_random and first.ok and second.ok
    if is_drawn and first.final and second.final:
        is_one_name = first.final.name == second.final.name
        return not is_one_name or _statements(first.final) == _statements(second.final)
    return (first.status.code, first.target) == (second.status.code, second.target)


def _follow_targets(
    resolver: Resolver, resolution: Resolution, fetcher: UncachedFetcher
) -> Iterator[LinkCheck]:
    """Follow each target to its last status, unless it is no web page or the visitor chose it."""

    def fetch(url: str, headers: Mapping[str, str], deadline: float) -> Response:
        fetcher.count_fetch()
        return fetch_headers(resolver.http_client, url, headers, deadline)

    def resolve(name: str) -> Resolution:
        request = ResolutionRequest(
            xri=resolver.read_any_form(name),
            base_url=resolution.request.base_url,
            deadline=fetcher.deadline,
        )
        return resolver.handle(request, fetcher)

    targets = () if resolution.visitor_chose_host else resolution.targets[:_MOST_TARGETS]
    for target in targets:
        if web_url(target) is None:
            yield LinkCheck()
            continue
        # A silent page must leave time for those after it.
        deadline = fetcher.deadline
        deadline = deadline if target == targets[-1] else (time.monotonic() + deadline) / 2
        redirects = resolver.policy.http_redirects
        check = follow_link(
            partial(fetch, deadline=deadline), target, redirects=redirects, resolve=resolve
        )
        if check.error_status == HTTPStatus.UNAUTHORIZED:  # The page is there, behind a login.
            check = LinkCheck((*check.hops[:-1], replace(check.hops[-1], error=None)))
        yield check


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
    addresses = _own_addresses(step, {used.url, hop.url})
    ours, theirs = _statements(step, addresses), _statements(other, addresses)
    return ServerAnswer(
        step=step,
        hop=hop,
        is_used=False,
        agrees=used.status.ok and ours.keys() == theirs.keys(),
        extra=_first_few(theirs, ours),
        missing=_first_few(ours, theirs),
    )


def _ask_mirror(client: AuthorityClient, step: Step, mirror: DocumentRequest) -> Step:
    """Return a new step that records one mirror's answer, checked as the walk would check it."""
    assert step.written is not None  # only a sub-segment has mirrors
    other = Step(step.query, name=step.name, spellings=(*step.spellings[:-1], frozenset()))
    with suppress(ResolutionError):
        pick = partial(descriptor_for, step.query, step.written.syntax)
        client.ask(other, [mirror], step.name, pick)
    return other


def _first_few(statements: dict[str, str], others: dict[str, str]) -> tuple[str, ...]:
    unshared = sorted(text for key, text in statements.items() if key not in others)
    return tuple(clip(each, _LONGEST_DIFFERENCE) for each in unshared[:_MOST_DIFFERENCES])


def _own_addresses(step: Step, urls: set[str | None]) -> list[str]:
    """Return what the step's mirrors at `urls` may call themselves, the longest first."""
    authorities = [f"{each.authority.rstrip('/')}/" for each in step.mirrors if each.url in urls]
    sites = (each.partition(AUTHORITY_PATH)[0] for each in authorities)
    hosts = ("/".join(each.split("/")[:3]) + "/" for each in authorities)
    return sorted({*authorities, *sites, *hosts}, key=len, reverse=True)


def _statements(step: Step, addresses: Sequence[str] = ()) -> dict[str, str]:
    """Return the services and identifiers of a step in words, each under its comparable form.

    What mirrors may rightly differ in is left out: layout, order, expiry, signature, and their own
    `addresses`.
    """
    descriptor = step.descriptor
    if descriptor is None or (step.hops and not step.hops[-1].status.ok):
        return {}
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
    texts = (f"{label} {value}" for label, values in labelled for value in values if value)
    own = "|".join(map(re.escape, addresses))
    return {re.sub(own, "/", text) if own else text: text for text in texts}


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
    resolution: Resolution, servers: Sequence[ServerAnswer], checks: Sequence[LinkCheck]
) -> Iterator[Finding]:
    """Yield a warning for each target that fails, and for each mirror that fails or differs."""
    for check in checks:
        if check.problem and resolution.final:
            outcome = "is dead" if check.hops[-1].http_status else "was not reached"
            if check.error_status in (HTTPStatus.FORBIDDEN, HTTPStatus.TOO_MANY_REQUESTS):
                outcome = "refused this check"
            yield Finding(
                f"The destination {clip(check.hops[-1].url)} {outcome}. {check.problem}",
                f"If it fails in a browser too, correct the URL {where(resolution.final)}.",
            )
    walked = set(map(id, resolution.hops))  # the resolution has warned of those that failed
    for server in servers:
        if server.agrees or id(server.hop) in walked:
            continue
        name, hop = clip(short_name(server.step.name)), server.hop
        if hop.status.ok:
            used = server.step.hops[-1].url
            yield Finding(
                f"The mirrors of {name} disagree: {hop.url} answers differently from {used}.",
                "Their operators must bring the one that is behind up to date.",
            )
        else:
            yield Finding(f"A mirror of {name} fails: {hop.status.message}", MEND_THE_MIRROR)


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
