"""Undoing what other software does to an HXRI on its way to the proxy."""

import re
from urllib.parse import unquote

from hxri.identifiers.components import has_host, split_uri, split_xri
from hxri.identifiers.escaping import shield_cross_references
from hxri.identifiers.uris import escape_illegal

_ESCAPED_START = re.compile(r"%|xri%3A", re.IGNORECASE)
_ESCAPED_COLON = re.compile(r"^(xri)%3A", re.IGNORECASE)
_MERGED_SLASHES = re.compile(r"^(xri:/)(?!/)", re.IGNORECASE)
# The percent sign of an escaped control, space or one of " < > \ ^ ` { | }
_ESCAPE_OF_ILLEGAL = re.compile(r"%(?=[01][0-9A-F]|2[02]|3[CE]|5[CE]|60|7[B-DF])", re.IGNORECASE)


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
    if has_host(authority):
        return authority
    return shield_cross_references(_ESCAPE_OF_ILLEGAL.sub("%25", authority))
