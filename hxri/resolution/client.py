"""Asking for descriptors on behalf of one resolution: its time, its limits, and its hops."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from hxri.budget import charge, check_time
from hxri.descriptors.model import Descriptor, Document
from hxri.descriptors.xml import write_time
from hxri.resolution.request import Policy, Query
from hxri.resolution.sources import (
    UNKNOWN_NAME_TTL,
    Allowance,
    Answer,
    Fetch,
    Fetcher,
    Published,
    Source,
    Zone,
)
from hxri.resolution.status import Code, ResolutionError, Status, failure
from hxri.resolution.trace import Hop, Signature, Step, recording_failure
from hxri.resolution.validation import check_signed_subject, check_status, only_descriptor
from hxri.text import clip

Reader = Callable[[Document], Descriptor]

# Faults of one server, which another server of the same authority may not share.
_WORTH_ANOTHER_URI = (
    Code.LIMIT_EXCEEDED,
    Code.UNEXPECTED_XRD,
    Code.HTTPS_RES_NOT_FOUND,
    Code.UNVERIFIED_SIGNATURE,
)


class Inquiry:
    def __init__(self, fetcher: Fetcher, policy: Policy, query: Query) -> None:
        self.query = query
        self.warnings: list[str] = []
        self._fetcher = fetcher
        self._policy = policy
        self._deadline = min(time.monotonic() + policy.timeout, query.deadline or float("inf"))
        self._fetches = 0
        self._detours = 0
        self._charged = False
        self._refusal: Status | None = None

    @contextmanager
    def sharing_time(self, alternatives_left: int) -> Iterator[None]:
        """Give the block its share of the time left, so that the next alternative has some."""
        whole, now = self._deadline, time.monotonic()
        self._deadline = now + (whole - now) / alternatives_left
        try:
            yield
        finally:
            self._deadline = whole

    def count_detour(self) -> None:
        self._detours += 1
        if self._detours > self._policy.detours:
            raise failure(
                Code.LIMIT_EXCEEDED,
                f"It takes more than {self._policy.detours} Refs, Redirects or linked documents.",
            )

    def ask(
        self, step: Step, requests: Sequence[Fetch], subject: str, read: Reader = only_descriptor
    ) -> tuple[Descriptor, Fetch]:
        """Try equivalent requests until one gives a descriptor, signed for `subject` if need be."""
        if len(requests) > 1:
            requests = self._fetcher.most_promising_first(requests)
        for tried, request in enumerate(requests):
            self._count_fetch()
            try:
                with self.sharing_time(len(requests) - tried):
                    return self._attempt(step, request, subject, read), request
            except ResolutionError as error:
                code = error.status.code
                if tried + 1 == len(requests) or (code < 300 and code not in _WORTH_ANOTHER_URI):
                    raise
        raise AssertionError("there is always a request to try")

    def ask_zone(self, step: Step, zone: Zone, parent: str) -> Published:
        check_time()
        started = time.perf_counter()
        published = zone.lookup(step.query, parent, self.query.base_url)
        expires = time.time() + (published.ttl if published else UNKNOWN_NAME_TTL)
        hop = Hop(step.query, None, Source.ZONE, _since(started), None, expires, expires)
        step.hops.append(hop)
        with recording_failure(hop):
            if published is None:
                raise failure(Code.QUERY_NOT_FOUND, f"{parent} has no name {step.query}.")
            charge(size=len(published.descriptor.document))
            hop.signed, step.descriptor = Signature.LOCAL, published.descriptor
            check_status(published.descriptor, step.query)
            if (end := published.descriptor.expires) and end.timestamp() <= time.time():
                message = f"{step.query} expired at {write_time(end)}."
                raise failure(Code.UNEXPECTED_RESPONSE, message)
        return published

    def _count_fetch(self) -> None:
        check_time()
        self._fetches += 1
        if self._fetches > self._policy.fetches:
            raise failure(
                Code.LIMIT_EXCEEDED, f"It takes more than {self._policy.fetches} fetches."
            )

    def _admit(self) -> Status | None:
        if self.query.client and not self._charged:
            self._charged, self._refusal = True, self._fetcher.charge(self.query.client)
        return self._refusal

    def _attempt(self, step: Step, request: Fetch, subject: str, read: Reader) -> Descriptor:
        started = time.perf_counter()
        allowance = Allowance(self._deadline, self._admit, self.query.bypass_cache)
        answer, source = self._fetcher.fetch(request, allowance)
        self._fetches += len(answer.redirects)
        hop = _hop(step.query, request, answer, source, _since(started))
        step.hops.append(hop)
        charge(
            size=answer.size + sum(map(len, (request.url, *answer.redirects))),
            parts=answer.document.parts if answer.document else 0,
        )
        with recording_failure(hop):
            if answer.document is None:
                raise ResolutionError(answer.status)
            descriptor = read(answer.document)
            if request.certificates:
                check_signed_subject(descriptor, subject)
                hop.signed, hop.signer = Signature.VERIFIED, answer.signer
            else:
                signed = descriptor.has_signature
                hop.signed = Signature.UNCHECKED if signed else Signature.UNSIGNED
            query = clip(step.query)
            self.warnings += [f"{query}: {warning}" for warning in answer.document.warnings]
            step.descriptor = descriptor
            check_status(descriptor, step.query)
        return descriptor


def _since(started: float) -> float:
    return (time.perf_counter() - started) * 1000


def _hop(query: str, request: Fetch, answer: Answer, source: Source, elapsed_ms: float) -> Hop:
    return Hop(
        query,
        request.url,
        source,
        elapsed_ms,
        answer.http_status,
        expires=answer.fresh_until or None,
        repeatable_until=answer.refresh_at if source is Source.CACHE else 0,
        accept=request.accept,
        redirects=answer.redirects,
    )
