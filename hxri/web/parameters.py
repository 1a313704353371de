"""Reading a request's parameters, and making a ResolutionRequest of them.

A request comes from a link's `_xrd_` parameters (`request_from_hxri`), or from the query of
/inspect and /api/resolve (`request_from_fields`). Flask's `request.args` is not used, since it
would turn "xrds+xml" into "xrds xml".
"""

import re
from collections.abc import Container, Mapping
from contextlib import suppress
from dataclasses import replace
from types import UnionType
from typing import Any
from urllib.parse import unquote, unquote_to_bytes, urlsplit

from flask import abort, request

from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.forms import Forms, forms_of, reading_warnings
from hxri.identifiers.qxri import QXRI, qxri_from
from hxri.identifiers.tree import DEFAULT_LIMITS, SizeLimits, Syntax
from hxri.identifiers.unparsed import UnparsedXRI, from_any_form, read
from hxri.identifiers.xri import XRI
from hxri.passwords import hide_passwords
from hxri.resolution.request import OutputFormat, ResolutionRequest
from hxri.resolution.roots import Roots
from hxri.resolution.status import Code, ResolutionError, failure
from hxri.resolver import Resolver
from hxri.selection.criteria import AS_A_BROWSER, Accept, SelectionCriteria, essence, parse_accept
from hxri.text import clip
from hxri.web.front.exchange import current_exchange

_PLUS_SIGN = re.compile(
    r"(^|[(/]|%28|%2F)\+(?!https?(?::|%3A))(?=[A-Za-z0-9]|%[C-F][0-9A-F])", re.IGNORECASE
)
# In an Accept header, a plus sign belongs to a media type only between two of its characters.
_PLUS_FOR_A_SPACE = re.compile(r"(?<![\w.-])\+|\+(?![\w.-])")
_TRUTH_VALUES = {"true": True, "1": True, "false": False, "0": False}

_FORMATS = {output_format.value: output_format for output_format in OutputFormat}
_DEFAULT_FLAGS = {
    "sep": False,
    "refs": True,
    "cid": True,
    "uric": False,
    "nodefault_t": False,
    "nodefault_p": False,
    "nodefault_m": False,
    "https": False,
    "saml": False,
}

# What a JSON body may ask of a resolution, besides naming what to resolve.
OPTIONAL_MEMBERS: dict[str, type | UnionType] = {
    "type": str | None,
    "media_type": str | None,
    "accept": str | None,
    "https": bool | None,
}

_MOST_FIELDS = 50
_LONGEST_HEADERS = 8192
_BLANK_LINE = re.compile(rb"\r\n\r\n|\n\n|\r\r")
# A piece ends before a "%", so that no escape is cut in two.
_PIECE = re.compile(rb".{1,16384}[^%]*", re.DOTALL)


class Parameters:
    """The current request's query parameters. A malformed number, flag or syntax gives a 400.

    Keys ignore case. The last of a repeated parameter counts, since a client adds its own after
    those that the name has.
    """

    def __init__(self) -> None:
        query = current_exchange().target.partition("?")[2]
        self._raw: dict[str, str] = {}
        for pair in query.split("&"):
            key, _, value = pair.partition("=")
            self._raw[unquote(key).lower()] = value

    def __contains__(self, key: str) -> bool:
        return key in self._raw

    def literal(self, key: str) -> str | None:
        """Return a parameter's text with its plus signs kept, or None if it is missing or blank."""
        return unquote(self._raw.get(key, "")).strip() or None

    def name(self, key: str) -> str:
        """Return a parameter that may hold an XRI, or "" if it is missing.

        A plus sign is kept where it could be an XRI's "+" symbol, and is a space elsewhere.
        """
        raw = _PLUS_SIGN.sub(r"\1%2B", self._raw.get(key, ""))
        return unquote(raw.replace("+", " "), errors="surrogateescape")

    def number(self, key: str, default: int) -> int:
        """Return a parameter as a whole number, or `default` if it is missing."""
        text = self.literal(key) or str(default)
        if not (text.isascii() and text.isdigit() and len(text) < 10):
            abort(400, f"{key} should be a whole number, not {clip(text)!r}.")
        return int(text)

    def flag(self, key: str) -> bool:
        """Return a parameter written as true, false, 1 or 0. A missing one is false."""
        text = (self.literal(key) or "false").lower()
        if text not in _TRUTH_VALUES:
            abort(400, f"{key} should be true or false, not {clip(text)!r}.")
        return _TRUTH_VALUES[text]

    def syntax(self, key: str) -> Syntax:
        """Return the XRI syntax that a parameter names. A missing one means 2.0."""
        text = self.literal(key) or Syntax.V2
        if text not in tuple(Syntax):
            abort(400, f"{key} should be 1.0 or 2.0, not {clip(text)!r}.")
        return Syntax(text)


class NameParameters(Parameters):
    """Query parameters that hold names, for the routes that parse a name without resolving it."""

    def __init__(self, limits: SizeLimits) -> None:
        super().__init__()
        self.limits = limits

    def text(self, key: str) -> str:
        """Return a name as it was typed, with any password hidden, since answers quote it."""
        return hide_passwords(self.name(key))

    def xri(self, key: str) -> XRI:
        """Parse a parameter as an XRI in any form, or raise XRISyntaxError."""
        return read(self.text(key), self.syntax("syntax"), self.limits, _own_host())

    def forms(self, key: str, roots: Roots) -> Forms:
        """Return every written form of the name in a parameter, or raise XRISyntaxError."""
        xri, text = self.xri(key), self.text(key)
        return forms_of(
            xri,
            current_exchange().base_url,
            qxri=_qxri_to_link(from_any_form(text, _own_host()), xri, roots, self.limits),
            warnings=reading_warnings(text, xri.syntax, _own_host()),
        )


def _own_host() -> str | None:
    return urlsplit(current_exchange().base_url).hostname


def _qxri_to_link(unparsed: UnparsedXRI, xri: XRI, roots: Roots, limits: SizeLimits) -> QXRI:
    """Return the name as this proxy would resolve it, provided that is in the syntax of `xri`.

    Otherwise it is parsed in that syntax, without regard to the roots.
    """
    with suppress(XRISyntaxError, ResolutionError):
        qxri = roots.read(unparsed)
        if qxri.xri.syntax is xri.syntax:
            return qxri
    return qxri_from(unparsed, xri.syntax, limits)


def request_from_fields(resolver: Resolver, parameters: Parameters) -> ResolutionRequest:
    """Return the request that xri, path, type, media_type, accept and https describe."""
    exchange = current_exchange()
    fields = {key: parameters.literal(key) for key in ("type", "media_type")}
    fields["accept"] = _PLUS_FOR_A_SPACE.sub("", parameters.literal("accept") or "")
    xri = resolver.read_any_form(parameters.name("xri"), exchange.base_url)
    return ResolutionRequest(
        xri=with_path(xri, parameters.name("path")),
        criteria=SelectionCriteria.from_fields(fields),
        https_only=parameters.flag("https"),
        client=exchange.client,
        base_url=exchange.base_url,
    )


def with_path(unparsed: UnparsedXRI, path: str) -> UnparsedXRI:
    """Return the name with `path` in place of its own path and query, unless `path` is blank."""
    path = path.strip()[: DEFAULT_LIMITS.longest_form]
    if not path:
        return unparsed
    if not path.startswith(("/", "?")):
        path = f"/{path}"
    # A path cannot be read on its own, so it is read after a placeholder authority.
    under_placeholder = from_any_form(f"=x{path}")
    return replace(under_placeholder, authority=unparsed.authority)


def request_from_hxri(
    xri: UnparsedXRI, parameters: Parameters, accept: str, chosen: str
) -> ResolutionRequest:
    """Return the request that a link to `xri` makes, by XRI Resolution 2.0's proxy interface.

    `chosen` is the result of `chosen_format`. Raises ResolutionError for a format or a flag that
    is not understood.
    """
    exchange = current_exchange()
    output_format = _FORMATS.get(essence(chosen))
    if output_format is None:
        formats = ", ".join(filter(None, OutputFormat))
        message = f"_xrd_r={clip(essence(chosen))} is not a format of this proxy. Use {formats}."
        raise failure(Code.INVALID_OUTPUT_FORMAT, message)
    flags = _parse_flags(chosen)
    criteria = SelectionCriteria(
        service_type=parameters.literal("_xrd_t"),
        media_type=parameters.literal("_xrd_m"),
        accept=_media_preferences(output_format, accept),
        needs_url=not output_format.is_descriptor,
        no_default_type=flags["nodefault_t"],
        no_default_path=flags["nodefault_p"],
        no_default_media_type=flags["nodefault_m"],
    )
    return ResolutionRequest(
        xri=xri,
        criteria=criteria,
        output_format=output_format,
        select_services=flags["sep"] or not output_format.is_descriptor,
        construct_uris=flags["uric"],
        follow_refs=flags["refs"],
        verify_canonical_id=flags["cid"],
        https_only=flags["https"],
        saml=flags["saml"],
        client=exchange.client,
        base_url=exchange.base_url,
    )


def format_for_refusal(chosen: str) -> OutputFormat:
    """Return the output format in which to report that `request_from_hxri` failed."""
    return _FORMATS.get(essence(chosen)) or OutputFormat.PAGE


def chosen_format(parameters: Parameters, accept: str, by_accept: Container[str]) -> str:
    """Return the media type of the output that was asked for, with any flags after it.

    That is `_xrd_r`, or else Accept's first choice if that is among the formats `by_accept`.
    """
    if "_xrd_r" in parameters:
        return parameters.literal("_xrd_r") or ""
    first = parse_accept(accept).first_choice
    return first if essence(first) in by_accept else OutputFormat.REDIRECT


def _media_preferences(output_format: OutputFormat, accept: str) -> Accept | None:
    """Return the media types by which to choose a service, or None to leave that open.

    The Accept header says what the visitor wants at the endpoint only in a redirect.
    """
    if output_format is OutputFormat.REDIRECT:
        return parse_accept(accept)
    if output_format in (OutputFormat.PAGE, OutputFormat.JSON):
        return AS_A_BROWSER
    return None


def _parse_flags(chosen: str) -> dict[str, bool]:
    """Return every flag's value, from a media type such as "application/xrd+xml;sep=true"."""
    flags = dict(_DEFAULT_FLAGS)
    for parameter in "".join(chosen.lower().split()).split(";")[1:]:
        name, _, value = parameter.partition("=")
        value = value.strip('"')
        if name == "ref":  # how OpenXRI's client spells it
            name = "refs"
        if name == "trust":  # how drafts before 2008 asked for https and saml
            for kind in ("https", "saml"):
                if kind in value:
                    flags[kind] = True
        elif name in flags and value:
            if value not in _TRUTH_VALUES:
                message = f"The flag {name} should be true or false, not {clip(value)!r}."
                raise failure(Code.INVALID_OUTPUT_FORMAT, message)
            flags[name] = _TRUTH_VALUES[value]
    return flags


def posted_json(
    members: Mapping[str, type | UnionType], example: str, most_parts: int
) -> dict[str, Any]:
    """Return the posted JSON object, or abort with a 400 that names the member at fault.

    `members` gives the type of each member that is allowed. One that may be None is optional.
    """
    advice = f"Send JSON like {example}."
    # Brackets are counted before parsing, as a parsed list takes twenty times the room of "[]".
    data = request.get_data()
    body = None
    if data.count(b"[") + data.count(b"{") <= most_parts:
        with suppress(RecursionError):
            body = request.get_json(force=True, silent=True)
    if not isinstance(body, dict):
        abort(400, f"The body is not a JSON object. {advice}")
    for key in body:
        if key not in members:
            abort(400, f"The key {clip(key)!r} is unknown. The keys are: {', '.join(members)}.")
    for key, expected in members.items():
        if not isinstance(body.get(key), expected):
            fault = "has the wrong type of value" if key in body else "is missing"
            abort(400, f"The key {key!r} {fault}. {advice}")
    return body


def posted_fields() -> Mapping[str, str]:
    """Return the text fields of the posted form, or abort with 413 if it has too many.

    A URL-encoded form is decoded here. Werkzeug takes any number of fields, and decodes each whole
    with urllib, which needs some 200 bytes for every escape. A pasted descriptor can have a million
    escapes.
    """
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
        fields.setdefault(_decode_field(name), _decode_field(value))
    return fields


def _check_part_headers() -> None:
    """Abort with 413 if a multipart form has too many parts, or a part's headers are too long.

    Werkzeug lets the headers of one part be as long as the whole body.
    """
    boundary = f"--{request.mimetype_params.get('boundary', '')}".encode(errors="replace")
    body = request.get_data()
    if body.count(boundary) > _MOST_FIELDS:
        abort(413, f"A form may have at most {_MOST_FIELDS} fields.")
    for part in body.split(boundary)[1:]:
        if len(part) > _LONGEST_HEADERS and not _BLANK_LINE.search(part, 0, _LONGEST_HEADERS):
            abort(413, f"The headers of a form field may have at most {_LONGEST_HEADERS} bytes.")


def _decode_field(text: bytes) -> str:
    """Undo the URL encoding of a form field, a piece at a time so as to bound the memory."""
    pieces = _PIECE.findall(text.replace(b"+", b" "))
    return b"".join(map(unquote_to_bytes, pieces)).decode(errors="replace")
