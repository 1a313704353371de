"""Reading query strings. `request.args` would turn "xrds+xml" into "xrds xml"."""

import re
from dataclasses import dataclass
from enum import StrEnum
from urllib.parse import unquote

from flask import abort

from hxri.identifiers.tree import Syntax
from hxri.resolution.request import Query, Want
from hxri.resolution.status import Code, failure
from hxri.selection.media_types import BROWSER_ACCEPT, essence, parse_accept
from hxri.text import clip
from hxri.web.front.visit import current_visit

_PLUS_SIGN = re.compile(r"(^|[(/]|%28|%2F)\+(?=[A-Za-z0-9]|%[C-F][0-9A-F])", re.IGNORECASE)
_TRUTH = {"true": True, "1": True, "false": False, "0": False}
_FLAGS = {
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


class Output(StrEnum):
    REDIRECT = ""
    PAGE = "text/html"
    JSON = "application/json"
    XRDS = "application/xrds+xml"
    XRD = "application/xrd+xml"
    URI_LIST = "text/uri-list"
    JRD = "application/jrd+json"


_OUTPUTS = {output.value: output for output in Output}


class Parameters:
    """The last of a repeated parameter counts: a client adds its own after the name's."""

    def __init__(self) -> None:
        pairs = (
            pair.partition("=") for pair in current_visit().target.partition("?")[2].split("&")
        )
        self._raw = {unquote(key).lower(): value for key, _, value in pairs}

    def __contains__(self, key: str) -> bool:
        return key in self._raw

    def literal(self, key: str) -> str | None:
        """A plus sign is itself."""
        return unquote(self._raw.get(key, "")).strip() or None

    def name(self, key: str) -> str:
        """A plus sign is itself where it could be an XRI's, and a space elsewhere."""
        raw = _PLUS_SIGN.sub(r"\1%2B", self._raw.get(key, ""))
        return unquote(raw.replace("+", " "), errors="surrogateescape")

    def number(self, key: str, default: int) -> int:
        text = self.literal(key) or str(default)
        if not (text.isascii() and text.isdigit() and len(text) < 10):
            abort(400, f"{key} should be a whole number, not {clip(text)!r}.")
        return int(text)

    def flag(self, key: str) -> bool:
        text = (self.literal(key) or "false").lower()
        if text not in _TRUTH:
            abort(400, f"{key} should be true or false, not {clip(text)!r}.")
        return _TRUTH[text]

    def syntax(self, key: str) -> Syntax:
        text = self.literal(key) or Syntax.V2
        if text not in tuple(Syntax):
            abort(400, f"{key} should be 1.0 or 2.0, not {clip(text)!r}.")
        return Syntax(text)


@dataclass(frozen=True, slots=True)
class Asked:
    """What a request for an HXRI asks for."""

    output: Output
    query: Query
    build_uris: bool = False


def chosen_format(parameters: Parameters, accept: str) -> str:
    """`_xrd_r`, else Accept's first choice if that is one of our formats. Flags come with it."""
    if "_xrd_r" in parameters:
        return parameters.literal("_xrd_r") or ""
    first = next(iter(parse_accept(accept).ranges), "")
    return first if _OUTPUTS.get(essence(first), Output.PAGE) is not Output.PAGE else ""


def output_of(chosen: str) -> Output | None:
    return _OUTPUTS.get(essence(chosen))


def read_asked(parameters: Parameters, accept: str) -> Asked:
    chosen = chosen_format(parameters, accept)
    output = output_of(chosen)
    if output is None:
        formats = ", ".join(filter(None, Output))
        message = f"_xrd_r={clip(essence(chosen))} is not a format of this proxy. Use {formats}."
        raise failure(Code.INVALID_OUTPUT_FORMAT, message)
    flags = _flags(chosen)
    want = Want.ENDPOINT
    if output in (Output.XRDS, Output.XRD, Output.JRD):
        want = Want.SERVICES if flags["sep"] else Want.DESCRIPTORS
    preferences = {
        Output.REDIRECT: accept,
        Output.PAGE: BROWSER_ACCEPT,
        Output.JSON: BROWSER_ACCEPT,
    }
    visit = current_visit()
    query = Query(
        want,
        parameters.literal("_xrd_t"),
        parameters.literal("_xrd_m"),
        parse_accept(preferences[output]) if output in preferences else None,
        no_default_type=flags["nodefault_t"],
        no_default_path=flags["nodefault_p"],
        no_default_media_type=flags["nodefault_m"],
        follow_refs=flags["refs"],
        verify_canonical_id=flags["cid"],
        verify_equivalent=output not in (Output.REDIRECT, Output.URI_LIST),
        https_only=flags["https"],
        saml=flags["saml"],
        client=visit.client,
        base_url=visit.base_url,
    )
    return Asked(output, query, flags["uric"])


def _flags(chosen: str) -> dict[str, bool]:
    flags = dict(_FLAGS)
    for parameter in "".join(chosen.lower().split()).split(";")[1:]:
        name, _, value = parameter.partition("=")
        value = value.strip('"')
        if name == "trust":  # how drafts before 2008 asked for https and saml
            flags |= {kind: True for kind in ("https", "saml") if kind in value}
        elif name in flags and value:
            if value not in _TRUTH:
                message = f"The flag {name} should be true or false, not {clip(value)!r}."
                raise failure(Code.INVALID_OUTPUT_FORMAT, message)
            flags[name] = _TRUTH[value]
    return flags
