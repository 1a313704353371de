"""Recovering XRI text from the form in which a name arrives, before it is parsed.

A name may be native XRI text, an escaped (IRI-normal or URI-normal) form, an HXRI, which is a link
through a proxy, or an MXRI, which is a mail address. Browsers and mail programs may have escaped
parts of it again. Each `from_` function undoes one of these, and `from_any_form` picks among them.
The result is an `UnparsedXRI`, since the syntax to parse it in may depend on its root.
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

_XRI_START = r"[=@+$!*(]|%(?:3D|40|2B|24|21|2A|28)|xri(?::|%3A)"
_HXRI_START = re.compile(_XRI_START, re.IGNORECASE)
_HXRI = re.compile(rf"https?://[^?#]*?/(?={_XRI_START})", re.IGNORECASE)
_MXRI = re.compile(r"(?:mailto:)?([A-Za-z0-9!#$%&'*+\-/=?^_`{|}~.]+)@([A-Za-z0-9.\-]+|\[.+\])")
_MXRI_ESCAPE = re.compile(r"%(?:2[89CE]|3[AB]|40|5[BD])", re.IGNORECASE)
_ESCAPED_DELIMITER = re.compile(r"%2F|%3F|%23", re.IGNORECASE)
# An escape that shows text to be native. Making an IRI or URI form cannot produce it, because that
# writes the percent sign of every existing escape as %25.
_NATIVE_ESCAPE = re.compile(r"%(?![89A-F][0-9A-F]|25[0-9A-F]{2}|2F|3F|23)", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class UnparsedXRI:
    """A name that has been unescaped and cut into parts, but not yet checked or parsed."""

    authority: str  # XRI text, with the prefix if there was one
    local: str  # XRI text: path, query and fragment
    path: str  # URI text to hand on to an endpoint
    query: str | None
    fragment: str | None = None
    is_native: bool = False  # True if it arrived as XRI text, and not in an escaped form
    prefix_split: PrefixSplit = field(init=False, repr=False, compare=False)  # of the authority

    def __post_init__(self) -> None:
        object.__setattr__(self, "prefix_split", split_prefix(self.authority))

    @property
    def text(self) -> str:
        """The whole name as XRI text, ready for a parser."""
        return self.authority + self.local


def read(
    text: str,
    syntax: str = Syntax.V2,
    limits: SizeLimits = DEFAULT_LIMITS,
    own_host: str | None = None,
) -> XRI:
    """Parse an XRI written natively, escaped, as an HXRI or as an MXRI, or raise XRISyntaxError.

    `syntax` applies unless the prefix announces one. Text that could be either a name or a mail
    address is taken for an MXRI only if its host is `own_host`.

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
    """Detect whether `text` is native, escaped, an HXRI or an MXRI, and recover the name from it.

    Text that could be either a name or a mail address is taken for an MXRI only if its host is
    `own_host`.
    """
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
    """Recover the name from `target`, the still escaped part of an HXRI after the proxy's URL.

    The resolver's own `_xrd_` parameters are left out of the query.
    """
    target, number_sign, fragment = target.partition("#")
    head, mark, query = target.partition("?")
    head = unmangle(head)
    kept = _without_resolver_parameters(query) if mark else None
    tail = "" if kept is None else f"{'&' if '?' in head else '?'}{kept}"
    return _from_uri_form(head + tail + number_sign + fragment)


def from_native_form(text: str) -> UnparsedXRI:
    """Cut `text` into its parts, taking it as XRI text even if it looks like an escaped form."""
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
    """Build a name from an `authority` in XRI text and a path, query and fragment in URI text."""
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
    """Return `query` without its `_xrd_` parameters, or None if it had those and nothing else."""
    pairs = query.split("&")
    kept = [pair for pair in pairs if not unquote(pair).lower().startswith("_xrd_")]
    return "&".join(kept) if any(kept) or kept == pairs else None


def is_hxri_target(target: str) -> bool:
    """Return whether `target`, a request path without its first slash, starts like an XRI."""
    return _HXRI_START.match(target) is not None


def proxy_prefix(text: str) -> str | None:
    """Return the proxy's URL at the start of `text`, or None if `text` is not an HXRI."""
    found = _HXRI.match(text)
    return found[0] if found else None


def mxri_mailbox(text: str, own_host: str | None = None) -> str | None:
    """Return the part of an MXRI before "@host", or None if `text` is not taken for an MXRI.

    An address counts if its host is `own_host`, or if its host has a dot and the text is not also a
    valid XRI.
    """
    found = _MXRI.fullmatch(text)
    if found is None or not is_hxri_target(found[1]):
        return None
    mailbox, host = found.groups()
    is_unmistakable = "." in host and xri_or_none(text) is None
    return mailbox if is_unmistakable or host.lower() == own_host else None


def _is_escaped_form(text: str) -> bool:
    """Return whether `text` has a prefix and could have been produced by escaping an XRI."""
    if "%" not in text:
        return False
    split = split_prefix(text)
    authority, path, _, _ = split_xri(text)
    if path and "%25" in authority and not split.has_host and _is_escaped_form(authority):
        return True  # A link escapes the name again, and leaves its path as any URL has it.
    if not split.prefix or _NATIVE_ESCAPE.search(ESCAPED_IP_LITERAL.sub("", text)):
        return False
    hierarchy = path if split.has_host else authority + path
    # Escaping hides every "/", "?" and "#" inside parentheses, and none outside them.
    start, end = hierarchy.find("("), hierarchy.rfind(")")
    outside = hierarchy[:start] + hierarchy[end:] if 0 <= start < end else hierarchy
    return shield_cross_references(hierarchy) == hierarchy and not _ESCAPED_DELIMITER.search(
        outside
    )


def unmangle(head: str) -> str:
    """Undo what other software did to `head`, the part of a request target before the query.

    Client libraries escape a whole name, and mail programs only its root symbol. So a target with
    an escaped start is decoded once, as far as the first literal slash after the authority. Such a
    slash shows that the path was left alone.

    >>> unmangle("%3Da%2Fb"), unmangle("%40a/C%23.pdf")
    ('=a/b', '@a/C%23.pdf')
    """
    if not _ESCAPED_START.match(head):
        return _restore_slashes(head)
    head = _restore_slashes(_ESCAPED_COLON.sub(r"\1:", head))
    escaped, path, _, _ = split_uri(head)
    text = _restore_slashes(unquote(escaped, "latin-1"))
    authority = split_xri(text).authority
    return (
        escape_illegal(_restore_authority_escapes(authority) + text[len(authority) :], "latin-1")
        + path
    )


def _restore_slashes(text: str) -> str:
    """Turn "xri:/" back into "xri://". Front-end servers merge repeated slashes."""
    return _MERGED_SLASHES.sub(r"\1/", text)


def _restore_authority_escapes(authority: str) -> str:
    """Escape again what a valid authority must have escaped, after `unmangle` has decoded it."""
    if split_prefix(authority).has_host:
        return authority
    return shield_cross_references(_ESCAPE_OF_ILLEGAL.sub("%25", authority))
