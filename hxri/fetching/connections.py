"""urllib3 connections that obey the address guard, a deadline and a byte budget.

A socket timeout applies to each read, so a server that drips bytes never trips it. Here the
timeout is set to the time left before every read.
"""

import http.client
import io
import socket
import threading
import time
from concurrent.futures import Future
from contextvars import ContextVar
from dataclasses import dataclass
from ipaddress import ip_address
from typing import Any

from urllib3.connection import HTTPConnection, HTTPSConnection
from urllib3.connectionpool import HTTPConnectionPool, HTTPSConnectionPool

from hxri.budget import check_time
from hxri.fetching.guard import Address, AddressGuard
from hxri.fetching.response_head import read_head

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
