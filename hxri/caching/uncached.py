"""The fetcher of one diagnosis, which neither reads nor changes the caches."""

import itertools
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Self

from hxri.budget import Budget, spending
from hxri.caching.loader import DocumentLoader
from hxri.per_process import PerProcess
from hxri.resolution.sources import DocumentRequest, FetchResult, Source
from hxri.resolution.status import Code, Status, failed, failure

# All of a worker's diagnoses share these, and wait their turn within their deadlines.
_threads = PerProcess(lambda: ThreadPoolExecutor(32, thread_name_prefix="hxri-diagnosis"))


class UncachedFetcher:
    """A `Fetcher` that asks all of an authority's URLs side by side, each of them once.

    Use it in a `with` block, which ends when every fetch has, by `deadline` at the latest.
    """

    def __init__(self, loader: DocumentLoader, deadline: float, budget: Budget) -> None:
        self.deadline = deadline
        self._loader = loader
        self._budget = budget
        # The walk charges the request for a document only when it reads it, which may be later.
        self._held = Budget(budget.limits)
        self._limit = loader.policy.fetches
        self._fetches = itertools.count(1)
        self._started: dict[DocumentRequest, Future[FetchResult]] = {}
        self._has_a_thread: dict[DocumentRequest, threading.Event] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        wait([future for future in self._started.values() if not future.cancel()])

    def most_promising_first(
        self, requests: Sequence[DocumentRequest]
    ) -> Sequence[DocumentRequest]:
        """Start fetching all of `requests`, and return them in the authority's own order.

        Half of the limit on fetches is kept back for the walk and the destination.
        """
        for request in requests:
            if len(self._started) < self._limit // 2:
                self._start(request)
        return requests

    def fetch(
        self,
        request: DocumentRequest,
        *,
        deadline: float,
        bypass_cache: bool,
        on_miss: Callable[[], Status | None],
    ) -> tuple[FetchResult, Source]:
        """Wait until `deadline` for the answer to `request`, and return it.

        A wait for a thread is no fault of the server's, so it puts that deadline off.
        """
        future, share = self._start(request), deadline - time.monotonic()
        self._has_a_thread[request].wait(self.deadline - time.monotonic())
        try:
            result = future.result(max(0, min(share, self.deadline - time.monotonic())))
        except TimeoutError:
            result = FetchResult(
                failed(Code.TIMEOUT_ERROR, f"{request.url} did not answer in time.")
            )
        return result, Source.NETWORK

    def count_miss(self, client: str) -> Status | None:
        """Refuse nothing, since a diagnosis has a stricter rate limit of its own."""
        return None

    def count_fetch(self) -> None:
        """Count one HTTP request, and raise ResolutionError if that is one too many."""
        if next(self._fetches) > self._limit:
            message = f"It was not asked: a check makes at most {self._limit} fetches."
            raise failure(Code.LIMIT_EXCEEDED, message)

    def _start(self, request: DocumentRequest) -> Future[FetchResult]:
        if request not in self._started:
            self._has_a_thread[request] = threading.Event()
            self._started[request] = _threads.get().submit(self._load, request)
        return self._started[request]

    def _load(self, request: DocumentRequest) -> FetchResult:
        self._has_a_thread[request].set()
        with spending(self._budget):
            result = self._loader.load_without_cache(request, self.deadline, self.count_fetch)
        self._held.charge(result.size, result.document.parts if result.document else 0)
        return result
