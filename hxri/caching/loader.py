"""Loading one document through the HTTP cache: follow redirects, revalidate, parse and verify.

Each redirect is cached on its own. requests-cache's CachedSession would give it the lifetime of its
target.
"""

import math
import time
from collections.abc import Callable, Container, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from hxri.budget import check_time, reading_alone
from hxri.caching.freshness import Freshness, Lifetimes, freshness_of
from hxri.caching.http_cache import CacheEntry, HttpCache, Revalidation
from hxri.descriptors import keys
from hxri.descriptors.documents import is_meant_as_descriptor, read_document
from hxri.descriptors.excerpts import as_far_as_readable, excerpt_at_element, excerpt_at_fault
from hxri.descriptors.limits import size_of
from hxri.descriptors.model import (
    LONGEST_URL,
    Descriptor,
    DescriptorError,
    DescriptorLimitError,
    Document,
    ReadingLimits,
    SignatureError,
)
from hxri.descriptors.signatures import claimed_keys, verify
from hxri.descriptors.times import write_time
from hxri.fetching.http_client import HttpClient, redirect_target
from hxri.fetching.yadis import XrdsLocator
from hxri.resolution.request import Policy
from hxri.resolution.sources import DocumentRequest, FetchResult, RefusedDocument, Source
from hxri.resolution.status import Code, ResolutionError, failed, failure
from hxri.text import clip

IGNORE_CACHE = math.inf  # a `fresh_beyond` with which nothing stored is used, even validators

_FETCHED_AT = "hxri-fetched-at"  # a header, so that it is stored with the response
_MOST_SIGNERS_SHOWN = 4
_NOT_REUSABLE = Freshness(fresh_until=0, stale_until=0)


class _NotCachedError(Exception):
    """A response that the load needs is not in the cache, or is too old."""


@dataclass(frozen=True, slots=True, kw_only=True)
class DocumentLoader:
    """Turns a DocumentRequest into a FetchResult, using the HTTP cache and the network."""

    http_client: HttpClient
    http_cache: HttpCache
    lifetimes: Lifetimes
    policy: Policy

    def load(
        self,
        request: DocumentRequest,
        *,
        deadline: float,
        fresh_beyond: float,
        absent: Container[str] = (),
    ) -> tuple[FetchResult, Source]:
        """Return the document or the failure, and where it came from.

        A cached response is used if it stays fresh past `fresh_beyond`, in Unix seconds. Any other
        is fetched or revalidated by `deadline`, which is on the monotonic clock. The cache is not
        asked for the keys in `absent`, which it has just been found to lack.
        """

        def get(locator: XrdsLocator, key: str) -> tuple[CacheEntry, Source]:
            skips_cache = fresh_beyond == IGNORE_CACHE or key in absent
            entry = None if skips_cache else self._cached(locator, key)
            if entry and entry.freshness.fresh_until > fresh_beyond:
                return entry, Source.CACHE
            revalidation = Revalidation(key, entry.response) if entry else None
            return self._ask_server(locator, request.accept, revalidation, deadline)

        return self._follow_redirects(request, get)

    def load_from_cache(
        self,
        request: DocumentRequest,
        *,
        allow_stale: bool = False,
        on_absent: Callable[[str], None] = lambda key: None,
    ) -> FetchResult | None:
        """Return the result from cached responses alone, or None if that takes the network.

        `on_absent` is called with the key of a response that the cache does not have.
        """

        def get(locator: XrdsLocator, key: str) -> tuple[CacheEntry, Source]:
            entry = self._cached(locator, key)
            if entry is None:
                on_absent(key)
                raise _NotCachedError
            freshness = entry.freshness
            usable_until = freshness.stale_until if allow_stale else freshness.fresh_until
            if time.time() >= usable_until:
                raise _NotCachedError
            return entry, Source.CACHE

        try:
            result, _ = self._follow_redirects(request, get)
        except _NotCachedError:
            return None
        return result if result.fresh_until else None

    def load_without_cache(
        self, request: DocumentRequest, deadline: float, count_fetch: Callable[[], None]
    ) -> FetchResult:
        """Return the result from the network, and leave the cache as it is.

        `count_fetch` is called before each GET, and may refuse it by raising ResolutionError.
        """

        def get(locator: XrdsLocator, _key: str) -> tuple[CacheEntry, Source]:
            count_fetch()
            return self._ask_server(locator, request.accept, None, deadline)

        result, _ = self._follow_redirects(request, get, updates_cache=False)
        return result

    def _cached(self, locator: XrdsLocator, key: str) -> CacheEntry | None:
        """Return the entry under `key`, unless it lacks a body that this request needs."""
        entry = self.http_cache.get(key)
        if entry is None or locator.misses_body_of(entry.response):
            return None
        return entry

    def _ask_server(
        self, locator: XrdsLocator, accept: str, revalidation: Revalidation | None, deadline: float
    ) -> tuple[CacheEntry, Source]:
        """Make one GET, which is conditional if there is a `revalidation`."""
        headers = {"Accept": accept}
        if revalidation:
            headers |= revalidation.conditions()
        requested_at = time.time()
        response = self.http_client.get(
            locator.url, headers, deadline, has_read_enough=locator.has_read_enough
        )
        source = Source.NETWORK
        if revalidation and response.status_code == 304:
            response = revalidation.renewed_by(response)
            source = Source.REVALIDATED
        response.headers[_FETCHED_AT] = str(int(requested_at))
        freshness = freshness_of(
            response.status_code, response.headers, requested_at, self.lifetimes
        )
        return CacheEntry(response, freshness), source

    def _follow_redirects(
        self,
        request: DocumentRequest,
        get: Callable[[XrdsLocator, str], tuple[CacheEntry, Source]],
        *,
        updates_cache: bool = True,
    ) -> tuple[FetchResult, Source]:
        """Follow redirects and Yadis pointers to the document, read it, and update the cache.

        `get` supplies the response for each URL on the way.
        """
        url = request.url
        is_yadis = request.is_yadis
        redirects: list[str] = []
        sources: list[Source] = []
        whole_chain = Freshness(fresh_until=math.inf, stale_until=math.inf)
        try:
            while True:
                self._check_limits(request, url, len(redirects))
                key = self.http_cache.key(url, request.accept)
                locator = XrdsLocator([request.url, *redirects], is_yadis=is_yadis)
                entry, source = get(locator, key)
                sources.append(source)
                target = redirect_target(url, entry.response)
                if target is None:
                    target = locator.xrds_url(entry.response)
                    is_yadis = False  # Yadis has one such step, which leads to the XRDS itself
                if target is None:
                    break
                if updates_cache and source is not Source.CACHE:
                    self.http_cache.save(key, entry.response, entry.freshness)
                whole_chain = whole_chain.earliest_with(entry.freshness)
                redirects.append(target)
                url = target
        except ResolutionError as error:
            return FetchResult(error.status, redirects=tuple(redirects)), Source.NETWORK

        result, freshness = _read_response(request, url, entry, self.lifetimes, self.policy.reading)
        if freshness is None:
            # Only an outage leaves the old entry in place, where it may serve as a stale answer.
            if updates_cache and not (source is Source.NETWORK and is_outage(result)):
                self.http_cache.delete(key)
        elif updates_cache and source is not Source.CACHE:
            self.http_cache.save(key, entry.response, freshness)

        whole_chain = whole_chain.earliest_with(freshness or _NOT_REUSABLE)
        result = replace(
            result,
            redirects=tuple(redirects),
            fetched_at=_fetched_at(entry),
            http_status=304 if source is Source.REVALIDATED else result.http_status,
            fresh_until=whole_chain.fresh_until,
            stale_until=whole_chain.stale_until,
        )
        return result, _overall_source(sources)

    def _check_limits(self, request: DocumentRequest, url: str, redirects: int) -> None:
        """Raise ResolutionError if `url` may not be fetched after this many redirects."""
        check_time()
        if redirects > self.policy.http_redirects:
            message = f"{request.url} redirects more than {self.policy.http_redirects} times."
            raise failure(Code.LIMIT_EXCEEDED, message)
        if len(url) > LONGEST_URL:
            message = f"{clip(url)} is longer than {LONGEST_URL} characters."
            raise failure(Code.LIMIT_EXCEEDED, message)
        if request.https_only and not url.startswith("https:"):
            raise failure(Code.HTTPS_RES_NOT_FOUND, f"Only https is allowed, not {url}.")


def _fetched_at(entry: CacheEntry) -> float | None:
    """Return when the server last gave or confirmed the response, if that was recorded."""
    with suppress(KeyError, ValueError):
        return int(entry.response.headers[_FETCHED_AT])
    return None


def _overall_source(sources: list[Source]) -> Source:
    """Return the source to report for a chain of responses: the slowest among them."""
    if Source.NETWORK in sources:
        return Source.NETWORK
    if Source.REVALIDATED in sources:
        return Source.REVALIDATED
    return Source.CACHE


def _read_response(
    request: DocumentRequest,
    url: str,
    entry: CacheEntry,
    lifetimes: Lifetimes,
    limits: ReadingLimits,
) -> tuple[FetchResult, Freshness | None]:
    """Parse the final response, and return the result and how long it may be cached.

    The second is None for a fault of the server's, which is not cached.
    """
    now = time.time()
    response = entry.response
    http_status = response.status_code
    content_type = response.headers.get("content-type", "")
    for_unknown_name = entry.freshness.no_later_than(now + lifetimes.unknown_name)

    def fault(
        code: Code, message: str, refused: RefusedDocument | None = None
    ) -> tuple[FetchResult, None]:
        status, size = failed(code, message), len(refused.text) if refused else 0
        return FetchResult(status, http_status=http_status, refused=refused, size=size), None

    if http_status in (404, 410):
        status = failed(Code.QUERY_NOT_FOUND, f"No such name: {url} answered HTTP {http_status}.")
        return FetchResult(status, http_status=http_status), for_unknown_name
    if not 200 <= http_status < 300:
        return fault(Code.UNEXPECTED_RESPONSE, f"{url} answered HTTP {http_status}.")
    try:
        with reading_alone():
            check_time()
            document = read_document(response.content, content_type, limits)
            check_time()
            document, signer = _verify_last_descriptor(document, request.certificates)
    except DescriptorLimitError as error:
        return fault(Code.LIMIT_EXCEEDED, f"The descriptor at {url} is too large: {error}.")
    except DescriptorError as error:
        message = f"The answer of {url} is not a descriptor: {error}."
        if not (response.content and is_meant_as_descriptor(response.content, content_type)):
            return fault(Code.INVALID_XRDS, message)
        text = as_far_as_readable(response.content)
        return fault(
            Code.INVALID_XRDS, message, RefusedDocument(excerpt_at_fault(text, error), text)
        )
    except SignatureError as error:
        message = f"The descriptor at {url} is refused: {error}."
        refused = _with_bad_signature(document.descriptors[-1], request.certificates)
        return fault(Code.UNVERIFIED_SIGNATURE, message, refused)

    # The request's budget is charged the body's size, or more if parsing made the text grow, as
    # long namespaces do. document.size counts the text twice: once whole, and once as values.
    size = max(len(response.content), document.size // 2)
    result = FetchResult(document=document, http_status=http_status, signer=signer, size=size)
    last = document.descriptors[-1]
    if last.status >= Code.TEMPORARY_FAIL:
        return result, None
    if last.status != Code.SUCCESS:
        return result, for_unknown_name
    if last.expires is None:
        return result, entry.freshness
    if last.expires.timestamp() <= now:
        message = f"The descriptor at {url} expired at {write_time(last.expires)}."
        excerpt = excerpt_at_element(last.document, "Expires")
        return fault(Code.UNEXPECTED_RESPONSE, message, RefusedDocument(excerpt, last.document))
    return result, entry.freshness.no_later_than(last.expires.timestamp())


def _with_bad_signature(descriptor: Descriptor, certificates: Sequence[str]) -> RefusedDocument:
    """Return what to show of a descriptor that none of `certificates` has signed."""
    return RefusedDocument(
        excerpt_at_element(descriptor.document),
        descriptor.document,
        claimed_signers=tuple(map(keys.describe, claimed_keys(descriptor)[:_MOST_SIGNERS_SHOWN])),
        expected_signers=tuple(map(keys.describe, certificates[:_MOST_SIGNERS_SHOWN])),
    )


def is_outage(result: FetchResult) -> bool:
    """Return whether the server is down or overloaded, as against giving a bad answer."""
    if result.status.code != Code.UNEXPECTED_RESPONSE:
        return result.status.code >= Code.TEMPORARY_FAIL
    http_status = result.http_status
    return http_status is None or http_status >= 500 or http_status in (408, 429)


def _verify_last_descriptor(
    document: Document, certificates: tuple[str, ...]
) -> tuple[Document, str | None]:
    """Return the document with its last descriptor verified, and the signer's name.

    With no `certificates` nothing is verified. Earlier descriptors need no check, since the walk
    refuses a signed document that has any.
    """
    if not certificates:
        return document, None
    signed, signer = verify(document.descriptors[-1], certificates)
    descriptors = (*document.descriptors[:-1], signed)
    return replace(document, descriptors=descriptors, size=sum(map(size_of, descriptors))), signer
