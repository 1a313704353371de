"""Prometheus metrics. With PROMETHEUS_MULTIPROC_DIR set, they add up across workers."""

import os

from hxri.web.visit import Visit

_BUCKETS = (0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10)


class Metrics:
    def __init__(self) -> None:
        # Imported late: the library reads its environment variable when it is first imported.
        from prometheus_client import CollectorRegistry, Counter, Histogram

        self._registry = registry = CollectorRegistry()
        self._requests = Counter(
            "hxri_requests", "HTTP requests", ("route", "status"), registry=registry
        )
        self._seconds = Histogram(
            "hxri_request_seconds", "Time to answer", buckets=_BUCKETS, registry=registry
        )
        self._resolutions = Counter(
            "hxri_resolutions", "Resolutions, by XRI status code", ("code",), registry=registry
        )
        self._hops = Counter(
            "hxri_hops", "Descriptors sought, by their source", ("source",), registry=registry
        )

    def record(self, visit: Visit, status: int, seconds: float) -> None:
        self._requests.labels(visit.route, status).inc()
        self._seconds.observe(seconds)
        for outcome in visit.outcomes:
            self._resolutions.labels(outcome.code).inc()
            for source in set(outcome.sources):
                self._hops.labels(source).inc(outcome.sources.count(source))

    def exposition(self) -> bytes:
        from prometheus_client import CollectorRegistry, generate_latest, multiprocess

        if "PROMETHEUS_MULTIPROC_DIR" not in os.environ:
            return generate_latest(self._registry)
        registry = CollectorRegistry()
        multiprocess.MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
        return generate_latest(registry)
