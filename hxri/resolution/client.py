"""Asking authorities and zones for descriptors, within one resolution's time and limits."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from hxri.budget import charge, check_time
from hxri.descriptors.model import Descriptor, Document
from hxri.identifiers.qxri import short_name
from hxri.resolution.request import Policy, ResolutionRequest
from hxri.resolution.sources import (
    UNKNOWN_NAME_TTL,
    DocumentRequest,
    Fetcher,
    PublishedName,
    PublishedZone,
    Source,
)
from hxri.resolution.status import Code, ResolutionError, Status, failed, failure
from hxri.resolution.trace import Hop, Signature, Step, recording_failure
from hxri.resolution.validation import check_signed_subject, check_status, only_descriptor

# Takes the descriptor out of a document, or raises ResolutionError if it is not the one asked for.
DescriptorPicker = Callable[[Document], Descriptor]

# Faults of one server, which another server of the same authority may not share.
_WORTH_ANOTHER_URI = (
    Code.LIMIT_EXCEEDED,
    Code.UNEXPECTED_XRD,
    Code.HTTPS_RES_NOT_FOUND,
    Code.UNVERIFIED_SIGNATURE,
)


class AuthorityClient:
    """It records each attempt as a hop of the step that it is given."""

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
        """Give the block its share of the time left, so that the next alternative has some."""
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
        """Try each until one gives a descriptor. One that must be signed must be for `subject`."""
        if len(alternatives) > 1:
            alternatives = self._fetcher.most_promising_first(alternatives)
        for tried, alternative in enumerate(alternatives):
            self._count_fetch()
            left = len(alternatives) - tried
            try:
                with self.sharing_time(left):
                    return self._attempt(step, alternative, subject, pick), alternative
            except ResolutionError as error:
                code = error.status.code
                is_final = code < Code.TEMPORARY_FAIL and code not in _WORTH_ANOTHER_URI
                if is_final or left == 1:
                    raise
        raise AssertionError("there is always an alternative to try")

    def ask_zone(self, step: Step, zone: PublishedZone, parent: str) -> PublishedName:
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
            charge(size=len(descriptor.document))
            hop.signed = Signature.LOCAL
            step.descriptor = descriptor
            step.details = published.details
            if published.details and (reason := published.details.retired):
                message = f"{short_name(step.name)} is retired. {reason}"
                raise ResolutionError(replace(failed(Code.INACTIVE, message), is_gone=True))
            check_status(descriptor, step.query)
        return published

    def _count_fetch(self) -> None:
        check_time()
        self._fetches += 1
        if self._fetches > self.policy.fetches:
            raise failure(Code.LIMIT_EXCEEDED, f"It takes more than {self.policy.fetches} fetches.")

    def _on_cache_miss(self) -> Status | None:
        """A resolution counts once towards its client's rate limit, however often it misses."""
        if self.request.client and not self._miss_was_counted:
            self._miss_was_counted = True
            self._rate_limit_refusal = self._fetcher.count_miss(self.request.client)
        return self._rate_limit_refusal

    def _attempt(
        self, step: Step, wanted: DocumentRequest, subject: str, pick: DescriptorPicker
    ) -> Descriptor:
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
            url=wanted.url,
            source=source,
            elapsed_ms=_milliseconds_since(started),
            http_status=result.http_status,
            expires=result.fresh_until or None,
            repeatable_until=result.refresh_at if source is Source.CACHE else 0,
            accept=wanted.accept,
            redirects=result.redirects,
        )
        step.hops.append(hop)
        urls_size = len(wanted.url) + sum(map(len, result.redirects))
        charge(size=result.size + urls_size, parts=result.document.parts if result.document else 0)
        with recording_failure(hop):
            if result.document is None:
                raise ResolutionError(result.status)
            descriptor = pick(result.document)
            if wanted.certificates:
                check_signed_subject(descriptor, subject)
                hop.signed = Signature.VERIFIED
                hop.signer = result.signer
            else:
                hop.signed = Signature.UNCHECKED if descriptor.has_signature else Signature.UNSIGNED
            step.warnings += result.document.warnings
            step.descriptor = descriptor
            check_status(descriptor, step.query)
        return descriptor


def _milliseconds_since(started: float) -> float:
    return (time.perf_counter() - started) * 1000
