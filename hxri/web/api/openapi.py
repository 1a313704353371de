"""The OpenAPI description of the JSON routes. schemas.py describes their bodies."""

from collections.abc import Iterable, Mapping
from http import HTTPStatus

from hxri.version import VERSION
from hxri.web.api.schemas import BOOLEAN, INTEGER, SCHEMAS, TEXT, Schema, ref

_ABOUT = (
    "Resolve XRIs, list the names that this server publishes, and parse names and descriptors. "
    "No key is needed, and any origin may call. Later releases may add members."
)
_NAME = "An XRI in any form"
_SAMPLE_DESCRIPTOR = (
    '<XRD xmlns="xri://$xrd*($v*2.0)"><Service><URI>https://example.com/</URI></Service></XRD>'
)
# A resolution that fails is still a whole answer, under one of these HTTP statuses.
_FAILED_RESOLUTIONS = (404, 410, 502, 503, 504)


def _parameter(
    name: str, description: str, example: str | None = None, *, schema: Schema = TEXT
) -> Schema:
    """Describe a query parameter. It is marked as required if it has an `example`."""
    parameter = {"name": name, "in": "query", "description": description, "schema": schema}
    return parameter | ({"required": True, "example": example} if example else {})


def _body(media_type: str, schema: Schema, example: object) -> Schema:
    """Return the member that gives an operation its request body."""
    content = {media_type: {"schema": schema, "example": example}}
    return {"requestBody": {"required": True, "content": content}}


def _response(description: str, names: Iterable[str]) -> Schema:
    """Describe a JSON response that follows one of the schemas with these names."""
    first, *others = map(ref, names)
    schema = {"anyOf": [first, *others]} if others else first
    return {"description": description, "content": {"application/json": {"schema": schema}}}


def _operation(
    operation_id: str,
    summary: str,
    description: str,
    *parameters: Schema,
    result: str,
    failures: Mapping[int, tuple[str, ...]] | None = None,
) -> Schema:
    """Describe a route. `result` and `failures` name the schemas of its answers.

    A failure under any other HTTP status is an Error.
    """
    answers = {200: (result,), **(failures or {})}
    responses = {
        str(status): _response(HTTPStatus(status).phrase, names)
        for status, names in sorted(answers.items())
    }
    return {
        "operationId": operation_id,
        "summary": summary,
        "description": description,
        "parameters": list(parameters),
        "responses": responses | {"default": _response("Any other failure", ["Error"])},
    }


_BARE_SYNTAX = _parameter(
    "syntax", "1.0 or 2.0 (the default), for a name with no prefix", schema=ref("Syntax")
)


def _resolution_paths(names: list[str]) -> dict[str, dict[str, Schema]]:
    resolve = _operation(
        "resolve",
        "Resolve a name, with its trace and descriptors",
        "A failure has the same shape, with its own HTTP status, no target, and the trace so far.",
        _parameter("xri", _NAME, names[0]),
        _parameter("type", "A service type or link relation"),
        _parameter("media_type", "A media type; without one, accept decides"),
        _parameter("accept", "A whole Accept header; without one, a browser's"),
        _parameter("path", "A path, in place of the name's own"),
        _parameter("https", "true allows only https fetches", schema=BOOLEAN),
        result="Resolution",
        failures=dict.fromkeys((*_FAILED_RESOLUTIONS, 429), ("Resolution",))
        | {400: ("Resolution", "Error")},
    )
    resolve_many = _operation(
        "resolveMany",
        "Resolve many names at once, without their descriptors",
        "The answer is 200 even if some names fail; each result has its own status. The body may "
        "also have type, media_type, accept and https.",
        result="Batch",
    )
    resolve_many |= _body("application/json", ref("BatchRequest"), {"xris": names})
    diagnose = _operation(
        "diagnose",
        "Resolve a name without the caches, ask every mirror, and follow the destination",
        "It counts as a refresh, so the operator may forbid it (403) or limit it (429). The body "
        "may also have type, media_type, accept and https.",
        result="Diagnosis",
        failures=dict.fromkeys(_FAILED_RESOLUTIONS, ("Diagnosis",)) | {400: ("Diagnosis", "Error")},
    )
    diagnose |= _body("application/json", ref("DiagnosisRequest"), {"xri": names[0]})
    return {
        "/api/resolve": {"get": resolve, "post": resolve_many},
        "/api/diagnose": {"post": diagnose},
    }


_OTHER_PATHS: dict[str, dict[str, Schema]] = {
    "/api/names": {
        "get": _operation(
            "listNames",
            "List or search the names that this server publishes",
            "Follow next until it is null. While too many searches are waiting, the answer is 503 "
            "with Retry-After.",
            _parameter("q", "Words to find in names, titles, descriptions and destinations"),
            _parameter("url", "A page, to find the links that lead to it"),
            _parameter("after", "Where the last page ended, as next gives it"),
            _parameter("page", "Which page, counted from 1", schema=INTEGER | {"minimum": 1}),
            result="NamePage",
        )
    },
    "/api/check": {
        "post": _operation(
            "checkDescriptor",
            "Check a descriptor",
            "The body is the XRDS, XRIDescriptor, XRD 1.0 or JRD itself, under any media type. "
            "Nothing is fetched, and no signature is checked.",
            result="Check",
            failures=dict.fromkeys((400, 413), ("Check",)),
        )
        | _body("application/octet-stream", TEXT | {"format": "binary"}, _SAMPLE_DESCRIPTOR)
    },
    "/api/forms": {
        "get": _operation(
            "getForms",
            "Validate a name, and give its parts and every form",
            "No other server is asked. An invalid name gives 400, with the place of the fault.",
            _parameter("xri", f"{_NAME}, or a relative reference", "@Café/(@docs/faq)"),
            _parameter("base", "The XRI that a relative reference is merged with"),
            _parameter(
                "relative",
                "true for the forms of a relative reference with no base",
                schema=BOOLEAN,
            ),
            _BARE_SYNTAX,
            result="Forms",
        )
    },
    "/api/compare": {
        "get": _operation(
            "compareNames",
            "Tell whether two names are equivalent, and why",
            "Only their spelling is compared, so two synonyms are not equivalent.",
            _parameter("a", _NAME, "=Example"),
            _parameter("b", _NAME, "xri://=*example"),
            _BARE_SYNTAX,
            result="Comparison",
        )
    },
    "/api/convert": {
        "get": _operation(
            "convertName",
            "Rewrite a name in the other syntax, or an http URL as an XRI",
            "A name that the other syntax cannot write gives 400, with the code not_convertible.",
            _parameter("xri", f"{_NAME}, or an http URL", "xri:@a.b:c"),
            _parameter("to", "1.0 or 2.0 (the default)", schema=ref("Syntax")),
            result="Conversion",
        )
    },
    "/api/iname": {
        "get": _operation(
            "checkIname",
            "Check a name against the i-name policy",
            "A name that breaks the policy still gives 200, with valid false.",
            _parameter("name", "The name as it was typed", "=Two Words"),
            result="IName",
        )
    },
    "/healthz": {
        "get": _operation(
            "getHealth",
            "Tell whether the server is ready, and what ails it",
            "The answer is 200 even if there are problems, since the server still answers.",
            result="Health",
        )
    },
}


def paths(names: list[str]) -> dict[str, dict[str, Schema]]:
    """Return the OpenAPI description of each route, with `names` as the examples to resolve."""
    return _resolution_paths(names) | _OTHER_PATHS


def document(server: str, names: list[str]) -> Schema:
    """Return the OpenAPI document for the server at the URL `server`, with example `names`."""
    return {
        "openapi": "3.1.0",
        "info": {"title": "hxri-resolver", "version": VERSION, "description": _ABOUT},
        "servers": [{"url": server}],
        "paths": paths(names),
        "components": {"schemas": SCHEMAS},
    }
