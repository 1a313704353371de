"""One fetch for all the threads that want the same document at the same time."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future

from hxri.budget import OverBudgetError
from hxri.resolution.sources import DocumentRequest, FetchResult, Source
from hxri.resolution.status import Code, failed


class SharedFetches:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running: dict[DocumentRequest, Future[tuple[FetchResult, Source]]] = {}

    def run_or_join(
        self,
        request: DocumentRequest,
        fetch: Callable[[], tuple[FetchResult, Source]],
        deadline: float,
    ) -> tuple[FetchResult, Source]:
        """Call `fetch`, unless another thread is fetching `request`: then wait for its result.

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

        # The fetch is forgotten before the waiters wake, or one that starts over would rejoin it.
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
