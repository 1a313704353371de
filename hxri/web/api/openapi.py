"""The OpenAPI description of the JSON routes. A test holds real answers against it."""

from typing import Any

from hxri.resolution.sources import Source
from hxri.resolution.trace import DetourKind, Signature, Verdict
from hxri.version import VERSION
from hxri.web.errors import ErrorCode

Schema = dict[str, Any]

TEXT: Schema = {"type": "string"}
INTEGER: Schema = {"type": "integer"}
BOOLEAN: Schema = {"type": "boolean"}


def _or_null(schema: Schema) -> Schema:
    return {"anyOf": [schema, {"type": "null"}]}


def _list(schema: Schema) -> Schema:
    return {"type": "array", "items": schema}


def _enum(values: Any) -> Schema:
    return {"type": "string", "enum": [str(value) for value in values]}


def _ref(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def _object(optional: tuple[str, ...] = (), /, **members: Schema) -> Schema:
    """Return the schema of an object with these members, all required but the `optional` ones."""
    required = [name for name in members if name not in optional]
    return {"type": "object", "properties": members, "required": required}


MAYBE_TEXT = _or_null(TEXT)
TEXTS = _list(TEXT)
_SYNTAX = _enum(("1.0", "2.0"))
_PAIRS: Schema = {"type": "object", "additionalProperties": MAYBE_TEXT}
_ENDPOINTS = _list(_object(value=TEXT, priority=_or_null(INTEGER), append=TEXT, template=BOOLEAN))
_MATCHERS = _list(_object(value=TEXT, match=MAYBE_TEXT, select=BOOLEAN))
_VIA = {"kind": _enum(DetourKind), "target": TEXT}
_BRIEF = {
    "xri": TEXT,
    "syntax": _or_null(_SYNTAX),
    "status": _ref("Status"),
    "target": MAYBE_TEXT,
    "targets": TEXTS,
    "canonical_id": MAYBE_TEXT,
    "canonical_id_status": _enum(Verdict),
    "canonical_equiv_id_status": _enum(Verdict),
    "synonyms": TEXTS,
    **dict.fromkeys(("title", "description", "contact", "retired", "successor"), MAYBE_TEXT),
    "path_entry": MAYBE_TEXT,
    "suggestion": MAYBE_TEXT,
    "suggestions": TEXTS,
    "warnings": TEXTS,
    "trace": _list(_ref("Hop")),
}
_FORM_NAMES = ("canonical", "normal", "iri", "any_uri", "uri", "hxri", "mxri", "link")
_PARTS = {
    "syntax": _SYNTAX,
    "root": TEXT,
    "subsegments": TEXTS,
    "path": TEXT,
    "query": MAYBE_TEXT,
    "fragment": MAYBE_TEXT,
    **dict.fromkeys(_FORM_NAMES, TEXT),
}

SCHEMAS: dict[str, Schema] = {
    "Status": _object(("position",), code=INTEGER, name=TEXT, message=TEXT, position=INTEGER),
    "Hop": _object(
        query=TEXT,
        url=MAYBE_TEXT,
        source=_enum(Source),
        http_status=_or_null(INTEGER),
        elapsed_ms={"type": "number"},
        expires=MAYBE_TEXT,
        redirects=TEXTS,
        error=_or_null(_ref("Status")),
        signature=_or_null(_enum(Signature)),
        signer=MAYBE_TEXT,
        depth=INTEGER,
        via=_or_null(_object(**_VIA)),
    ),
    "Step": _object(
        query=TEXT,
        status=_ref("Status"),
        hops=_list(INTEGER),
        descriptor=_or_null(INTEGER),
        cid=_enum(Verdict),
        ceid=_enum(Verdict),
        branches=_list(_object(**_VIA, status=_ref("Status"), chain=_list(_ref("Step")))),
    ),
    "Service": _object(
        priority=_or_null(INTEGER),
        **dict.fromkeys(("types", "paths", "media_types"), _MATCHERS),
        **dict.fromkeys(("uris", "refs", "redirects"), _ENDPOINTS),
        local_ids=TEXTS,
        titles=_PAIRS,
        properties=_PAIRS,
        chosen=BOOLEAN,
        reason=MAYBE_TEXT,
    ),
    "Descriptor": _object(
        format=_enum(("xrds", "xrid", "xrd", "jrd")),
        **dict.fromkeys(("query", "subject", "expires", "provider_id"), MAYBE_TEXT),
        **dict.fromkeys(("canonical_ids", "synonyms", "types", "required_types"), TEXTS),
        subject_status=_enum(Verdict),
        canonical_id_status=_enum(Verdict),
        status=INTEGER,
        properties=_PAIRS,
        refs=_ENDPOINTS,
        redirects=_ENDPOINTS,
        services=_list(_ref("Service")),
        document=TEXT,
    ),
    "Resolution": _object(
        **_BRIEF, chain=_list(_ref("Step")), descriptors=_list(_ref("Descriptor"))
    ),
    "Batch": _object(results=_list(_object(input=TEXT, **_BRIEF))),
    "Forms": _object(("resolved", *_PARTS), valid=BOOLEAN, resolved=TEXT, warnings=TEXTS, **_PARTS),
    "Comparison": _object(equivalent=BOOLEAN, reason=TEXT, a=TEXT, b=TEXT),
    "Conversion": _object(valid=BOOLEAN, converted=TEXT, syntax=_SYNTAX, warnings=TEXTS),
    "IName": _object(
        valid=BOOLEAN, kind=MAYBE_TEXT, scope=MAYBE_TEXT, problems=TEXTS, suggestion=MAYBE_TEXT
    ),
    "Health": _object(
        status=_enum(("ok", "degraded")), version=TEXT, waiting=INTEGER, problems=TEXTS
    ),
    "Error": _object(
        ("valid", "suggestion"),
        valid=BOOLEAN,
        suggestion=MAYBE_TEXT,
        error=_object(
            ("position", "text"),
            code=_enum(ErrorCode),
            message=TEXT,
            position=_or_null(INTEGER),
            text=MAYBE_TEXT,
        ),
    ),
}


def _parameter(name: str, description: str, example: str | None = None) -> Schema:
    """Describe a query parameter. It is marked as required if it has an `example`."""
    parameter = {"name": name, "in": "query", "description": description, "schema": TEXT}
    return parameter | ({"required": True, "example": example} if example else {})


def _json(description: str, *names: str) -> Schema:
    """Describe a JSON response that follows one of the schemas with these names."""
    schema = _ref(names[0]) if len(names) == 1 else {"anyOf": list(map(_ref, names))}
    return {"description": description, "content": {"application/json": {"schema": schema}}}


def _operation(summary: str, result: str, *parameters: Schema) -> Schema:
    """Describe a route whose successful answer follows the schema named `result`."""
    failures = ("Resolution", "Error") if result == "Resolution" else ("Error",)
    return {
        "summary": summary,
        "parameters": list(parameters),
        "responses": {"200": _json("Success", result), "default": _json("Failure", *failures)},
    }


_NAME = "An XRI in any form"
_BARE_SYNTAX = _parameter("syntax", "1.0 or 2.0 (the default), for a name with no prefix")


def _resolve_operations(names: list[str]) -> dict[str, Schema]:
    return {
        "get": _operation(
            "Resolve a name, with its trace and descriptors",
            "Resolution",
            _parameter("xri", _NAME, names[0]),
            _parameter("type", "A service type or link relation"),
            _parameter("media_type", "A media type; without one, a browser's preferences"),
            _parameter("path", "A path, in place of the name's own"),
            _parameter("https", "true allows only https fetches"),
        ),
        "post": _operation("Resolve many names at once, without their descriptors", "Batch")
        | {
            "requestBody": {
                "required": True,
                "content": {
                    "application/json": {
                        "schema": _object(
                            ("type", "media_type", "https"),
                            xris=TEXTS,
                            https=BOOLEAN,
                            type=MAYBE_TEXT,
                            media_type=MAYBE_TEXT,
                        ),
                        "example": {"xris": names},
                    }
                },
            }
        },
    }


_OTHER_PATHS: dict[str, dict[str, Schema]] = {
    "/api/forms": {
        "get": _operation(
            "Validate a name, and give its parts and every form",
            "Forms",
            _parameter("xri", f"{_NAME}, or a relative reference", "@Café/(@docs/faq)"),
            _parameter("base", "The XRI that a relative reference is merged with"),
            _parameter("relative", "true for the forms of a relative reference with no base"),
            _BARE_SYNTAX,
        )
    },
    "/api/compare": {
        "get": _operation(
            "Tell whether two names are equivalent, and why",
            "Comparison",
            _parameter("a", _NAME, "=Example"),
            _parameter("b", _NAME, "xri://=*example"),
            _BARE_SYNTAX,
        )
    },
    "/api/convert": {
        "get": _operation(
            "Rewrite a name in the other syntax, or an http URL as an XRI",
            "Conversion",
            _parameter("xri", f"{_NAME}, or an http URL", "xri:@a.b:c"),
            _parameter("to", "1.0 or 2.0 (the default)"),
        )
    },
    "/api/iname": {
        "get": _operation(
            "Check a name against the i-name policy",
            "IName",
            _parameter("name", "The name as it was typed", "=Two Words"),
        )
    },
    "/healthz": {"get": _operation("Tell whether the server is ready, and what ails it", "Health")},
}


def paths(names: list[str]) -> dict[str, dict[str, Schema]]:
    """Return the OpenAPI description of each route, with `names` as the examples to resolve."""
    return {"/api/resolve": _resolve_operations(names), **_OTHER_PATHS}


def document(server: str, names: list[str]) -> Schema:
    """Return the OpenAPI document for the server at the URL `server`, with example `names`."""
    return {
        "openapi": "3.1.0",
        "info": {"title": "hxri-resolver", "version": VERSION},
        "servers": [{"url": server}],
        "paths": paths(names),
        "components": {"schemas": SCHEMAS},
    }
