"""Answering a request that cannot be served: as JSON with a code, or as a page that explains it.

A view calls Flask's `abort` with a status and a message, or lets a ResolutionError or an
OverBudgetError rise. It calls `json_error` itself only for a fault with a code of its own.
"""

from enum import StrEnum, auto
from functools import partial

from flask import Flask, Response, render_template, request
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge, default_exceptions

from hxri.budget import OverBudgetError
from hxri.resolution.status import ResolutionError
from hxri.resolver import Resolver
from hxri.web.front.exchange import current_exchange
from hxri.web.parameters import Parameters
from hxri.web.responses import json_response


class ErrorCode(StrEnum):
    """The fixed word by which a program tells one error from another."""

    BAD_REQUEST = auto()
    INVALID_XRI = auto()
    NOT_CONVERTIBLE = auto()
    INVALID_DESCRIPTOR = auto()
    FORBIDDEN = auto()
    NOT_FOUND = auto()
    METHOD_NOT_ALLOWED = auto()
    TOO_LARGE = auto()
    TOO_MANY_REQUESTS = auto()
    INTERNAL_ERROR = auto()
    UNAVAILABLE = auto()


_CODES = {
    403: ErrorCode.FORBIDDEN,
    404: ErrorCode.NOT_FOUND,
    405: ErrorCode.METHOD_NOT_ALLOWED,
    413: ErrorCode.TOO_LARGE,
    429: ErrorCode.TOO_MANY_REQUESTS,
    500: ErrorCode.INTERNAL_ERROR,
}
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
    429: "Too many requests just now",
    500: "Something went wrong here",
    503: "Not available just now",
}


def install(app: Flask, resolver: Resolver) -> None:
    """Have `app` answer the errors that its views raise."""
    app.register_error_handler(HTTPException, partial(_answer_http_error, resolver))
    app.register_error_handler(ResolutionError, partial(_answer_resolution_error, resolver))
    app.register_error_handler(OverBudgetError, partial(_answer_over_budget, resolver))


def json_error(code: ErrorCode, message: str, **details: object) -> dict[str, object]:
    """Return the `error` member of a JSON answer."""
    return {"code": code, "message": message, **details}


def _answer_http_error(resolver: Resolver, error: HTTPException) -> Response:
    """Return an HTTP error such as a 404 as a page that explains it, or as JSON under /api/."""
    status = error.code or 500
    message = error.description or error.name
    if message == type(error).description:  # Werkzeug's stock text, which names no fix
        message = _EXPLANATIONS.get(status, message)
    if request.path.startswith("/api/"):
        code = _CODES.get(status, ErrorCode.BAD_REQUEST if status < 500 else ErrorCode.UNAVAILABLE)
        response = json_response({"error": json_error(code, message)}, status)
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
            typed=resolver.read_any_form(
                Parameters().name("xri"), current_exchange().base_url
            ).text,
        )
        response = Response(page, status)
    response.headers.update([header for header in error.get_headers() if header[0] == "Allow"])
    return response


def _answer_resolution_error(resolver: Resolver, error: ResolutionError) -> Response:
    """Return a refusal, such as a rate limit's or a busy index's, with any Retry-After."""
    status = error.status
    response = _answer_http_error(resolver, default_exceptions[status.http_status](status.message))
    if status.retry_after is not None:
        response.headers["Retry-After"] = str(status.retry_after)
    return response


def _answer_over_budget(resolver: Resolver, error: OverBudgetError) -> Response:
    return _answer_http_error(resolver, RequestEntityTooLarge(str(error)))
