"""Bodies and headers that Flask, left to itself, would answer with a 500."""

import time
from io import BytesIO
from typing import IO, Any
from wsgiref.types import WSGIEnvironment

from flask import Request
from werkzeug.http import parse_date

from hxri.settings.schema import Settings

_DATE_HEADERS = ("HTTP_IF_MODIFIED_SINCE", "HTTP_IF_UNMODIFIED_SINCE", "HTTP_IF_RANGE")
_CHUNK_READING_SECONDS = 0.25  # of processor time
_PIECE_BYTES = 512


def largest_body(settings: Settings) -> int:
    """In bytes. A form's encoding can triple the size of a pasted descriptor."""
    return 3 * settings.limits.descriptor_bytes + 65_536


class InMemoryRequest(Request):
    def _get_file_stream(self, *args: Any, **kwargs: Any) -> IO[bytes]:
        """Werkzeug's hook for uploads. Its default needs a temporary folder with room in it."""
        return BytesIO()


def drop_impossible_dates(environ: WSGIEnvironment) -> None:
    """Werkzeug ignores an invalid date (RFC 9110 section 13.1.3), unless a number overflows."""
    for header in _DATE_HEADERS:
        try:
            parse_date(environ.get(header))
        except OverflowError:
            del environ[header]
            environ.pop("HTTP_RANGE", None)  # without its condition, it could get a stale part


def read_chunked_body(environ: WSGIEnvironment, limit: int) -> None:
    """Give a chunked body a Content-Length, which is over `limit` if the body is.

    gunicorn raises errors of its own for malformed chunks. Flask would turn them into a 500. From
    here they reach gunicorn, which answers 400 and closes the connection.
    """
    if "HTTP_TRANSFER_ENCODING" in environ and environ.get("wsgi.input_terminated"):
        body = _read_cheaply(environ["wsgi.input"], limit)
        environ["wsgi.input"] = BytesIO(body or b"")
        environ["CONTENT_LENGTH"] = str(limit + 1 if body is None else len(body))
        del environ["HTTP_TRANSFER_ENCODING"]


def _read_cheaply(stream: IO[bytes], limit: int) -> bytes | None:
    """None for a body that is too long, or is cut into so many chunks that it is slow to read."""
    body, give_up = bytearray(), time.thread_time() + _CHUNK_READING_SECONDS
    while piece := stream.read(_PIECE_BYTES):
        body += piece
        if len(body) > limit or time.thread_time() > give_up:
            return None
    return bytes(body)
