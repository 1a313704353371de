"""A short memory of which servers have just failed."""

import threading
import time
from dataclasses import dataclass

from cachetools import TTLCache

from hxri.resolution.sources import DocumentRequest, FetchResult

_REMEMBERED_SECONDS = 10
_MOST_REMEMBERED = 1024
_FAILURES_BEFORE_REST = 3
_REST_SECONDS = 2


@dataclass(frozen=True, slots=True)
class _Failure:
    result: FetchResult
    in_a_row: int
    at: float


class Backoff:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._failures: TTLCache[str, _Failure] = TTLCache(_MOST_REMEMBERED, _REMEMBERED_SECONDS)

    def note_failure(self, request: DocumentRequest, result: FetchResult) -> None:
        with self._lock:
            for url in {request.url, request.authority or request.url}:
                before = self._failures.get(url)
                count = before.in_a_row + 1 if before else 1
                self._failures[url] = _Failure(result=result, in_a_row=count, at=time.monotonic())

    def note_success(self, request: DocumentRequest) -> None:
        with self._lock:
            for url in (request.url, request.authority):
                self._failures.pop(url, None)

    def has_failed(self, url: str) -> bool:
        with self._lock:
            return url in self._failures

    def failure_while_resting(self, url: str) -> FetchResult | None:
        """The last result of a URL that keeps failing, while it is being left alone."""
        with self._lock:
            failure = self._failures.get(url)
        if failure is None or failure.in_a_row < _FAILURES_BEFORE_REST:
            return None
        if time.monotonic() >= failure.at + _REST_SECONDS:
            return None
        return failure.result
