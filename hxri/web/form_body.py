"""Reading the fields of a posted form.

Werkzeug takes any number of fields, and decodes each whole with urllib, which needs some 200 bytes
for every escape. A pasted descriptor can have a million escapes.
"""

import re
from collections.abc import Mapping
from urllib.parse import unquote_to_bytes

from flask import abort, request

_MOST_FIELDS = 50
# A piece ends before a "%", so that no escape is cut in two.
_PIECE = re.compile(rb".{1,16384}[^%]*", re.DOTALL)


def posted_fields() -> Mapping[str, str]:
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


def _decoded(text: bytes) -> str:
    pieces = _PIECE.findall(text.replace(b"+", b" "))
    return b"".join(map(unquote_to_bytes, pieces)).decode(errors="replace")
