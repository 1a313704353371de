"""/api: the JSON routes for people to read, each with an example that they can run."""

import json
from typing import Any
from urllib.parse import quote, urlencode

from flask import Blueprint, render_template

from hxri.resolution.request import ResolutionRequest
from hxri.resolution.result import as_brief_json
from hxri.resolver import Resolver
from hxri.web import examples
from hxri.web.api import openapi
from hxri.web.api.schemas import Schema
from hxri.web.front.exchange import current_exchange
from hxri.web.pages.markup import curl_command


def blueprint(resolver: Resolver) -> Blueprint:
    """Return the route /api, the page that describes the JSON routes."""
    routes = Blueprint("api_reference", __name__)

    @routes.get("/api")
    def page() -> str:
        names = examples.names_that_resolve(resolver)
        paths = openapi.paths(names)
        described = [
            operation | _example(method, path, operation)
            for path, operations in paths.items()
            for method, operation in operations.items()
        ]
        base_url = current_exchange().base_url
        xri = resolver.read_any_form(names[0], base_url)
        sample = resolver.cached_answer(ResolutionRequest(xri=xri, base_url=base_url))
        return render_template(
            "api.html",
            routes=described,
            sample=sample and json.dumps(as_brief_json(sample, names[0]), indent=2),
            batch_limit=resolver.settings.limits.batch_names,
        )

    return routes


def _example(method: str, path: str, operation: Schema) -> dict[str, Any]:
    """Return a sample request and its curl command, from one operation's OpenAPI examples."""
    url = current_exchange().base_url + path.removeprefix("/")
    arguments = {
        parameter["name"]: parameter["example"]
        for parameter in operation["parameters"]
        if "example" in parameter
    }
    if arguments:
        url += "?" + urlencode(arguments, safe="=@*/():", quote_via=quote)
    if "requestBody" in operation:
        [(media_type, content)] = operation["requestBody"]["content"].items()
        example = content["example"]
        body = example if isinstance(example, str) else json.dumps(example)
        curl = curl_command(url, "-H", f"Content-Type: {media_type}", "--data-binary", body)
    else:
        body = None
        curl = curl_command(url)
    return {"method": method.upper(), "path": path, "url": url, "body": body, "curl": curl}
