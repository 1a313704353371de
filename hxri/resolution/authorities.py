"""Getting descriptors from authorities: a zone of this server, an upstream proxy or a server.

`AuthorityClient` makes every request of one resolution, and enforces its limits. `ask_below` uses
it to take the walk down by one sub-segment.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from urllib.parse import quote

from hxri.budget import charge, check_time
from hxri.descriptors.excerpts import excerpt_at_element
from hxri.descriptors.model import Descriptor, Document, Format, draw
from hxri.descriptors.vocabulary import XRDS_NS
from hxri.identifiers.escaping import uri_form
from hxri.identifiers.qxri import name_below, short_name
from hxri.identifiers.tree import Syntax
from hxri.identifiers.uris import web_url
from hxri.identifiers.xri import XRI
from hxri.resolution import identity
from hxri.resolution.identity import ResolvedName
from hxri.resolution.request import Policy, ResolutionRequest
from hxri.resolution.sources import (
    UNKNOWN_NAME_TTL,
    DocumentRequest,
    Fetcher,
    PublishedName,
    PublishedZone,
    RefusedDocument,
    Source,
)
from hxri.resolution.status import Code, ResolutionError, Status, failure, gone
from hxri.resolution.trace import Hop, Signature, Step, recording_failure
from hxri.resolution.validation import (
    check_query,
    check_signed_subject,
    check_status,
    descriptor_for,
    only_descriptor,
)
from hxri.selection.urls import with_templates_restored

XRDS = Format.XRDS.media_type
_XRID = Format.XRID.media_type
_ACCEPT = {Syntax.V1: _XRID, Syntax.V2: XRDS}
# Signatures were specified for XRD 1.0, so a signing authority may have nothing else to offer.
ACCEPT_SIGNED = {
    Syntax.V1: f"{_XRID}, {Format.XRD.media_type};q=0.9, {XRDS};q=0.8",
    Syntax.V2: f"{XRDS}, {Format.XRD.media_type};q=0.9, {_XRID};q=0.8",
}

_MAX_URIS_TRIED = 8
# These failures may be one server's alone, so the authority's next URI is tried.
_RETRYABLE_CODES = (
    Code.LIMIT_EXCEEDED,
    Code.UNEXPECTED_XRD,
    Code.HTTPS_RES_NOT_FOUND,
    Code.UNVERIFIED_SIGNATURE,
)
_FAULTS_OF_A_DOCUMENT = (Code.UNEXPECTED_XRD, Code.UNVERIFIED_SIGNATURE, Code.INVALID_XRDS)

# Takes the descriptor out of a document, or raises ResolutionError if it is not the one asked for.
DescriptorPicker = Callable[[Document], Descriptor]


class AuthorityClient:
    """Gets the descriptors of one resolution, within its deadline and its limit on fetches.

    Each attempt is recorded as a `Hop` of the step that is passed in.
    """

    def __init__(self, request: ResolutionRequest, policy: Policy, fetcher: Fetcher) -> None:
        self.request = request
        self.policy = policy
        self._fetcher = fetcher
        self._deadline = min(time.monotonic() + policy.timeout, request.deadline or math.inf)
        self._fetches = 0
        self._miss_was_counted = False
        self._rate_limit_refusal: Status | None = None

    @contextmanager
    def sharing_time(self, alternatives_left: int) -> Iterator[None]:
        """Limit the block to an equal share of the time left, leaving some for later tries."""
        whole, now = self._deadline, time.monotonic()
        self._deadline = now + (whole - now) / alternatives_left
        try:
            yield
        finally:
            self._deadline = whole

    def ask(
        self,
        step: Step,
        alternatives: Sequence[DocumentRequest],
        subject: str,
        pick: DescriptorPicker = only_descriptor,
    ) -> tuple[Descriptor, DocumentRequest]:
        """Try `alternatives` in turn, and return the first descriptor and the request for it.

        `pick` takes the descriptor out of the document. If it must be signed, it must be signed for
        `subject`, in any of the step's `spellings`. Raises ResolutionError when all fail, or at
        once on a final answer such as "no such name".
        """
        if len(alternatives) > 1 and not self.request.bypass_cache:
            alternatives = self._fetcher.most_promising_first(alternatives)
        for tried, alternative in enumerate(alternatives):
            self._count_fetch()
            left = len(alternatives) - tried
            try:
                with self.sharing_time(left):
                    return self._attempt(step, alternative, subject, pick), alternative
            except ResolutionError as error:
                code = error.status.code
                is_final = code < Code.TEMPORARY_FAIL and code not in _RETRYABLE_CODES
                if is_final or left == 1:
                    raise
        raise AssertionError("there is always an alternative to try")

    def ask_zone(self, step: Step, zone: PublishedZone, parent: str) -> PublishedName:
        """Look up `step.query` in one of this server's zones, below the canonical name `parent`.

        Raises ResolutionError if the name is unknown, retired or inactive.
        """
        check_time()
        started = time.perf_counter()
        published = zone.lookup(step.query, parent, self.request.base_url)
        expires = time.time() + (published.ttl if published else UNKNOWN_NAME_TTL)
        hop = Hop(
            query=step.query,
            url=None,
            source=Source.ZONE,
            elapsed_ms=_milliseconds_since(started),
            expires=expires,
            repeatable_until=expires,
        )
        step.hops.append(hop)
        with recording_failure(hop):
            if published is None:
                raise failure(Code.QUERY_NOT_FOUND, f"There is no name {short_name(step.name)}.")
            descriptor = published.descriptor
            hop.size = len(descriptor.document)
            charge(size=hop.size)
            hop.signed = Signature.LOCAL
            step.descriptor = descriptor
            step.details = published.details
            if published.details and (reason := published.details.retired):
                raise ResolutionError(gone(short_name(step.name), reason))
            check_status(descriptor, step.query)
        return published

    def charge_again(self, hops: Iterable[Hop]) -> None:
        """Count the hops of an earlier walk against this one's limits, as if it had made them."""
        for hop in hops:
            self._fetches += bool(hop.url) + len(hop.redirects)
            charge(size=hop.size, parts=hop.parts)

    def _count_fetch(self) -> None:
        check_time()
        self._fetches += 1
        if self._fetches > self.policy.fetches:
            raise failure(Code.LIMIT_EXCEEDED, f"It takes more than {self.policy.fetches} fetches.")

    def _on_cache_miss(self) -> Status | None:
        """Return the refusal if the client is over its rate limit, counting once per resolution."""
        if self.request.client and not self._miss_was_counted:
            self._miss_was_counted = True
            self._rate_limit_refusal = self._fetcher.count_miss(self.request.client)
        return self._rate_limit_refusal

    def _attempt(
        self, step: Step, wanted: DocumentRequest, subject: str, pick: DescriptorPicker
    ) -> Descriptor:
        """Fetch one document, record the hop, and return its descriptor once that is checked."""
        started = time.perf_counter()
        result, source = self._fetcher.fetch(
            wanted,
            deadline=self._deadline,
            bypass_cache=self.request.bypass_cache,
            on_miss=self._on_cache_miss,
        )
        self._fetches += len(result.redirects)
        hop = Hop(
            query=step.query,
            name=step.name if step.written else "",
            url=wanted.url,
            source=source,
            elapsed_ms=_milliseconds_since(started),
            http_status=result.http_status,
            fetched_at=result.fetched_at,
            expires=result.fresh_until or None,
            repeatable_until=result.refresh_at if source is Source.CACHE else 0,
            size=result.size + len(wanted.url) + sum(map(len, result.redirects)),
            parts=result.document.parts if result.document else 0,
            accept=wanted.accept,
            redirects=result.redirects,
            refused=result.refused,
        )
        step.hops.append(hop)
        charge(size=hop.size, parts=hop.parts)
        with recording_failure(hop):
            if result.document is None:
                raise ResolutionError(result.status)
            with _showing_if_refused(hop, result.document, "Query", "Subject"):
                descriptor = pick(result.document)
            if wanted.certificates:
                with _showing_if_refused(hop, result.document, "Subject"):
                    check_signed_subject(descriptor, subject, step.spellings)
                hop.signed = Signature.VERIFIED
                hop.signer = result.signer
            else:
                hop.signed = Signature.UNCHECKED if descriptor.has_signature else Signature.UNSIGNED
            step.warnings += result.document.warnings
            step.descriptor = descriptor
            check_status(descriptor, step.query)
        return descriptor


@contextmanager
def _showing_if_refused(hop: Hop, document: Document, *elements: str) -> Iterator[None]:
    """If the block refuses `document`, give `hop` an excerpt of it.

    One that is about another name is marked at the first of `elements`, which say what it is about.
    """
    try:
        yield
    except ResolutionError as error:
        if error.status.code in _FAULTS_OF_A_DOCUMENT:  # and not a failure that a proxy reports
            marked = () if error.status.code == Code.INVALID_XRDS else elements
            texts = [each.document for each in document.descriptors]
            whole = f'<XRDS xmlns="{XRDS_NS}">{"".join(texts)}</XRDS>' if texts[1:] else texts[0]
            hop.refused = RefusedDocument(excerpt_at_element(texts[-1], *marked), whole)
        raise


def _milliseconds_since(started: float) -> float:
    return (time.perf_counter() - started) * 1000


def ask_below(client: AuthorityClient, parent: ResolvedName, step: Step) -> ResolvedName:
    """Resolve the sub-segment `step.query` below `parent`, and return the name that it leads to.

    The parent's authority services must have been selected already.
    """
    step.name = name_below(parent.canonical, step.query, parent.syntax)
    step.spellings = (*parent.step.spellings, frozenset())  # no answer vouches for itself
    if parent.zone is not None and (parent.upstream_proxy is None or step.query in parent.zone):
        name = _ask_zone(client, parent, parent.zone, step)
    else:
        name = _ask_server(client, parent, step)
    step.spellings = (*parent.step.spellings, identity.vouched_subsegments(name))
    step.cid = name.lineage.verdict
    return name


def _ask_zone(
    client: AuthorityClient, parent: ResolvedName, zone: PublishedZone, step: Step
) -> ResolvedName:
    published = client.ask_zone(step, zone, parent.canonical)
    return ResolvedName(
        canonical=step.name,
        syntax=parent.syntax,
        step=step,
        descriptor=published.descriptor,
        lineage=identity.child_lineage(parent.lineage, published.descriptor),
        certificates=parent.certificates,
        is_authentic=True,
        zone=published.child,
        rules=published.rules,
    )


def _ask_server(client: AuthorityClient, parent: ResolvedName, step: Step) -> ResolvedName:
    pick = partial(
        _descriptor_from_proxy if parent.upstream_proxy else descriptor_for,
        step.query,
        parent.syntax,
    )
    https_only = client.request.https_only
    assert step.written is not None  # the walk sets it for every sub-segment
    offered: Iterable[DocumentRequest]
    subsegment = step.written.subsegments[-1].qualified
    if parent.upstream_proxy:
        name = str(step.written)
        if XRI.from_tree(step.written).canonical != step.name:
            # A Ref has led here, from a name that this proxy may not know, or know as another.
            name = name_below(parent.canonical, subsegment, parent.syntax)
        offered = [_proxy_request(parent.upstream_proxy, name, https_only=https_only)]
    else:
        offered = _authority_requests(parent, subsegment, https_only=https_only)
    step.mirrors = _requests_to_try(offered, parent)
    descriptor, answered = client.ask(step, step.mirrors, step.name, pick)
    # A fallback proxy shares its root with our zone, and may not claim a CanonicalID in that zone.
    our_subsegments = () if parent.zone is None else parent.zone
    return ResolvedName(
        canonical=step.name,
        syntax=parent.syntax,
        step=step,
        descriptor=descriptor,
        lineage=identity.child_lineage(parent.lineage, descriptor, taken=our_subsegments),
        certificates=answered.certificates,
        is_authentic=bool(answered.certificates),
        upstream_proxy=parent.upstream_proxy,
    )


def _descriptor_from_proxy(subsegment: str, syntax: Syntax, document: Document) -> Descriptor:
    """Return the last descriptor of an upstream proxy's chain, or raise the failure it reports.

    The walk has already seen the earlier ones. A failed Ref or Redirect is not raised, since the
    walk follows it itself.
    """
    descriptor = document.descriptors[-1]
    code = descriptor.resolver_status
    is_about_a_detour = Code.REDIRECT_ERROR <= code <= Code.REF_NOT_FOLLOWED
    we_follow_it = is_about_a_detour and (descriptor.refs or descriptor.redirects)
    if code not in (Code.SUCCESS, descriptor.status) and not we_follow_it:
        raise failure(code, f"The upstream proxy reports {Status(code).name} for {subsegment}.")
    if descriptor.status == Code.SUCCESS and descriptor.query is None:
        raise failure(
            Code.UNEXPECTED_XRD, "The upstream proxy's answer does not say what it is for."
        )
    check_query(descriptor, subsegment, syntax)
    # The proxy was asked for the bare name, so it filled templates in without the path and query.
    return replace(descriptor, services=tuple(map(with_templates_restored, descriptor.services)))


def _proxy_request(proxy: str, name: str, *, https_only: bool) -> DocumentRequest:
    output = quote(f"{XRDS};sep=false{';https=true' if https_only else ''}", safe="")
    url = f"{proxy.removesuffix('/')}/{uri_form(name).removeprefix('xri://')}?_xrd_r={output}"
    return DocumentRequest(url=url, accept=XRDS, https_only=https_only, authority=proxy)


def _authority_requests(
    parent: ResolvedName, subsegment: str, *, https_only: bool
) -> Iterator[DocumentRequest]:
    """Yield a request for `subsegment` to each web URI of the parent's authority services."""
    subject = uri_form(parent.canonical)
    services = parent.step.selection.services if parent.step.selection else ()
    for service in services:
        certificates = parent.certificates_for(service.certificates)
        endpoints = draw(service.uris)
        for endpoint in endpoints:
            check_time()
            if authority := web_url(endpoint.target(subject) or ""):
                yield DocumentRequest(
                    url=_next_resolution_url(authority, subsegment),
                    accept=(ACCEPT_SIGNED if certificates else _ACCEPT)[parent.syntax],
                    https_only=https_only,
                    certificates=certificates,
                    authority=authority,
                    is_preferred=service.priority == services[0].priority
                    and endpoint.priority == endpoints[0].priority,
                )


def _next_resolution_url(authority: str, subsegment: str) -> str:
    """Append a sub-segment to an authority's URL (XRI 1.0 §3.2.4, which Resolution 2.0 keeps)."""
    start, _, query = authority.partition("#")[0].partition("?")
    url = f"{start.removesuffix('/')}/{uri_form(subsegment)}"
    return f"{url}?{query}" if query else url


def _requests_to_try(
    offered: Iterable[DocumentRequest], parent: ResolvedName
) -> list[DocumentRequest]:
    """Return the first few distinct requests that https=true allows, or raise if there are none."""
    allowed: list[DocumentRequest] = []
    has_web_uri = False
    for request in offered:
        has_web_uri = True
        if request not in allowed and (not request.https_only or request.url.startswith("https:")):
            allowed.append(request)
        if len(allowed) == _MAX_URIS_TRIED:
            break
    if not has_web_uri:
        message = f"{parent.canonical} delegates, but to no http or https URI."
        raise failure(Code.AUTH_RES_NOT_FOUND, message)
    if not allowed:
        message = (
            f"https=true was asked for, and the authority of {parent.canonical} has no https URI."
        )
        raise failure(Code.HTTPS_RES_NOT_FOUND, message)
    return allowed
