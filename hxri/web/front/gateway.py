"""The WSGI layer in front of Flask: read the exchange, try the quick path, log and count."""

import logging
import time
from collections.abc import Callable, Iterable
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from hxri.resolver import Resolver
from hxri.web.front.exchange import ExchangeReader, HTTPExchange
from hxri.web.front.headers import Headers
from hxri.web.front.incoming import drop_impossible_dates, largest_body, read_chunked_body
from hxri.web.front.metrics import Metrics
from hxri.web.front.quick_path import QuickPath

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
