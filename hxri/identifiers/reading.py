"""Getting back to XRI text from an HXRI's request target, or from any form that was pasted."""

import re
from dataclasses import dataclass
from urllib.parse import unquote

from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.escaping import shield_cross_references, unescape
from hxri.identifiers.parsing import ROOT_CHARACTERS, split_prefix
from hxri.identifiers.tree import DEFAULT_LIMITS, SizeLimits, Syntax
from hxri.identifiers.uris import escape_illegal, remove_dot_segments
from hxri.identifiers.xri import XRI, xri_or_none

_START = r"[=@+$!*(]|%(?:3D|40|2B|24|21|2A|28)|xri(?::|%3A)"
_HXRI_START = re.compile(_START, re.IGNORECASE)
_HXRI = re.compile(rf"https?://[^?#]*?/(?={_START})", re.IGNORECASE)
_WHOLLY_ESCAPED = re.compile(r"%|xri%3A", re.IGNORECASE)
_MERGED_SLASHES = re.compile(r"^(xri:/)(?!/)", re.IGNORECASE)
_MXRI = re.compile(r"(?:mailto:)?([A-Za-z0-9!#$%&'*+\-/=?^_`{|}~.]+)@([A-Za-z0-9.\-]+|\[.+\])")
_MXRI_ESCAPE = re.compile(r"%(?:2[89CE]|3[AB]|40|5[BD])", re.IGNORECASE)
_SHIELDED = re.compile(r"%2F|%3F|%23", re.IGNORECASE)
_STRUCTURE = re.compile(r"[()/?#]")
_URI_STRUCTURE = re.compile(r"[()/?#]|%2[89]")
# Escapes that the ladder never writes: it doubles the percent sign of any that it finds.
_NATIVE_ESCAPE = re.compile(r"%(?![89A-F][0-9A-F]|25[0-9A-F]{2}|2F|3F|23)", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class UnparsedXRI:
    """An XRI as it arrived, not yet parsed."""

    authority: str  # XRI text, with the prefix if there was one
    local: str  # XRI text: path, query and fragment
    path: str  # URI text to hand on to an endpoint
    query: str | None
    fragment: str | None = None

    @property
    def text(self) -> str:
        return self.authority + self.local


def is_hxri_target(target: str) -> bool:
    return _HXRI_START.match(target) is not None


def from_target(target: str) -> UnparsedXRI:
    """Read what follows a proxy's prefix in a request target."""
    target, number_sign, fragment = target.partition("#")
    head, mark, query = target.partition("?")
    if _WHOLLY_ESCAPED.match(head):
        head = escape_illegal(unquote(head, "latin-1"), "latin-1")
    kept = _without_resolver_parameters(query) if mark else None
    tail = "" if kept is None else f"{'&' if '?' in head else '?'}{kept}"
    return _from_uri_form(_MERGED_SLASHES.sub(r"\1/", head) + tail + number_sign + fragment)


def from_any_form(text: str, own_host: str | None = None) -> UnparsedXRI:
    """Read a native, IRI-normal or URI-normal XRI, an HXRI or an MXRI."""
    text = text.strip()
    if proxy := _HXRI.match(text):
        return from_target(escape_illegal(text[proxy.end() :]))
    if text[:8].lower() == "web+xri:":
        return from_target(escape_illegal(text[4:] if text[8:10] == "//" else text[8:]))
    if (mail := _MXRI.fullmatch(text)) and is_hxri_target(mail[1]):
        unmistakable = "." in mail[2] and xri_or_none(text) is None
        if unmistakable or mail[2].lower() == own_host:
            return _from_uri_form(_MXRI_ESCAPE.sub(lambda found: unquote(found[0]), mail[1]))
    if _is_escaped_form(text):
        return _from_uri_form(text)
    authority, path, query, fragment = _split(text, _STRUCTURE)
    local = text[len(authority) :]
    return _unparsed(authority, local, shield_cross_references(path), query, fragment)


def read(
    text: str,
    syntax: str = Syntax.V2,
    limits: SizeLimits = DEFAULT_LIMITS,
    own_host: str | None = None,
) -> XRI:
    """Parse an XRI in whichever form it is written.

    >>> read("https://xri.example.org/=Alice/(@docs%2Ffaq)").normal
    '=alice/(@docs/faq)'
    """
    unparsed_text = from_any_form(text, own_host).text
    try:
        return XRI.from_text(unparsed_text, syntax, limits)
    except XRISyntaxError as error:
        if unparsed_text != text.strip():
            raise
        indent = len(text) - len(text.lstrip())
        raise type(error)(error.message, text, error.position + indent) from None


def _is_escaped_form(text: str) -> bool:
    """Whether `text` has a prefix and is something that escaping an XRI could have produced."""
    if "%" not in text or not split_prefix(text)[0] or _NATIVE_ESCAPE.search(text):
        return False
    authority, path, _, _ = _split(text, _STRUCTURE)
    hierarchy = path if _has_host(text) else authority + path
    start, end = hierarchy.find("("), hierarchy.rfind(")")
    outside = hierarchy[:start] + hierarchy[end:] if 0 <= start < end else hierarchy
    return shield_cross_references(hierarchy) == hierarchy and not _SHIELDED.search(outside)


def _has_host(text: str) -> bool:
    """Parentheses in a host mark no cross-reference."""
    prefix, rest = split_prefix(text)
    return prefix.endswith("//") and not rest.startswith(ROOT_CHARACTERS)


def _from_uri_form(text: str) -> UnparsedXRI:
    # In a URI these two always start the fragment and the query, parentheses or not.
    text, number_sign, after_number_sign = text.partition("#")
    text, question_mark, after_question_mark = text.partition("?")
    authority, path, _, _ = _split(text, _URI_STRUCTURE)
    query = after_question_mark if question_mark else None
    fragment = after_number_sign if number_sign else None
    local = unescape(path)
    for mark, part in (("?", query), ("#", fragment)):
        if part is not None:
            local += mark + unescape(part, keep="&=+;")
    return _unparsed(unescape(authority, reveal_illegal=True), local, path, query, fragment)


def _without_resolver_parameters(query: str) -> str | None:
    pairs = query.split("&")
    kept = [pair for pair in pairs if not unquote(pair).lower().startswith("_xrd_")]
    return "&".join(kept) if any(kept) or kept == pairs else None


def _unparsed(
    authority: str, local: str, path: str, query: str | None, fragment: str | None
) -> UnparsedXRI:
    # Split as a browser would, which knows nothing of cross-references and reads %2E as a dot.
    segments = remove_dot_segments(escape_illegal(path).split("/"), unquote, "")
    return UnparsedXRI(
        authority,
        local,
        "/".join(segments),
        query and _without_resolver_parameters(escape_illegal(query)),
        fragment and escape_illegal(fragment),
    )


def _split(text: str, structure: re.Pattern[str]) -> tuple[str, str, str | None, str | None]:
    """Authority, path, query and fragment, passing over what is in parentheses."""
    prefix, is_host = split_prefix(text)[0], _has_host(text)
    depth = 0
    path_start = path_end = len(text)
    for found in structure.finditer(text, len(prefix)):
        character = unquote(found[0])
        if character in "()":
            if not is_host or path_start < len(text):
                depth = max(0, depth + (1 if character == "(" else -1))
        elif not depth:
            path_start = min(path_start, found.start())
            if character != "/":
                path_end = found.start()
                break
    if depth and (mark := re.compile("[?#]").search(text, len(prefix))):
        path_end = mark.start()  # an unclosed parenthesis hides nothing
        path_start = min(path_start, path_end)
    tail, number_sign, fragment = text[path_end:].partition("#")
    return (
        text[:path_start],
        text[path_start:path_end],
        tail[1:] if tail else None,
        fragment if number_sign else None,
    )
