"""Resolution for scripts, and the description of all the JSON routes."""

import json
import shlex
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any
from urllib.parse import quote, urlencode

from flask import Blueprint, Response, abort, render_template, request

from hxri.resolution.query import Query
from hxri.resolution.report import in_brief
from hxri.runtime import Runtime
from hxri.web import openapi
from hxri.web.parameters import Parameters
from hxri.web.responses import asked_by_name, finish, json_response, note
from hxri.web.visit import current_visit

_BATCH_THREADS = 8
_BATCH_SHAPE = 'Send JSON like {"xris": ["=example"], "type": null, "media_type": null}.'


def blueprint(runtime: Runtime) -> Blueprint:
    routes = Blueprint("api", __name__)

    @routes.get("/api/resolve")
    def resolve() -> Response:
        resolution = runtime.resolve(*asked_by_name(runtime, Parameters()))
        return finish(
            json_response(resolution.to_json(), resolution.status.http_status), resolution
        )

    @routes.post("/api/resolve")
    def resolve_many() -> Response:
        body, visit = _batch(runtime.settings.limits.batch_names), current_visit()
        query = Query(
            service_type=body.get("type"),
            media_type=body.get("media_type"),
            client=visit.client,
            base_url=visit.base_url,
            deadline=time.monotonic() + 2 * runtime.policy.timeout,
        )
        spellings = (runtime.spelling(text, visit.base_url) for text in body["xris"])
        results = []
        with ThreadPoolExecutor(min(_BATCH_THREADS, runtime.bulkhead.for_one)) as threads:
            resolutions = threads.map(lambda spelling: runtime.resolve(spelling, query), spellings)
            for text, resolution in zip(body["xris"], resolutions, strict=True):
                note(resolution)
                results.append(in_brief(resolution, text))
        return json_response({"results": results})

    @routes.get("/openapi.json")
    def description() -> Response:
        return json_response(openapi.document(request.script_root or "/"))

    @routes.get("/api")
    def reference() -> str:
        return render_template("api.html", routes=list(_examples(current_visit().base_url)))

    return routes


def _examples(base_url: str) -> Iterator[dict[str, Any]]:
    for path, operations in openapi.PATHS.items():
        for method, operation in operations.items():
            examples = {p["name"]: p["example"] for p in operation["parameters"] if "example" in p}
            query = urlencode(examples, safe="@*/():", quote_via=quote)
            url = base_url + path[1:] + (f"?{query}" if query else "")
            command, body = ["curl", url], None
            if "requestBody" in operation:
                body = json.dumps(
                    operation["requestBody"]["content"]["application/json"]["example"]
                )
                command += ["-H", "Content-Type: application/json", "-d", body]
            shown = {"method": method.upper(), "path": path, "url": url, "body": body}
            yield operation | shown | {"curl": shlex.join(command)}


def _batch(most: int) -> dict[str, Any]:
    try:
        body = request.get_json(force=True, silent=True)
    except RecursionError:
        body = None
    if (
        not isinstance(body, dict)
        or not body.keys() <= {"xris", "type", "media_type"}
        or not isinstance(body.get("xris"), list)
        or not all(isinstance(name, str) for name in body["xris"])
        or not all(isinstance(body.get(key), str | None) for key in ("type", "media_type"))
    ):
        abort(400, _BATCH_SHAPE)
    if len(body["xris"]) > most:
        abort(413, f"A request may have at most {most} names; send the rest in another.")
    return body
