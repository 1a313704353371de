"""Making one HTTP GET, and working out where its response redirects.

A request carries nothing of the visitor's, and nothing is remembered from one to the next.
"""

import re
import ssl
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.parse import urljoin

import certifi
import requests
import urllib3
from requests import Response
from requests.adapters import HTTPAdapter
from requests.structures import CaseInsensitiveDict
from requests_cache.models.response import CachedResponse

from hxri.descriptors.model import LONGEST_URL
from hxri.fetching.connections import (
    BarredAddressError,
    GuardedPool,
    GuardedTlsPool,
    ResponseTooLargeError,
    Transfer,
    current_transfer,
    open_sockets,
)
from hxri.fetching.guard import AddressGuard
from hxri.identifiers.uris import escape_illegal, web_url
from hxri.resolution.status import Code, failure
from hxri.text import clip
from hxri.version import VERSION

_HEADERS = {"User-Agent": f"hxri-resolver/{VERSION}", "Accept-Encoding": "gzip"}
_CHUNK_BYTES = 64 * 1024
_DISCARD_SECONDS = 0.05
_FRAMING_BYTES = 128 * 1024  # for headers and chunk sizes, on top of the body's limit
_FAILURES = (requests.RequestException, urllib3.exceptions.HTTPError, OSError, ValueError)

# It is called with an empty chunk once the headers are in, and then with each chunk of the body.
# It returns True to leave the rest unread.
BodyWatcher = Callable[[Response, bytes], bool]

# A 300's Location is the server's preferred choice, and may be followed (RFC 9110 §15.4.1).
_REDIRECT_STATUSES = (300, 301, 302, 303, 307, 308)
_UP_TO_THE_PATH = re.compile(r"(?:https?:)?//[^/?#]*", re.IGNORECASE)


class HttpClient:
    """Makes GETs to addresses that `guard` permits, for bodies of at most `max_bytes`.

    It keeps connections open for reuse, and trusts the authorities in `ca_file` beside the usual
    ones. requests-cache's CachedSession is not used, since that keeps cookies, reads .netrc and
    reads a body of any size.

    Each of `threads` may keep a connection to the same server. urllib3 has no limit for all servers
    together, so the idle connections are dropped once two are open for each thread. With those that
    are being opened, that makes at most three.
    """

    def __init__(
        self, guard: AddressGuard, *, max_bytes: int, threads: int, ca_file: Path | None = None
    ) -> None:
        self._guard = guard
        self._max_bytes = max_bytes
        self._most_sockets = 2 * threads
        self._adapter = _GuardedAdapter(ca_file, threads)

    def close(self) -> None:
        """Close the idle connections. Fetches that are under way go on."""
        self._adapter.close()

    def get(
        self,
        url: str,
        headers: Mapping[str, str],
        deadline: float,
        *,
        want_body: bool = True,
        has_read_enough: BodyWatcher | None = None,
    ) -> CachedResponse:
        """GET `url`, and return the response with its body read. No redirect is followed.

        The body is empty unless `want_body` is set and the status is 2xx, and `has_read_enough` can
        cut it short. Raises ResolutionError if the fetch fails, or has not finished by `deadline`
        on the monotonic clock.
        """
        if len(open_sockets) >= self._most_sockets:
            self.close()
        transfer = Transfer(
            guard=self._guard, deadline=deadline, bytes_left=self._max_bytes + _FRAMING_BYTES
        )
        token = current_transfer.set(transfer)
        try:
            with self._send(url, headers, transfer) as response:
                if want_body:  # A descriptor may be cached, and a cookie must not be.
                    response.headers.pop("set-cookie", None)
                body = b""
                if want_body and response.status_code < 300:
                    body = self._read_body(response, has_read_enough)
                else:
                    _discard_body(response, transfer)
                return CachedResponse(
                    url=url,
                    status_code=response.status_code,
                    headers=response.headers,
                    content=body,
                )
        except BarredAddressError:
            message = f"{url} is at a private address, which fetch.allow_private does not list."
            raise failure(Code.NETWORK_ERROR, message) from None
        except ResponseTooLargeError:
            message = f"The answer of {url} is larger than {self._max_bytes} bytes."
            raise failure(Code.LIMIT_EXCEEDED, message) from None
        except _FAILURES as error:
            cause = _root_cause(error)
            if isinstance(cause, TimeoutError) or time.monotonic() >= deadline:
                raise failure(Code.TIMEOUT_ERROR, f"{url} did not answer in time.") from None
            message = f"{url} could not be fetched: {_describe_failure(cause)}."
            raise failure(Code.NETWORK_ERROR, message) from None
        finally:
            current_transfer.reset(token)

    def _send(self, url: str, headers: Mapping[str, str], transfer: Transfer) -> Response:
        """Send the request, a second time if a reused connection turns out to be closed."""
        request = requests.PreparedRequest()
        request.method = "GET"
        request.url = url  # not prepare_url, which would rewrite escapes and dot segments
        request.prepare_headers({**_HEADERS, **headers})
        if "@" in url:
            request.prepare_auth(None)
        try:
            return self._adapter.send(request, stream=True, timeout=transfer.time_left())
        except requests.ConnectionError:
            if transfer.opened_connection:
                raise
        # The server closed an idle connection just as it was being reused.
        return self._adapter.send(request, stream=True, timeout=transfer.time_left())

    def _read_body(self, response: Response, has_read_enough: BodyWatcher | None) -> bytes:
        """Return the unpacked body, or raise ResponseTooLargeError if that is over the limit."""
        if has_read_enough and has_read_enough(response, b""):
            return b""
        body = bytearray()
        while chunk := response.raw.read1(_CHUNK_BYTES, decode_content=True):
            body += chunk
            if has_read_enough and has_read_enough(response, chunk):
                break
            if len(body) > self._max_bytes:
                raise ResponseTooLargeError
        return bytes(body)


def redirect_target(url: str, response: Response) -> str | None:
    """Return the absolute URL to which the response from `url` redirects, or None."""
    location = response.headers.get("location")
    if location and response.status_code in _REDIRECT_STATUSES:
        return absolute_url(url, location)
    return None


def absolute_url(base: str, location: str) -> str:
    """Return a Location header's value as an absolute URL, without its fragment.

    `location` holds one byte in each character, as a header does. Raises ResolutionError if it is
    too long, or is not an http or https URL.
    """
    if len(location) > LONGEST_URL:
        message = f"{base} redirects to a URL of more than {LONGEST_URL} characters."
        raise failure(Code.LIMIT_EXCEEDED, message)
    try:
        url = web_url(urljoin(base, _decode_location(location)))
    except ValueError:
        url = None
    if url is None:
        message = f"{base} redirects to {clip(location)!r}, which is not an http or https URL."
        raise failure(Code.UNEXPECTED_RESPONSE, message)
    return url.partition("#")[0]


def _decode_location(location: str) -> str:
    """Turn a Location's raw bytes into text: UTF-8 in the host, and percent-escapes elsewhere."""
    found = _UP_TO_THE_PATH.match(location)
    start = found[0] if found else ""
    rest = location.removeprefix(start)
    return start.encode("latin-1").decode() + escape_illegal(rest, "latin-1")


class _GuardedAdapter(HTTPAdapter):
    """A requests adapter that uses the guarded connections, and one TLS context for them all."""

    def __init__(self, ca_file: Path | None, threads: int) -> None:
        self._tls = ssl.create_default_context(cafile=certifi.where())
        # Python 3.13 sets this flag, which refuses a CA made by a plain `openssl req -x509`.
        self._tls.verify_flags &= ~ssl.VERIFY_X509_STRICT
        self._tls.set_alpn_protocols(["http/1.1"])
        if ca_file:
            self._tls.load_verify_locations(ca_file)
        super().__init__(pool_connections=32, pool_maxsize=threads)

    def init_poolmanager(self, *args: Any, **kwargs: Any) -> None:
        super().init_poolmanager(*args, **kwargs, ssl_context=self._tls)
        self.poolmanager.pool_classes_by_scheme = {"http": GuardedPool, "https": GuardedTlsPool}

    def build_response(self, req: requests.PreparedRequest, resp: Any) -> Response:
        """Wrap urllib3's response, without collecting cookies or guessing an encoding."""
        response = Response()
        response.status_code = resp.status
        response.headers = CaseInsensitiveDict(resp.headers)
        response.raw = resp
        return response

    def cert_verify(self, *args: Any, **kwargs: Any) -> None:
        """Do nothing, since the TLS context verifies.

        The base class would reload the CA bundle for each connection.
        """


def _discard_body(response: Response, transfer: Transfer) -> None:
    """Read and drop a short body that comes at once, so that the connection can be reused."""
    transfer.deadline = min(transfer.deadline, time.monotonic() + _DISCARD_SECONDS)
    with suppress(ResponseTooLargeError, *_FAILURES):
        response.raw.read(_CHUNK_BYTES, decode_content=False)


def _root_cause(error: BaseException) -> BaseException:
    """Return the error that says what happened, from inside those of requests and urllib3."""
    while not isinstance(error, TimeoutError):
        inner = error.__cause__ if error.__suppress_context__ else error.__context__
        if inner is None:
            break
        error = inner
    return error


def _describe_failure(cause: BaseException) -> str:
    if isinstance(cause, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({cause.verify_message}); see fetch.ca_file"
    # These quote what the server sent, which may be a private service's greeting.
    if isinstance(cause, HTTPException | ValueError) and not isinstance(cause, OSError):
        return "its answer is not valid HTTP"
    return clip(getattr(cause, "strerror", None) or str(cause) or type(cause).__name__)
