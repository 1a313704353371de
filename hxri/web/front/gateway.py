"""The WSGI layer in front of Flask: read the exchange, try the quick path, log and count.

Bodies and headers that Flask, left to itself, would answer with a 500.
"""

import logging
import time
from collections.abc import Callable, Iterable
from io import BytesIO
from typing import IO, Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from flask import Request
from werkzeug.http import parse_date

from hxri.resolver import Resolver
from hxri.settings.schema import Settings
from hxri.web.front.exchange import ExchangeReader, HTTPExchange
from hxri.web.front.metrics import Metrics
from hxri.web.front.quick_path import Headers, QuickPath

_DATE_HEADERS = ("HTTP_IF_MODIFIED_SINCE", "HTTP_IF_UNMODIFIED_SINCE", "HTTP_IF_RANGE")
_CHUNK_READING_SECONDS = 0.25  # of processor time
_PIECE_BYTES = 512

access_log = logging.getLogger("hxri.access")

_FOUND = "302 FOUND"


class Gateway:
    def __init__(self, flask: WSGIApplication, resolver: Resolver, metrics: Metrics | None) -> None:
        self._flask = flask
        self._resolver = resolver
        self._metrics = metrics
        self._reader = ExchangeReader(resolver.settings)
        self._largest_body = largest_body(resolver.settings)
        self._quick_path = QuickPath(resolver)

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        started = time.perf_counter()
        read_chunked_body(environ, self._largest_body)
        exchange = self._reader.read(environ)
        self._resolver.keep_up()
        method, accept = environ["REQUEST_METHOD"], environ.get("HTTP_ACCEPT", "")
        if method in ("GET", "HEAD") and (headers := self._quick_path.redirect(exchange, accept)):
            start_response(_FOUND, headers)
            self._report(exchange, method, _FOUND, started)
            return ()

        def observed(status: str, headers: Headers, error: Any = None) -> Callable[[bytes], object]:
            self._report(exchange, method, status, started)
            return start_response(status, headers, error)

        generation = self._resolver.generation
        drop_impossible_dates(environ)
        body = self._flask(environ, observed)
        if exchange.redirected:
            self._quick_path.learn(exchange, accept, exchange.redirected, generation)
            exchange.redirected = None  # the exchange lasts until the client has read the response
        return body

    def _report(
        self, exchange: HTTPExchange, method: str, status_line: str, started: float
    ) -> None:
        status, seconds = int(status_line[:3]), time.perf_counter() - started
        if self._metrics:
            self._metrics.record(exchange, status, seconds)
        if self._resolver.settings.server.access_log and access_log.isEnabledFor(logging.INFO):
            resolution = exchange.resolutions[0] if len(exchange.resolutions) == 1 else None
            fields = {
                "client": exchange.address,
                "method": method,
                "target": f"/{exchange.target}",
                "status": status,
                "code": resolution and resolution.code,
                "sources": resolution and resolution.sources,
                "ms": round(seconds * 1000, 2),
            }
            # Not info(), which would search the stack for a caller that is always this one.
            record = logging.LogRecord(access_log.name, logging.INFO, "", 0, status_line, (), None)
            record.fields = fields
            access_log.handle(record)


def largest_body(settings: Settings) -> int:
    """In bytes. A form's encoding can triple the size of a pasted descriptor."""
    return 3 * settings.limits.descriptor_bytes + 65_536


class InMemoryRequest(Request):
    def _get_file_stream(self, *args: Any, **kwargs: Any) -> IO[bytes]:
        """Werkzeug's hook for uploads. Its default needs a temporary folder with room in it."""
        return BytesIO()


def drop_impossible_dates(environ: WSGIEnvironment) -> None:
    """Werkzeug ignores an invalid date (RFC 9110 section 13.1.3), unless a number overflows."""
    for header in _DATE_HEADERS:
        try:
            parse_date(environ.get(header))
        except OverflowError:
            del environ[header]
            environ.pop("HTTP_RANGE", None)  # without its condition, it could get a stale part


def read_chunked_body(environ: WSGIEnvironment, limit: int) -> None:
    """Give a chunked body a Content-Length, which is over `limit` if the body is.

    gunicorn raises errors of its own for malformed chunks. Flask would turn them into a 500. From
    here they reach gunicorn, which answers 400 and closes the connection.
    """
    if "HTTP_TRANSFER_ENCODING" in environ and environ.get("wsgi.input_terminated"):
        body = _read_cheaply(environ["wsgi.input"], limit)
        environ["wsgi.input"] = BytesIO(body or b"")
        environ["CONTENT_LENGTH"] = str(limit + 1 if body is None else len(body))
        del environ["HTTP_TRANSFER_ENCODING"]


def _read_cheaply(stream: IO[bytes], limit: int) -> bytes | None:
    """None for a body that is too long, or is cut into so many chunks that it is slow to read."""
    body, give_up = bytearray(), time.thread_time() + _CHUNK_READING_SECONDS
    while piece := stream.read(_PIECE_BYTES):
        body += piece
        if len(body) > limit or time.thread_time() > give_up:
            return None
    return bytes(body)
