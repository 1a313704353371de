"""urllib3 connections that obey the address guard, a deadline and a byte budget.

A socket timeout applies to each read, so a server that drips bytes never trips it. Here the
timeout is set to the time left before every read.

Reading a response's status line and headers as browsers do, and tidying them for http.client.

By itself http.client refuses more than 100 headers, loses every header after a malformed line,
joins repeated ones with commas, and takes 103 Early Hints for the response.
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

from urllib3.connection import HTTPConnection, HTTPSConnection
from urllib3.connectionpool import HTTPConnectionPool, HTTPSConnectionPool

from hxri.budget import check_time
from hxri.fetching.guard import Address, AddressGuard

# Lists, whose lines add up (RFC 9110 §5.3).
_LISTS = ("cache-control", "connection", "content-encoding", "vary")
# These say where the body ends. Proxies repeat them, which does no harm while they agree.
_FRAMING = ("content-length", "transfer-encoding")
# Single values, of which the first counts (RFC 9111 §4.2.1 and §5.1).
_SINGLE = ("age", "date", "etag", "expires", "last-modified", "location", "x-xrds-location")
_OF_ENDPOINTS = ("content-location", "retry-after", "x-xri-canonical")
_NAMES_READ = frozenset((*_LISTS, *_FRAMING, *_SINGLE, *_OF_ENDPOINTS, "content-type"))

_INTERIM_STATUS = re.compile(rb"HTTP/\S+\s+1\d\d\b")
_LINE_ENDS = (b"\r\n", b"\n")

# A look-up cannot be cancelled, so those that outlive their callers have to be bounded.
_LOOKUPS = threading.BoundedSemaphore(64)
_MOST_ADDRESSES_TRIED = 4


class BarredAddressError(Exception):
    """The host has no address that the guard permits."""


class ResponseTooLargeError(Exception):
    """The response is over its byte budget."""


@dataclass(slots=True)
class Transfer:
    """The limits on the request that this thread is making, and what it has used of them."""

    guard: AddressGuard
    deadline: float
    bytes_left: int
    opened_connection: bool = False

    def time_left(self) -> float:
        left = self.deadline - time.monotonic()
        if left <= 0:
            raise TimeoutError
        return left


current_transfer: ContextVar[Transfer] = ContextVar("current_transfer")


class _MeteredReader(io.RawIOBase):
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
    def __init__(self, sock: socket.socket, *args: Any, **kwargs: Any) -> None:
        super().__init__(sock, *args, **kwargs)
        unmetered, self.fp = self.fp, io.BufferedReader(_MeteredReader(sock))
        unmetered.close()

    def begin(self) -> None:
        """Let http.client parse a tidied head, and then read the body from the socket."""
        stream = self.fp
        self.fp = io.BufferedReader(io.BytesIO(read_head(stream)))
        try:
            super().begin()
        finally:
            self.fp = stream


class _GuardedConnection(HTTPConnection):
    """urllib3 has no public hook between looking a host up and connecting, so this does both."""

    response_class = _MeteredResponse

    def __init__(self, host: str, *args: Any, **kwargs: Any) -> None:
        super().__init__(host, *args, **kwargs)
        # `self.host` drops a final dot, which is what keeps search domains from being tried.
        self._host_as_written = host

    def connect(self) -> None:
        self.sock = _connect(self._host_as_written, self.port)


class _GuardedTlsConnection(_GuardedConnection, HTTPSConnection):
    def connect(self) -> None:
        """The context checks the certificate and the host's name during the handshake."""
        assert self.ssl_context is not None  # the adapter gives its context to every pool
        super().connect()
        self.sock = self.ssl_context.wrap_socket(self.sock, server_hostname=self.host)
        self.is_verified = True


class GuardedPool(HTTPConnectionPool):
    ConnectionCls = _GuardedConnection


class GuardedTlsPool(HTTPSConnectionPool):
    ConnectionCls = _GuardedTlsConnection


def _connect(host: str, port: int) -> socket.socket:
    """Connect by address, since a second look-up could give one that the guard has not seen."""
    transfer = current_transfer.get()
    transfer.opened_connection = True
    addresses = _addresses(host, port, transfer)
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


def _addresses(host: str, port: int, transfer: Transfer) -> list[Address]:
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
            _LOOKUPS.release()

    if not _LOOKUPS.acquire(timeout=transfer.time_left()):
        raise TimeoutError
    threading.Thread(target=look_up, name="hxri-dns", daemon=True).start()
    return found.result(transfer.time_left())


def read_head(stream: IO[bytes]) -> bytes:
    """The head of the final response, with only the headers that are used, each on one line."""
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
    lines = [f"{name}: {_combine(name, values)}\r\n" for name, values in headers.items()]
    return status_line + "".join(lines).encode("latin-1") + b"\r\n"


def _read_headers(stream: IO[bytes]) -> dict[str, list[str]]:
    headers: dict[str, list[str]] = {}
    for line in _unfolded_lines(stream):
        name, _, value = line.decode("latin-1").partition(":")
        name = name.rstrip(" \t").lower()
        # RFC 9110 §5.5. A bare strip() would also cut the last byte off some UTF-8 characters.
        value = value.replace("\r", " ").replace("\0", " ").strip(" \t")
        if name in _NAMES_READ and (value or name == "expires"):  # an empty Expires means expired
            headers.setdefault(name, []).append(value)
    return headers


def _unfolded_lines(stream: IO[bytes]) -> list[bytearray]:
    """A line that starts with white space continues the one before it (RFC 9112 §5.2)."""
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
    if name in _LISTS:
        return ", ".join(values)
    if name in _FRAMING:
        members = dict.fromkeys(member.strip().lower() for member in ",".join(values).split(","))
        if name == "content-length" and len(members) > 1:
            raise HTTPException("its Content-Length headers disagree")
        return ", ".join(members)
    if name == "content-type":
        return values[-1]  # as in the Fetch standard
    return values[0]
