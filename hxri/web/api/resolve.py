"""Resolution for scripts, and the description of all the JSON routes."""

from flask import Blueprint, Response, request

from hxri.resolver import Resolver
from hxri.web import examples
from hxri.web.api import openapi
from hxri.web.api.batch import read_batch, resolve_batch
from hxri.web.form_fields import request_from_fields
from hxri.web.parameters import Parameters
from hxri.web.resolving import render_document, resolve_and_respond
from hxri.web.responses import json_response, verbatim_json_response


def blueprint(resolver: Resolver) -> Blueprint:
    routes = Blueprint("api", __name__)

    @routes.get("/api/resolve")
    def resolve() -> Response:
        resolution_request = request_from_fields(resolver, Parameters())
        return resolve_and_respond(resolver, resolution_request, render_document)

    @routes.post("/api/resolve")
    def resolve_many() -> Response:
        names, criteria = read_batch(resolver.settings.limits)
        return verbatim_json_response({"results": resolve_batch(resolver, names, criteria)})

    @routes.get("/openapi.json")
    def description() -> Response:
        names = examples.names_that_resolve(resolver)
        return json_response(openapi.document(server=request.script_root or "/", names=names))

    return routes
