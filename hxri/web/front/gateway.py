"""The WSGI layer in front of Flask: read the exchange, replay what can be, log and count."""

import logging
import time
from collections.abc import Callable, Iterable
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from hxri.resolver import Resolver
from hxri.web.front.exchange import ExchangeReader, HTTPExchange
from hxri.web.front.incoming import drop_impossible_dates, largest_body, read_chunked_body
from hxri.web.front.metrics import Metrics
from hxri.web.front.replay import Headers, Replays

access_log = logging.getLogger("hxri.access")


class Gateway:
    def __init__(self, flask: WSGIApplication, resolver: Resolver, metrics: Metrics | None) -> None:
        self._flask = flask
        self._resolver = resolver
        self._metrics = metrics
        self._reader = ExchangeReader(resolver.settings)
        self._largest_body = largest_body(resolver.settings)
        self._replays = Replays(resolver.memory_share)

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        started = time.perf_counter()
        read_chunked_body(environ, self._largest_body)
        exchange = self._reader.read(environ)
        self._resolver.keep_up()
        generation = self._resolver.generation
        method = environ["REQUEST_METHOD"]
        key = (
            exchange.target,
            environ.get("HTTP_ACCEPT", ""),
            exchange.base_url,
            exchange.knows_host,
        )

        if method == "GET" and (replay := self._replays.find(key, generation)):
            exchange.route, exchange.resolutions = replay.route, replay.resolutions
            start_response(replay.status, replay.headers)
            self._report(exchange, method, replay.status, started)
            return (replay.body,)

        sent: list[tuple[str, Headers]] = []

        def observed(status: str, headers: Headers, error: Any = None) -> Callable[[bytes], object]:
            sent.append((status, headers))
            self._report(exchange, method, status, started)
            return start_response(status, headers, error)

        drop_impossible_dates(environ)
        body = self._flask(environ, observed)
        if method != "GET" or exchange.repeatable_until <= time.time():
            return body
        try:
            whole = b"".join(body)
        finally:
            getattr(body, "close", lambda: None)()
        self._replays.keep(key, generation, exchange, *sent[-1], whole)
        return (whole,)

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
