"""Undoing what other software does to an HXRI on its way to the proxy.

Getting back to XRI text from an HXRI's request target, or from any form that was pasted.
"""

import re
from dataclasses import dataclass, field
from urllib.parse import unquote

from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.escaping import ESCAPED_IP_LITERAL, shield_cross_references, unescape
from hxri.identifiers.grammar import PrefixSplit, split_prefix, split_uri, split_xri
from hxri.identifiers.tree import DEFAULT_LIMITS, SizeLimits, Syntax
from hxri.identifiers.uris import escape_illegal
from hxri.identifiers.xri import XRI, xri_or_none

_ESCAPED_START = re.compile(r"%|xri%3A", re.IGNORECASE)
_ESCAPED_COLON = re.compile(r"^(xri)%3A", re.IGNORECASE)
_MERGED_SLASHES = re.compile(r"^(xri:/)(?!/)", re.IGNORECASE)
# The percent sign of an escaped control, space or one of " < > \ ^ ` { | }
_ESCAPE_OF_ILLEGAL = re.compile(r"%(?=[01][0-9A-F]|2[02]|3[CE]|5[CE]|60|7[B-DF])", re.IGNORECASE)


_START = r"[=@+$!*(]|%(?:3D|40|2B|24|21|2A|28)|xri(?::|%3A)"
_HXRI_START = re.compile(_START, re.IGNORECASE)
_HXRI = re.compile(rf"https?://[^?#]*?/(?={_START})", re.IGNORECASE)
_MXRI = re.compile(r"(?:mailto:)?([A-Za-z0-9!#$%&'*+\-/=?^_`{|}~.]+)@([A-Za-z0-9.\-]+|\[.+\])")
_MXRI_ESCAPE = re.compile(r"%(?:2[89CE]|3[AB]|40|5[BD])", re.IGNORECASE)
_SHIELDED = re.compile(r"%2F|%3F|%23", re.IGNORECASE)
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
    is_native: bool = False  # it arrived as XRI text, and not in an escaped form
    prefix_split: PrefixSplit = field(init=False, repr=False, compare=False)  # of the authority

    def __post_init__(self) -> None:
        object.__setattr__(self, "prefix_split", split_prefix(self.authority))

    @property
    def text(self) -> str:
        return self.authority + self.local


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


def from_any_form(text: str, own_host: str | None = None) -> UnparsedXRI:
    """Read a native, IRI-normal or URI-normal XRI, an HXRI or an MXRI."""
    text = text.strip()
    if proxy := proxy_prefix(text):
        return from_target(escape_illegal(text.removeprefix(proxy)))
    if text[:8].lower() == "web+xri:":
        return from_target(escape_illegal(text[4:] if text[8:10] == "//" else text[8:]))
    if mailbox := mxri_mailbox(text, own_host):
        return _from_uri_form(_MXRI_ESCAPE.sub(lambda found: unquote(found[0]), mailbox))
    if _is_escaped_form(text):
        return _from_uri_form(text)
    return from_native_form(text)


def from_target(target: str) -> UnparsedXRI:
    """Read what follows a proxy's prefix in a request target."""
    target, number_sign, fragment = target.partition("#")
    head, mark, query = target.partition("?")
    head = unmangle(head)
    kept = _without_resolver_parameters(query) if mark else None
    tail = "" if kept is None else f"{'&' if '?' in head else '?'}{kept}"
    return _from_uri_form(head + tail + number_sign + fragment)


def from_native_form(text: str) -> UnparsedXRI:
    """Take `text` as it stands, with no guess that it might be an escaped form."""
    authority, path, query, fragment = split_xri(text)
    return UnparsedXRI(
        authority=authority,
        local=text[len(authority) :],
        path=escape_illegal(shield_cross_references(path)),
        query=query and _without_resolver_parameters(escape_illegal(query)),
        fragment=fragment and escape_illegal(fragment),
        is_native=True,
    )


def from_uri_components(
    authority: str, path: str, query: str | None, fragment: str | None
) -> UnparsedXRI:
    """`authority` is XRI text already, and the others are URI text."""
    local = unescape(path)
    for mark, part in (("?", query), ("#", fragment)):
        if part is not None:
            local += mark + unescape(part, keep="&=+;")
    return UnparsedXRI(
        authority=authority,
        local=local,
        path=escape_illegal(path),
        query=query and _without_resolver_parameters(escape_illegal(query)),
        fragment=fragment and escape_illegal(fragment),
    )


def _from_uri_form(text: str) -> UnparsedXRI:
    authority, path, query, fragment = split_uri(text)
    return from_uri_components(unescape(authority, reveal_illegal=True), path, query, fragment)


def _without_resolver_parameters(query: str) -> str | None:
    pairs = query.split("&")
    kept = [pair for pair in pairs if not unquote(pair).lower().startswith("_xrd_")]
    return "&".join(kept) if any(kept) or kept == pairs else None


def is_hxri_target(target: str) -> bool:
    return _HXRI_START.match(target) is not None


def proxy_prefix(text: str) -> str | None:
    """The proxy's URL, if `text` is an HXRI."""
    found = _HXRI.match(text)
    return found[0] if found else None


def mxri_mailbox(text: str, own_host: str | None = None) -> str | None:
    """What stands before the host, if `text` is an MXRI at `own_host` or can be nothing else."""
    found = _MXRI.fullmatch(text)
    if found is None or not is_hxri_target(found[1]):
        return None
    mailbox, host = found.groups()
    is_unmistakable = "." in host and xri_or_none(text) is None
    return mailbox if is_unmistakable or host.lower() == own_host else None


def _is_escaped_form(text: str) -> bool:
    """Whether `text` has a prefix and is something that escaping an XRI could have produced."""
    if "%" not in text:
        return False
    split = split_prefix(text)
    if not split.prefix or _NATIVE_ESCAPE.search(ESCAPED_IP_LITERAL.sub("", text)):
        return False
    authority, path, _, _ = split_xri(text)
    hierarchy = path if split.has_host else authority + path
    # Escaping hides every "/", "?" and "#" inside parentheses, and none outside them.
    start, end = hierarchy.find("("), hierarchy.rfind(")")
    outside = hierarchy[:start] + hierarchy[end:] if 0 <= start < end else hierarchy
    return shield_cross_references(hierarchy) == hierarchy and not _SHIELDED.search(outside)


def unmangle(head: str) -> str:
    """Restore the part of a request target that comes before the query.

    Client libraries escape a whole name, and mail programs only its root symbol. So an escaped
    start is undone as far as the first literal slash after the authority, which shows that the
    path was left alone.

    >>> unmangle("%3Da%2Fb"), unmangle("%40a/C%23.pdf")
    ('=a/b', '@a/C%23.pdf')
    """
    if not _ESCAPED_START.match(head):
        return _restore_slashes(head)
    head = _restore_slashes(_ESCAPED_COLON.sub(r"\1:", head))
    escaped, path, _, _ = split_uri(head)
    text = _restore_slashes(unquote(escaped, "latin-1"))
    authority = split_xri(text).authority
    return escape_illegal(_protect(authority) + text[len(authority) :], "latin-1") + path


def _restore_slashes(text: str) -> str:
    """Front ends merge the two slashes of the prefix into one."""
    return _MERGED_SLASHES.sub(r"\1/", text)


def _protect(authority: str) -> str:
    """Put back the escapes that no authority can do without, in case they were the link's own."""
    if split_prefix(authority).has_host:
        return authority
    return shield_cross_references(_ESCAPE_OF_ILLEGAL.sub("%25", authority))
