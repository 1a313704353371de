"""Checking many links at once, without being a burden to any host."""

import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from http import HTTPStatus

from requests import Response
from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry

from hxri.fetching.destinations import LinkCheck, fetch_headers
from hxri.fetching.http_client import HttpClient
from hxri.identifiers.uris import host_and_port
from hxri.resolution.status import Code, failure

_ATTEMPTS = 3
_USUAL_PAUSE_SECONDS = 2
_LONGEST_PAUSE_SECONDS = 60
_MOST_REFUSALS_IN_A_ROW = 20


class _Host:
    def __init__(self, requests_at_once: int) -> None:
        self.turn = threading.Semaphore(requests_at_once)
        self._lock = threading.Lock()
        self._resumes_at = 0.0
        self._refusals_in_a_row = 0

    @property
    def pause_left(self) -> float:
        return self._resumes_at - time.monotonic()

    @property
    def wants_no_more(self) -> bool:
        return (
            self.pause_left > _LONGEST_PAUSE_SECONDS
            or self._refusals_in_a_row >= _MOST_REFUSALS_IN_A_ROW
        )

    def note(self, pause: float | None) -> None:
        """Take in an answer, and the pause that it asked for if it was a refusal."""
        with self._lock:
            if pause is None:
                self._refusals_in_a_row = 0
            else:
                self._refusals_in_a_row += 1
                self._resumes_at = max(self._resumes_at, time.monotonic() + pause)


class GentleFetcher:
    """Makes few requests to a host at once, and none while it has asked for a pause."""

    def __init__(self, client: HttpClient, *, per_host: int, timeout: float) -> None:
        self._client = client
        self._per_host = per_host
        self._timeout = timeout
        self._hosts: dict[tuple[str, int], _Host] = {}
        self._stopped = threading.Event()

    def fetch(self, url: str, headers: Mapping[str, str]) -> Response:
        """Wait for the host's turn and make a GET. The wait does not count towards the timeout."""
        host = self._hosts.setdefault(host_and_port(url), _Host(self._per_host))
        with host.turn:
            for _ in range(_ATTEMPTS):
                self._wait_for(host)
                deadline = time.monotonic() + self._timeout
                response = fetch_headers(self._client, url, headers, deadline)
                pause = _pause_asked_by(response)
                host.note(pause)
                if pause is None or host.wants_no_more:
                    break
        return response

    def close(self) -> None:
        """End all waiting, so that an interrupted command need not sit out a pause."""
        self._stopped.set()

    def _wait_for(self, host: _Host) -> None:
        while not host.wants_no_more and not self._stopped.is_set():
            if host.pause_left <= 0:
                return
            self._stopped.wait(host.pause_left)
        raise failure(Code.TEMPORARY_FAIL, "Not checked: its host asked for fewer requests.")


def _pause_asked_by(response: Response) -> float | None:
    """In seconds. See RFC 6585 §4 and RFC 9110 §10.2.3."""
    retry_after = response.headers.get("retry-after", "")
    is_busy = response.status_code == HTTPStatus.SERVICE_UNAVAILABLE and retry_after
    if response.status_code != HTTPStatus.TOO_MANY_REQUESTS and not is_busy:
        return None
    try:
        return float(Retry().parse_retry_after(retry_after))
    except (InvalidHeader, ValueError, OverflowError):
        return _USUAL_PAUSE_SECONDS


def check_all(
    urls: Iterable[str], check: Callable[[str], LinkCheck], *, jobs: int, per_host: int
) -> Iterator[tuple[str, LinkCheck]]:
    """Each URL as it is done. Hosts take turns, so that a slow one does not hold every thread."""
    waiting: defaultdict[tuple[str, int], deque[str]] = defaultdict(deque)
    for url in urls:
        waiting[host_and_port(url)].append(url)
    # A host stands here once for each further request that it may be sent.
    turns = deque(host for _ in range(per_host) for host in waiting)
    running: dict[Future[LinkCheck], str] = {}
    threads = ThreadPoolExecutor(jobs)
    try:
        while turns or running:
            while turns and len(running) < jobs:
                if queue := waiting[turns.popleft()]:
                    url = queue.popleft()
                    running[threads.submit(check, url)] = url
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                url = running.pop(future)
                turns.append(host_and_port(url))
                yield url, future.result()
    finally:
        threads.shutdown(wait=False)
