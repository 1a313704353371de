"""The fetcher that the walk uses: it tries memory, then the HTTP cache, then the network."""

import threading
import time
from collections.abc import Callable, Container, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, replace

from hxri.budget import Budget, OverBudgetError, spending
from hxri.caching.connection import StoreConnection
from hxri.caching.freshness import Lifetimes
from hxri.caching.http_cache import HttpCache
from hxri.caching.loader import IGNORE_CACHE, DocumentLoader, is_outage
from hxri.caching.memory import DescriptorCache
from hxri.caching.throttling import Backoff, RateLimit, ThreadLimit
from hxri.fetching.http_client import HttpClient
from hxri.identifiers.uris import host_and_port
from hxri.resolution.request import Policy
from hxri.resolution.sources import DocumentRequest, FetchResult, Source
from hxri.resolution.status import Code, Status, failed

_MOST_REFRESHES = 4
_REFRESH_SECONDS = 10
_PURGE_CHECK_SECONDS = 0.25


@dataclass(frozen=True, slots=True, kw_only=True)
class CacheOptions:
    """The settings of a CachingFetcher."""

    url: str  # of the store
    max_bytes: int  # of the HTTP cache
    memory_bytes: int  # of the descriptor cache
    lifetimes: Lifetimes
    partition: str  # instances share responses only if this is the same
    misses_per_minute: int  # for each client
    threads: int  # that serve requests in this process


class CachingFetcher:
    """Gets documents through the caches. It implements `Fetcher`, and threads may share one."""

    def __init__(self, http_client: HttpClient, policy: Policy, options: CacheOptions) -> None:
        self.connection = StoreConnection(options.url, options.max_bytes)
        self.http_cache = HttpCache(self.connection, options.partition)
        self.thread_limit = ThreadLimit(options.threads)
        self._descriptor_cache = DescriptorCache(options.memory_bytes)
        self.loader = DocumentLoader(
            http_client=http_client,
            http_cache=self.http_cache,
            lifetimes=options.lifetimes,
            policy=policy,
        )
        self._miss_limit = RateLimit(
            self.connection, what="uncached resolutions", per_minute=options.misses_per_minute
        )
        self._shared_fetches = _SharedFetches()
        self._backoff = Backoff()
        self._refresh_slots = threading.BoundedSemaphore(_MOST_REFRESHES)
        self._purge_check_lock = threading.Lock()
        self._next_purge_check = 0.0
        self._purge_count: int | None = None

    def fetch(
        self,
        request: DocumentRequest,
        *,
        deadline: float,
        bypass_cache: bool,
        on_miss: Callable[[], Status | None],
    ) -> tuple[FetchResult, Source]:
        """Return the document that `request` names, or the failure, and where it came from.

        A fresh cached result is used unless `bypass_cache` is set. Otherwise `on_miss` is called,
        and may refuse the use of the network by returning a status. If the server is down, a stale
        result stands in where that is allowed. `deadline` is on the monotonic clock.
        """
        absent: set[str] = set()
        if not bypass_cache and (fresh := self._fresh_result(request, on_absent=absent.add)):
            return fresh, Source.CACHE
        if refusal := on_miss():
            return FetchResult(refusal), Source.NETWORK
        if bypass_cache:
            return self._load_if_room(request, deadline, fresh_beyond=IGNORE_CACHE)
        if self._backoff.has_failed(request.url) and (stale := self.stale_result(request)):
            return stale, Source.STALE
        if failure := self._backoff.failure_during_pause(request.url):
            return failure, Source.CACHE
        result, source = self._load_if_room(request, deadline, time.time(), absent)
        if is_outage(result) and (stale := self.stale_result(request)):
            return stale, Source.STALE
        return result, source

    def most_promising_first(
        self, requests: Sequence[DocumentRequest]
    ) -> Sequence[DocumentRequest]:
        """Sort alternative requests: those fresh in memory first, those that just failed last."""
        now = time.time()

        def rank(request: DocumentRequest) -> tuple[bool, bool]:
            result = self._descriptor_cache.get(request)
            needs_loading = result is None or now >= result.fresh_until
            return needs_loading, self._backoff.has_failed(request.authority or request.url)

        return sorted(requests, key=rank)

    def count_miss(self, client: str) -> Status | None:
        """Count an uncached resolution by `client`, and return a refusal if that is too many."""
        return self._miss_limit.charge(client)

    def notice_purge(self) -> bool:
        """Empty the descriptor cache if any process has purged the store; return whether it did.

        It is cheap to call often: one thread looks, a few times a second, and the others go on.
        """
        if time.monotonic() < self._next_purge_check:
            return False
        if not self._purge_check_lock.acquire(blocking=False):
            return False
        try:
            count = self.http_cache.purge_count()
            self._next_purge_check = time.monotonic() + _PURGE_CHECK_SECONDS
            if count is None or count == self._purge_count:
                return False
            self._purge_count = count
            self._descriptor_cache.clear()
            self._backoff = Backoff()  # or a mirror's old answer would outrank a mended server's
            return True
        finally:
            self._purge_check_lock.release()

    def announce_change(self) -> None:
        """Make every worker drop what it holds in memory, and this one at once."""
        self.http_cache.announce_change()
        self._next_purge_check = 0
        self.notice_purge()

    def cached_result(self, request: DocumentRequest) -> FetchResult | None:
        """Return a fresh result from either cache, without counting a hit or using the network."""
        result = self._descriptor_cache.get(request)
        if result and time.time() < result.fresh_until:
            return result
        return self.loader.load_from_cache(request)

    def _fresh_result(
        self, request: DocumentRequest, on_absent: Callable[[str], None]
    ) -> FetchResult | None:
        """Return a fresh result from either cache, and start a refresh if one is due."""
        now = time.time()
        result = self._descriptor_cache.get(request)
        if result and now < result.fresh_until:
            refresh_is_due = self._descriptor_cache.count_hit(request, now)
            if refresh_is_due:
                self._refresh_in_background(request, result.fresh_until)
            return result
        result = self.loader.load_from_cache(request, on_absent=on_absent)
        if result is None:
            return None
        return self._descriptor_cache.put(request, result)

    def stale_result(self, request: DocumentRequest) -> FetchResult | None:
        """Return a result from either cache that may stand in while its server is down."""
        result = self._descriptor_cache.get(request)
        if result and time.time() < result.stale_until:
            return result
        return self.loader.load_from_cache(request, allow_stale=True)

    def _load_if_room(
        self,
        request: DocumentRequest,
        deadline: float,
        fresh_beyond: float,
        absent: Container[str] = (),
    ) -> tuple[FetchResult, Source]:
        """Load the document, or return a failure at once if too many threads are waiting."""
        with self.thread_limit.reserve(host_and_port(request.url)) as has_room:
            if has_room:
                return self._load(request, deadline, fresh_beyond, absent)
        message = f"Too many requests are already waiting on {request.url} or other authorities."
        return FetchResult(failed(Code.TEMPORARY_FAIL, message, retry_after=1)), Source.NETWORK

    def _load(
        self,
        request: DocumentRequest,
        deadline: float,
        fresh_beyond: float,
        absent: Container[str] = (),
    ) -> tuple[FetchResult, Source]:
        """Load the document once for all threads that want it, and remember the outcome.

        The arguments are those of `DocumentLoader.load`.
        """

        def load_and_remember() -> tuple[FetchResult, Source]:
            # Another thread's fetch may have ended since the caller looked in the caches.
            arrived = self._descriptor_cache.get(request)
            if arrived and arrived.fresh_until > fresh_beyond:
                return arrived, Source.CACHE
            result, source = self.loader.load(
                request, deadline=deadline, fresh_beyond=fresh_beyond, absent=absent
            )
            if is_outage(result):
                self._backoff.record_failure(request, result)
                return result, source
            self._backoff.record_success(request)
            return self._descriptor_cache.put(request, result), source

        return self._shared_fetches.run_or_join(request, load_and_remember, deadline)

    def _refresh_in_background(self, request: DocumentRequest, expiry: float) -> None:
        """Start a thread to load the document again, unless too many are running.

        If another worker has already stored a copy that outlives `expiry`, that copy is taken.
        """

        def refresh() -> None:
            deadline = time.monotonic() + _REFRESH_SECONDS
            try:
                with suppress(OverBudgetError), spending(Budget(self.loader.policy.budget)):
                    self._load(request, deadline, fresh_beyond=expiry)
            finally:
                self._refresh_slots.release()

        if self._refresh_slots.acquire(blocking=False):
            threading.Thread(target=refresh, name="hxri-refresh", daemon=True).start()


class CacheOnlyFetcher:
    """A `Fetcher` that answers from the caches of another, and never uses the network.

    A miss is returned as a temporary failure, and sets `has_missed`. The URLs in `failing` are
    known to be down, so a stale result may stand in for them.
    """

    def __init__(self, fetcher: CachingFetcher, failing: Container[str | None] = ()) -> None:
        self._fetcher = fetcher
        self._failing = failing
        self.most_promising_first = fetcher.most_promising_first
        self.count_miss = fetcher.count_miss
        self.has_missed = False

    def fetch(
        self,
        request: DocumentRequest,
        *,
        deadline: float,
        bypass_cache: bool,
        on_miss: Callable[[], Status | None],
    ) -> tuple[FetchResult, Source]:
        """Return the fresh result for `request`, or a temporary failure if there is none."""
        if request.url in self._failing and (stale := self._fetcher.stale_result(request)):
            return replace(
                stale, fresh_until=max(stale.fresh_until, stale.stale_until)
            ), Source.STALE
        if result := self._fetcher.cached_result(request):
            return result, Source.CACHE
        self.has_missed = True
        return FetchResult(failed(Code.TEMPORARY_FAIL, "It is not in the cache.")), Source.CACHE


class _SharedFetches:
    """Lets the threads that want the same document at the same time share one fetch."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running: dict[DocumentRequest, Future[tuple[FetchResult, Source]]] = {}

    def run_or_join(
        self,
        request: DocumentRequest,
        fetch: Callable[[], tuple[FetchResult, Source]],
        deadline: float,
    ) -> tuple[FetchResult, Source]:
        """Return `fetch()`, or the result of another thread that is already fetching `request`.

        If that thread runs out of its own time or budget, this one starts over.
        """
        own: Future[tuple[FetchResult, Source]] = Future()
        while True:
            with self._lock:
                running = self._running.setdefault(request, own)
            if running is own:
                break
            try:
                result, source = running.result(timeout=max(0, deadline - time.monotonic()))
            except OverBudgetError:
                continue
            except TimeoutError:
                late = failed(Code.TIMEOUT_ERROR, f"{request.url} did not answer in time.")
                return FetchResult(late), Source.NETWORK
            if result.status.code != Code.TIMEOUT_ERROR or time.monotonic() >= deadline:
                return result, source

        # Forget the fetch before waking the waiters, or one that starts over would rejoin it.
        try:
            result, source = fetch()
        except BaseException as error:
            self._forget(request)
            own.set_exception(error)
            raise
        self._forget(request)
        own.set_result((result, source))
        return result, source

    def _forget(self, request: DocumentRequest) -> None:
        with self._lock:
            del self._running[request]
