"""HTTP errors that are no resolution's: an unknown page, a wrong method, a body too large."""

from flask import Response, render_template, request
from werkzeug.exceptions import HTTPException

from hxri.resolver import Resolver
from hxri.web.responses import json_response

_EXPLANATIONS = {
    404: "There is nothing at this address. A name starts with a symbol, such as = or @.",
    405: "This address does not take that method.",
    413: "That is more than this server accepts in one request.",
    500: "This proxy made a mistake. Its log has the details; please report them.",
}
_HEADLINES = {
    400: "This request has a mistake",
    403: "That is not allowed here",
    404: "There is no such page",
    405: "That cannot be done here",
    413: "That is too large",
    500: "Something went wrong here",
    503: "Not available just now",
}


def explain(resolver: Resolver, error: HTTPException) -> Response:
    status = error.code or 500
    message = error.description
    if message == type(error).description:  # Werkzeug's stock text, which names no fix
        message = _EXPLANATIONS.get(status, message)
    if request.path.startswith("/api/"):
        response = json_response({"error": {"message": message}}, status)
    else:
        suggestions: tuple[str, ...] = ()
        if status == 404 and request.endpoint in (None, "proxy.hxri"):
            suggestions = resolver.suggester.for_unknown_page(request.path.lstrip("/"))
        page = render_template(
            "error.html",
            error=error,
            headline=_HEADLINES.get(status, error.name),
            message=message,
            suggestions=suggestions,
        )
        response = Response(page, status)
    response.headers.update([header for header in error.get_headers() if header[0] == "Allow"])
    return response
