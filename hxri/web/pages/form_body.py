"""Reading the fields of a posted form.

Werkzeug takes any number of fields, and decodes each whole with urllib, which needs some 200 bytes
for every escape. A pasted descriptor can have a million escapes.
"""

import re
from collections.abc import Mapping
from urllib.parse import unquote_to_bytes

from flask import abort, request

_MOST_FIELDS = 50
_LONGEST_HEADERS = 8192
_BLANK_LINE = re.compile(rb"\r\n\r\n|\n\n|\r\r")
# A piece ends before a "%", so that no escape is cut in two.
_PIECE = re.compile(rb".{1,16384}[^%]*", re.DOTALL)


def posted_fields() -> Mapping[str, str]:
    if request.mimetype == "multipart/form-data":
        _check_part_headers()
    if request.mimetype != "application/x-www-form-urlencoded":
        return request.form
    body = request.get_data(cache=False)
    if body.count(b"&") >= _MOST_FIELDS:
        abort(413, f"A form may have at most {_MOST_FIELDS} fields; write & in a value as %26.")
    fields: dict[str, str] = {}
    for field in body.split(b"&"):
        name, _, value = field.partition(b"=")
        fields.setdefault(_decoded(name), _decoded(value))
    return fields


def _check_part_headers() -> None:
    """Werkzeug lets the headers of one part of a multipart form be as long as the whole body."""
    boundary = f"--{request.mimetype_params.get('boundary', '')}".encode(errors="replace")
    body = request.get_data()
    if body.count(boundary) > _MOST_FIELDS:
        abort(413, f"A form may have at most {_MOST_FIELDS} fields.")
    for part in body.split(boundary)[1:]:
        if len(part) > _LONGEST_HEADERS and not _BLANK_LINE.search(part, 0, _LONGEST_HEADERS):
            abort(413, f"The headers of a form field may have at most {_LONGEST_HEADERS} bytes.")


def _decoded(text: bytes) -> str:
    pieces = _PIECE.findall(text.replace(b"+", b" "))
    return b"".join(map(unquote_to_bytes, pieces)).decode(errors="replace")
