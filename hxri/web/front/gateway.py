"""The WSGI middleware that every request passes: the quick path or Flask, then log and count.

It first rewrites a short link into the name's own. It also deals with the few bodies and
headers that Flask would answer with a 500.
"""

import logging
import time
from collections.abc import Callable, Iterable
from io import BytesIO
from typing import IO, Any
from urllib.parse import unquote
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
_LONGEST_AGENT = 512
_PIECE_BYTES = 512

access_log = logging.getLogger("hxri.access")


class Gateway:
    """A WSGI application that redirects known links itself, and passes the rest to `flask`."""

    def __init__(self, flask: WSGIApplication, resolver: Resolver, metrics: Metrics | None) -> None:
        self._flask = flask
        self._resolver = resolver
        self._metrics = metrics
        self._reader = ExchangeReader(resolver.settings)
        self._largest_body = largest_body(resolver.settings)
        self._quick_path = QuickPath(resolver)
        self._short_links = resolver.short_links

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        started = time.perf_counter()
        _read_chunked_body(environ, self._largest_body)
        exchange = self._reader.read(environ)
        if self._short_links and (link := self._short_links.expand(exchange.target)):
            exchange.target = link
            environ["PATH_INFO"] = "/" + unquote(link.partition("?")[0], "latin-1")
        self._resolver.refresh()
        method, accept = environ["REQUEST_METHOD"], environ.get("HTTP_ACCEPT", "")
        if method in ("GET", "HEAD") and (redirect := self._quick_path.redirect(exchange, accept)):
            start_response(*redirect)
            self._log_and_count(exchange, environ, redirect[0], started)
            return ()

        def report_and_start_response(
            status: str, headers: Headers, error: Any = None
        ) -> Callable[[bytes], object]:
            self._log_and_count(exchange, environ, status, started)
            return start_response(status, headers, error)

        generation = self._resolver.generation
        _drop_overflowing_dates(environ)
        body = self._flask(environ, report_and_start_response)
        if exchange.redirected:
            self._quick_path.learn(exchange, accept, exchange.redirected, generation)
            exchange.redirected = None  # the exchange lasts until the client has read the response
        return body

    def _log_and_count(
        self, exchange: HTTPExchange, environ: WSGIEnvironment, status_line: str, started: float
    ) -> None:
        """Add the request to the metrics and the access log, where those are turned on."""
        status, seconds = int(status_line[:3]), time.perf_counter() - started
        if self._metrics:
            self._metrics.record(exchange, status, seconds)
        if self._resolver.settings.server.access_log and access_log.isEnabledFor(logging.INFO):
            resolution = exchange.resolutions[0] if len(exchange.resolutions) == 1 else None
            fields = {
                "client": exchange.address,
                "method": environ["REQUEST_METHOD"],
                "target": f"/{exchange.target}",
                "status": status,
                "agent": environ.get("HTTP_USER_AGENT", "")[:_LONGEST_AGENT],
                "code": resolution and resolution.code,
                "sources": resolution and resolution.sources,
                "ms": round(seconds * 1000, 2),
            }
            # The record is made by hand, since info() would spend time searching the stack.
            record = logging.LogRecord(access_log.name, logging.INFO, "", 0, status_line, (), None)
            record.fields = fields
            access_log.handle(record)


def largest_body(settings: Settings) -> int:
    """Return the most bytes that a request's body may have.

    There must be room for a pasted descriptor, whose size a form's encoding can triple.
    """
    return 3 * settings.limits.descriptor_bytes + 65_536


class InMemoryRequest(Request):
    """A Flask request that keeps uploads in memory, and so needs no temporary folder."""

    def _get_file_stream(self, *args: Any, **kwargs: Any) -> IO[bytes]:
        return BytesIO()


def _drop_overflowing_dates(environ: WSGIEnvironment) -> None:
    """Remove conditional headers whose dates would make Werkzeug raise OverflowError.

    An invalid date is to be ignored (RFC 9110 §13.1.3), as Werkzeug does with all others.
    """
    for header in _DATE_HEADERS:
        try:
            parse_date(environ.get(header))
        except OverflowError:
            del environ[header]
            environ.pop("HTTP_RANGE", None)  # without its condition, it could get a stale part


def _read_chunked_body(environ: WSGIEnvironment, limit: int) -> None:
    """Read a chunked body into memory, and set a Content-Length, over `limit` if it is too long.

    gunicorn raises errors of its own for malformed chunks. Flask would turn them into a 500. From
    here they reach gunicorn, which answers 400 and closes the connection.
    """
    if "HTTP_TRANSFER_ENCODING" in environ and environ.get("wsgi.input_terminated"):
        body = _read_within_limits(environ["wsgi.input"], limit)
        environ["wsgi.input"] = BytesIO(body or b"")
        environ["CONTENT_LENGTH"] = str(limit + 1 if body is None else len(body))
        del environ["HTTP_TRANSFER_ENCODING"]


def _read_within_limits(stream: IO[bytes], limit: int) -> bytes | None:
    """Return the body, or None if it is too long or has so many chunks that it is slow to read."""
    body, give_up = bytearray(), time.thread_time() + _CHUNK_READING_SECONDS
    while piece := stream.read(_PIECE_BYTES):
        body += piece
        if len(body) > limit or time.thread_time() > give_up:
            return None
    return bytes(body)
