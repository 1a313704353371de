"""Redirects and JSON, as every view sends them."""

import json
from typing import Any
from wsgiref.types import WSGIEnvironment

from flask import Response
from werkzeug.datastructures import Headers

from hxri.passwords import without_passwords
from hxri.web.front.exchange import current_exchange


class Redirect(Response):
    """Its Location goes out as given; Werkzeug would re-quote it and drop an empty "?"."""

    def __init__(self, location: str, status: int = 302) -> None:
        super().__init__(status=status, mimetype="text/plain")
        self._location = location

    def get_wsgi_headers(self, environ: WSGIEnvironment) -> Headers:
        headers = super().get_wsgi_headers(environ)
        headers["Location"] = self._location
        return headers


def json_response(document: dict[str, Any], status: int = 200) -> Response:
    """Passwords in the document's URLs are hidden."""
    return verbatim_json_response(without_passwords(document), status)


def verbatim_json_response(document: dict[str, Any], status: int = 200) -> Response:
    """For a document that is known to hold no passwords."""
    return Response(json.dumps(document) + "\n", status, mimetype="application/json")


def link_for_visitor(url: str) -> str:
    return current_exchange().link_for_visitor(url)
