"""The fetcher that the walk is handed: memory, then the store, then one fetch for all callers."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress

from hxri.budget import Budget, OverBudgetError, spending
from hxri.caching.backoff import Backoff
from hxri.caching.descriptor_cache import Memory
from hxri.caching.interpreting import is_outage
from hxri.caching.loader import TRUST_NOTHING_STORED, Loader
from hxri.caching.throttle import Bulkhead, RateLimit
from hxri.identifiers.uris import host_and_port
from hxri.resolution.sources import DocumentRequest, FetchResult, Source
from hxri.resolution.status import Code, Status, failed

_MOST_REFRESHES = 4
_REFRESH_SECONDS = 10

_Outcome = tuple[FetchResult, Source]


class CachingFetcher:
    def __init__(self, loader: Loader, memory: Memory, limit: RateLimit, room: Bulkhead) -> None:
        self._loader = loader
        self._memory = memory
        self._limit = limit
        self._room = room
        self._lock = threading.Lock()
        self._flights: dict[DocumentRequest, Future[_Outcome]] = {}
        self._backoff = Backoff()
        self._refreshes = threading.BoundedSemaphore(_MOST_REFRESHES)

    def count_miss(self, client: str) -> Status | None:
        return self._limit.charge(client)

    def most_promising_first(
        self, requests: Sequence[DocumentRequest]
    ) -> Sequence[DocumentRequest]:
        """One whose answer is at hand comes first; one whose authority has just failed, last."""
        now = time.time()

        def rank(request: DocumentRequest) -> tuple[bool, bool]:
            entry = self._memory.get(request)
            at_hand = entry is not None and now < entry.answer.fresh_until
            return not at_hand, self._backoff.has_failed(request.authority or request.url)

        return sorted(requests, key=rank)

    def fetch(
        self,
        request: DocumentRequest,
        *,
        deadline: float,
        bypass_cache: bool,
        on_miss: Callable[[], Status | None],
    ) -> _Outcome:
        if not bypass_cache and (answer := self._cached(request)):
            return answer, Source.CACHE
        if refusal := on_miss():
            return FetchResult(refusal), Source.NETWORK
        if bypass_cache:
            return self._wait_for(request, deadline, TRUST_NOTHING_STORED)
        if self._backoff.has_failed(request.url) and (stale := self._stale(request)):
            return stale, Source.STALE
        if failure := self._backoff.resting(request.url):
            return failure, Source.CACHE
        answer, source = self._wait_for(request, deadline, time.time())
        if is_outage(answer) and (stale := self._stale(request)):
            return stale, Source.STALE
        return answer, source

    def _cached(self, request: DocumentRequest) -> FetchResult | None:
        now = time.time()
        entry = self._memory.get(request)
        if entry and now < entry.answer.fresh_until:
            if self._memory.claim_refresh(entry, now):
                self._refresh(request, entry.answer.fresh_until)
            return entry.answer
        stored = self._loader.from_store(request)
        return stored and self._memory.put(request, stored)

    def _stale(self, request: DocumentRequest) -> FetchResult | None:
        entry = self._memory.get(request)
        if entry and time.time() < entry.answer.stale_until:
            return entry.answer
        return self._loader.from_store(request, stale=True)

    def _wait_for(self, request: DocumentRequest, deadline: float, fresh_after: float) -> _Outcome:
        with self._room.place(host_and_port(request.url)) as has_room:
            if has_room:
                return self._shared_load(request, deadline, fresh_after)
        message = f"Too many requests are already waiting on {request.url} or other authorities."
        return FetchResult(failed(Code.TEMPORARY_FAIL, message, retry_after=1)), Source.NETWORK

    def _shared_load(
        self, request: DocumentRequest, deadline: float, fresh_after: float
    ) -> _Outcome:
        own: Future[_Outcome] = Future()
        while (flight := self._join(request, own)) is not own:
            try:
                outcome = flight.result(max(0, deadline - time.monotonic()))
            except OverBudgetError:
                continue  # it was the budget of the caller who fetched
            except TimeoutError:
                late = failed(Code.TIMEOUT_ERROR, f"{request.url} did not answer in time.")
                return FetchResult(late), Source.NETWORK
            # The caller who fetched may have had less time than this one has.
            if outcome[0].status.code != Code.TIMEOUT_ERROR or time.monotonic() >= deadline:
                return outcome
        try:
            outcome = self._load(request, deadline, fresh_after)
        except BaseException as error:
            self._land(request).set_exception(error)
            raise
        self._land(request).set_result(outcome)
        return outcome

    def _join(self, request: DocumentRequest, own: Future[_Outcome]) -> Future[_Outcome]:
        with self._lock:
            return self._flights.setdefault(request, own)

    def _land(self, request: DocumentRequest) -> Future[_Outcome]:
        with self._lock:
            return self._flights.pop(request)

    def _load(self, request: DocumentRequest, deadline: float, fresh_after: float) -> _Outcome:
        answer, source = self._loader.load(request, deadline, fresh_after)
        if is_outage(answer):
            self._backoff.note_failure(request, answer)
            return answer, source
        self._backoff.note_success(request)
        return self._memory.put(request, answer), source

    def _refresh(self, request: DocumentRequest, expiry: float) -> None:
        """In the background. Another worker may have stored a later copy, which then serves."""

        def refresh() -> None:
            try:
                with suppress(OverBudgetError), spending(Budget(self._loader.policy.budget)):
                    self._shared_load(request, time.monotonic() + _REFRESH_SECONDS, expiry)
            finally:
                self._refreshes.release()

        if self._refreshes.acquire(blocking=False):
            threading.Thread(target=refresh, name="hxri-refresh", daemon=True).start()
