"""urllib3 connections that obey the address guard, a deadline and a limit on bytes.

The caller puts its limits in `current_transfer`, since urllib3 cannot pass them down. Then:

- A connection looks the host up itself, and connects only to an address that the guard permits.
- Each read counts its bytes, and has the time that is left as its timeout. A fixed timeout would
  never stop a server that drips bytes.
- The status line and headers are read as browsers read them, and tidied for http.client. By itself
  that refuses more than 100 headers, loses every header after a malformed line, joins repeated ones
  with commas, and takes 103 Early Hints for the response.
"""

import http.client
import io
import re
import socket
import threading
import time
from concurrent.futures import Future
from contextvars import ContextVar
from dataclasses import dataclass
from http.client import HTTPException
from ipaddress import ip_address
from typing import IO, Any
from weakref import WeakSet

from urllib3.connection import HTTPConnection, HTTPSConnection
from urllib3.connectionpool import HTTPConnectionPool, HTTPSConnectionPool

from hxri.budget import check_time
from hxri.fetching.guard import Address, AddressGuard

# These are lists, so repeated lines are joined (RFC 9110 §5.3).
_LIST_HEADERS = ("cache-control", "connection", "content-encoding", "vary")
# These say where the body ends. Proxies repeat them, which does no harm while they agree.
_FRAMING_HEADERS = ("content-length", "transfer-encoding")
# These have one value, and the first line counts (RFC 9111 §4.2.1 and §5.1).
_SINGLE_HEADERS = ("age", "date", "etag", "expires", "last-modified", "location", "x-xrds-location")
# These are read only when a destination is checked.
_LINK_CHECK_HEADERS = ("content-location", "retry-after", "set-cookie", "x-xri-canonical")
_KEPT_HEADERS = frozenset(
    (*_LIST_HEADERS, *_FRAMING_HEADERS, *_SINGLE_HEADERS, *_LINK_CHECK_HEADERS, "content-type")
)

# A browser must keep at least this much (RFC 6265 §6.1), and it fits http.client's limits.
_MOST_COOKIES = 50
_LONGEST_COOKIE = 4096

_INTERIM_STATUS = re.compile(rb"HTTP/\S+\s+1\d\d\b")
_LINE_ENDS = (b"\r\n", b"\n")

# A look-up cannot be cancelled, so those that outlive their callers have to be bounded.
_LOOKUP_SLOTS = threading.BoundedSemaphore(64)
_MOST_ADDRESSES_TRIED = 4

# The sockets of this process's connections, idle or in use. A connection that closes drops its own.
open_sockets: WeakSet[socket.socket] = WeakSet()


class BarredAddressError(Exception):
    """The host has no address that the guard permits."""


class ResponseTooLargeError(Exception):
    """The response has more bytes than are allowed."""


@dataclass(slots=True)
class Transfer:
    """The limits on the request that this thread is making, and what it has used of them."""

    guard: AddressGuard
    deadline: float
    bytes_left: int
    opened_connection: bool = False

    def time_left(self) -> float:
        """Return the seconds until the deadline, or raise TimeoutError if it has passed."""
        left = self.deadline - time.monotonic()
        if left <= 0:
            raise TimeoutError
        return left


current_transfer: ContextVar[Transfer] = ContextVar("current_transfer")


class _MeteredReader(io.RawIOBase):
    """Reads a socket within the current transfer's deadline and bytes."""

    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._file = connection.makefile("rb", buffering=0)  # keeps the socket open for us
        self._transfer = current_transfer.get()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int | None:
        check_time()  # a response in tiny chunks or packets is slow to read
        self._connection.settimeout(self._transfer.time_left())
        count = self._file.readinto(buffer)
        self._transfer.bytes_left -= count or 0
        if self._transfer.bytes_left < 0:
            raise ResponseTooLargeError
        return count

    def close(self) -> None:
        self._file.close()
        super().close()


class _MeteredResponse(http.client.HTTPResponse):
    """An http.client response that is read through a _MeteredReader."""

    def __init__(self, sock: socket.socket, *args: Any, **kwargs: Any) -> None:
        super().__init__(sock, *args, **kwargs)
        unmetered, self.fp = self.fp, io.BufferedReader(_MeteredReader(sock))
        unmetered.close()

    def begin(self) -> None:
        """Let http.client parse a tidied head, and then read the body from the socket."""
        stream = self.fp
        self.fp = io.BufferedReader(io.BytesIO(_read_head(stream)))
        try:
            super().begin()
        finally:
            self.fp = stream


class _GuardedConnection(HTTPConnection):
    """An HTTP connection to an address that the guard permits.

    urllib3 has no public hook between looking a host up and connecting, so this does both.
    """

    response_class = _MeteredResponse

    def __init__(self, host: str, *args: Any, **kwargs: Any) -> None:
        super().__init__(host, *args, **kwargs)
        # `self.host` drops a final dot, which is what keeps search domains from being tried.
        self._host_as_written = host

    def connect(self) -> None:
        self.sock = _connect(self._host_as_written, self.port)
        open_sockets.add(self.sock)


class _GuardedTlsConnection(_GuardedConnection, HTTPSConnection):
    """An HTTPS connection to an address that the guard permits."""

    def connect(self) -> None:
        """Connect and shake hands. The TLS context checks the certificate and the host's name."""
        assert self.ssl_context is not None  # the adapter gives its context to every pool
        super().connect()
        self.sock = self.ssl_context.wrap_socket(self.sock, server_hostname=self.host)
        open_sockets.add(self.sock)  # in place of the plain one
        self.is_verified = True


class GuardedPool(HTTPConnectionPool):
    """A urllib3 pool of HTTP connections that obey `current_transfer`."""

    ConnectionCls = _GuardedConnection


class GuardedTlsPool(HTTPSConnectionPool):
    """A urllib3 pool of HTTPS connections that obey `current_transfer`."""

    ConnectionCls = _GuardedTlsConnection


def _connect(host: str, port: int) -> socket.socket:
    """Return a socket to the first of the host's permitted addresses that answers.

    It connects by address, since a second look-up could give one that the guard has not seen.
    """
    transfer = current_transfer.get()
    transfer.opened_connection = True
    addresses = _look_up_addresses(host, port, transfer)
    permitted = [address for address in addresses if transfer.guard.permits(host, address, port)]
    permitted = permitted[:_MOST_ADDRESSES_TRIED]
    error: Exception = BarredAddressError()
    for tried, address in enumerate(permitted):
        share = transfer.time_left() / (len(permitted) - tried)
        try:
            connection = socket.create_connection((str(address), port), share)
        except OSError as failure:
            error = failure
        else:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            # The ssl module applies this to the handshake as a whole.
            connection.settimeout(max(transfer.deadline - time.monotonic(), 0.001))
            return connection
    raise error


def _look_up_addresses(host: str, port: int, transfer: Transfer) -> list[Address]:
    """Return the host's IP addresses. The look-up runs on a thread, so that it can time out."""
    try:
        return [ip_address(host.strip("[]"))]
    except ValueError:
        found: Future[list[Address]] = Future()

    def look_up() -> None:
        try:
            records = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
            found.set_result([ip_address(record[4][0]) for record in records])
        except (OSError, ValueError) as error:
            found.set_exception(OSError(f"its host name was not found ({error})"))
        finally:
            _LOOKUP_SLOTS.release()

    if not _LOOKUP_SLOTS.acquire(timeout=transfer.time_left()):
        raise TimeoutError
    threading.Thread(target=look_up, name="hxri-dns", daemon=True).start()
    return found.result(transfer.time_left())


def _read_head(stream: IO[bytes]) -> bytes:
    """Read the final response's status line and headers, and return them tidied.

    Interim responses are skipped. Only the headers that this package uses are kept, each on one
    line, or on one for each cookie.
    """
    while True:
        status_line = stream.readline()
        if status_line in _LINE_ENDS:
            continue  # left over from the previous response on this connection
        if not status_line.startswith(b"HTTP/"):
            return status_line  # http.client will say what is wrong with it
        headers = _read_headers(stream)
        if not _INTERIM_STATUS.match(status_line):
            break
    if "transfer-encoding" in headers:
        headers.pop("content-length", None)  # RFC 9112 §6.3
    cookies = headers.pop("set-cookie", [])[:_MOST_COOKIES]
    lines = [f"{name}: {_combine(name, values)}\r\n" for name, values in headers.items()]
    lines += [f"set-cookie: {cookie}\r\n" for cookie in cookies if len(cookie) <= _LONGEST_COOKIE]
    return status_line + "".join(lines).encode("latin-1") + b"\r\n"


def _read_headers(stream: IO[bytes]) -> dict[str, list[str]]:
    """Read up to the blank line, and return the values of each kept header by lower-case name."""
    headers: dict[str, list[str]] = {}
    for line in _unfolded_lines(stream):
        name, _, value = line.decode("latin-1").partition(":")
        name = name.rstrip(" \t").lower()
        # RFC 9110 §5.5. A bare strip() would also cut the last byte off some UTF-8 characters.
        value = value.replace("\r", " ").replace("\0", " ").strip(" \t")
        if name in _KEPT_HEADERS and (value or name == "expires"):  # an empty Expires means expired
            headers.setdefault(name, []).append(value)
    return headers


def _unfolded_lines(stream: IO[bytes]) -> list[bytearray]:
    """Read the header lines, joining each that starts with a space to the last (RFC 9112 §5.2)."""
    lines: list[bytearray] = []
    for line in stream:
        if line in _LINE_ENDS:
            return lines
        if not line.endswith(b"\n"):
            raise HTTPException("the connection closed in the middle of a header")
        if lines and line.startswith((b" ", b"\t")):
            lines[-1] += b" " + line.strip()
        else:
            lines.append(bytearray(line.strip()))
    return lines


def _combine(name: str, values: list[str]) -> str:
    """Return the one value that stands for a header's repeated lines."""
    if name in _LIST_HEADERS:
        return ", ".join(values)
    if name in _FRAMING_HEADERS:
        members = dict.fromkeys(member.strip().lower() for member in ",".join(values).split(","))
        if name == "content-length" and len(members) > 1:
            raise HTTPException("its Content-Length headers disagree")
        return ", ".join(members)
    if name == "content-type":
        return values[-1]  # as in the Fetch standard
    return values[0]
