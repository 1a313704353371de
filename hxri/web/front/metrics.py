"""Prometheus metrics, added up across workers and kept apart from a host application's."""

from bisect import bisect_left
from collections.abc import Iterator
from functools import cache
from itertools import accumulate
from pathlib import Path

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import INF

from hxri.web.front.counters import Counters, Key
from hxri.web.front.exchange import HTTPExchange

_BOUNDS = (0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10.0, INF)
_BUCKETS = [("bucket", str(bound).replace("inf", "+Inf")) for bound in _BOUNDS]
_SECONDS = ("seconds",)
_DROPPED = ("log_lines_dropped",)
_COUNTERS = {
    "requests": ("HTTP requests", ("route", "status")),
    "resolutions": ("Resolutions, by XRI status code", ("code",)),
    "hops": ("Descriptors sought, by their source", ("source",)),
    "log_lines_dropped": ("Log lines that could not be written", ()),
}
# Dashboards depend on these labels, so they do not follow the names of the Flask endpoints.
_ROUTE_LABELS = {
    "api_reference.page": "api.reference",
    "forms.page": "identifiers.forms",
    "names.page": "pages.names",
    "robots.rules": "pages.robots",
}


def route_label(endpoint: str | None) -> str:
    """Return a Flask endpoint's `route` label, by default its own name. For None it is "other"."""
    if endpoint is None:
        return "other"
    return _ROUTE_LABELS.get(endpoint, endpoint)


class Metrics(Collector):
    """Counts requests, resolutions and hops, and reports the totals of all workers."""

    def __init__(self, folder: Path | None = None) -> None:
        """Workers that are not forked from this process find each other's counts in `folder`."""
        self._counters = _counters_in(folder.resolve()) if folder else Counters()

    def record(self, exchange: HTTPExchange, status: int, seconds: float) -> None:
        """Count one answered request, with its HTTP status, its duration and its resolutions."""
        amounts: list[tuple[Key, float]] = [
            (("requests", exchange.route, str(status)), 1),
            (_BUCKETS[bisect_left(_BOUNDS, seconds)], 1),
            (_SECONDS, seconds),
        ]
        for resolution in exchange.resolutions:
            amounts.append((("resolutions", str(resolution.code)), 1))
            amounts += [(("hops", source), 1) for source in resolution.sources]
        self._counters.add(amounts)

    def record_dropped_lines(self, lines: int) -> None:
        self._counters.add([(_DROPPED, lines)])

    def collect(self) -> Iterator[Metric]:
        """Yield each metric with its totals, as prometheus-client asks of a collector."""
        totals = {_DROPPED: 0.0} | self._counters.totals()
        for name, (description, labels) in _COUNTERS.items():
            family = CounterMetricFamily(f"hxri_{name}", description, labels=labels)
            for key in sorted(key for key in totals if key[0] == name):
                family.add_metric(key[1:], totals[key])
            yield family
        counts = accumulate(totals.get(bucket, 0) for bucket in _BUCKETS)
        yield HistogramMetricFamily(
            "hxri_request_seconds",
            "Time to answer",
            buckets=[(bound, count) for (_, bound), count in zip(_BUCKETS, counts, strict=True)],
            sum_value=totals.get(_SECONDS, 0),
        )

    def exposition(self) -> bytes:
        """Return the metrics in Prometheus's text format."""
        registry = CollectorRegistry()
        registry.register(self)
        return generate_latest(registry)


@cache
def _counters_in(folder: Path) -> Counters:
    """Return the counters kept in `folder`, which a process must open only once."""
    # A host application's collector reads every *.db file in the folder, and no other.
    return Counters(folder / "hxri.counters")
