"""The routes that monitoring tools call: health and metrics."""

from flask import Blueprint, Response

from hxri.resolver import Resolver
from hxri.version import VERSION
from hxri.web.front.metrics import Metrics
from hxri.web.responses import json_response

_PROBLEMS_SHOWN = 10


def blueprint(resolver: Resolver, metrics: Metrics | None) -> Blueprint:
    """Return the route /healthz, and /metrics if there are `metrics`."""
    routes = Blueprint("operations", __name__)

    @routes.get("/healthz")
    def health() -> Response:
        """Report any problems. The status is 200 even so, since the server still answers."""
        problems = [
            f"serving the last good zone, if there is one, because {problem}"
            for problem in resolver.catalogue.problems[:_PROBLEMS_SHOWN]
        ]
        if cache_problem := resolver.fetcher.connection.problem:
            problems.append(cache_problem)
        status = "degraded" if problems else "ok"
        waiting = resolver.fetcher.thread_limit.waiting
        return json_response(
            {"status": status, "version": VERSION, "waiting": waiting, "problems": problems}
        )

    if metrics:

        @routes.get("/metrics")
        def exposition() -> Response:
            return Response(metrics.exposition(), content_type="text/plain; version=0.0.4")

    return routes
