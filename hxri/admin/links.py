"""`hxri links`: finding the zones' destinations, and checking them without burdening a host."""

import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from http import HTTPStatus
from typing import NamedTuple

from requests import Response
from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry

from hxri.fetching.destinations import LinkCheck, fetch_headers
from hxri.fetching.http_client import HttpClient
from hxri.identifiers.qxri import short_name
from hxri.identifiers.uris import host_and_port, web_url
from hxri.resolution.status import Code, failure
from hxri.selection.patterns import PLACEHOLDER
from hxri.zones.model import NameRecord, Role

_ATTEMPTS = 3
_USUAL_PAUSE_SECONDS = 2
_LONGEST_PAUSE_SECONDS = 60
_MOST_REFUSALS_IN_A_ROW = 20


class Use(NamedTuple):
    """One place where a destination stands in the zones."""

    name: str
    key: str  # where in the name's entry the URL stands

    def tolerates(self, error_status: int | None) -> bool:
        """Return whether this status is to be expected, because the URL is not a page."""
        if self.key == "delegate":  # it is only the start of the URLs that get asked for
            return error_status in (400, 403, 404, 405)
        return self.key == "openid" and error_status in (400, 405)


@dataclass(frozen=True, slots=True)
class Destinations:
    """The URLs that the zones send people to, and which names do."""

    uses: dict[str, list[Use]]  # by URL, without its fragment
    skipped: list[str]  # links that cannot be fetched


def destinations_of(records: Iterable[NameRecord], public_url: str | None) -> Destinations:
    """Return each web URL that the names lead to, with its uses, and the links that were skipped.

    Those are the links of other schemes, patterns with no example, and without a `public_url` the
    pages of this server.
    """
    uses: dict[str, list[Use]] = {}
    skipped = []
    for record in records:
        for key, link in dict.fromkeys(_links_of(record)):
            is_own_page = link.startswith("/")
            url = web_url(public_url + link[1:] if is_own_page and public_url else link)
            if url and not PLACEHOLDER.search(link):
                uses.setdefault(url.partition("#")[0], []).append(Use(short_name(record.name), key))
            else:
                skipped.append(link)
    return Destinations(uses, skipped=list(dict.fromkeys(skipped)))


def _links_of(record: NameRecord) -> Iterator[tuple[str, str]]:
    """Yield each link that visitors to a name can be given, after the key that it stands in."""
    for use in record.urls():
        is_own_successor = use.role is Role.SUCCESSOR and not use.rule
        if record.is_live or (is_own_successor and record.retirement):
            yield use.key, use.example or use.url


class _Host:
    """The turns at one host, and the pause that it has asked for."""

    def __init__(self, requests_at_once: int) -> None:
        self.turn = threading.Semaphore(requests_at_once)
        self._lock = threading.Lock()
        self._resumes_at = 0.0
        self._refusals_in_a_row = 0

    @property
    def pause_left(self) -> float:
        """The seconds until the host may be asked again."""
        return self._resumes_at - time.monotonic()

    @property
    def wants_no_more(self) -> bool:
        """Whether it has asked for too long a pause, or has refused too often."""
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
        """Sit out the host's pause, or raise ResolutionError if it is not to be asked again."""
        while not host.wants_no_more and not self._stopped.is_set():
            if host.pause_left <= 0:
                return
            self._stopped.wait(host.pause_left)
        raise failure(Code.TEMPORARY_FAIL, "Not checked: its host asked for fewer requests.")


def _pause_asked_by(response: Response) -> float | None:
    """Return the seconds to wait if the answer is a refusal (RFC 6585 §4, RFC 9110 §10.2.3)."""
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
    """Yield each URL with its check, as that ends. Hosts take turns, so none holds every thread."""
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
