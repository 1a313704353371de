"""Masking the passwords of URLs, to keep them out of pages, logs and JSON."""

import json
import re
from typing import Any
from urllib.parse import unquote

from hxri.budget import check_time

_URL_CHARACTER = r'[^\s/?#<>"\\]'
# These match a URL's authority, from "//" to the next slash: written plainly, escaped inside
# another URI, and escaped twice. Nothing can fail once the authority has begun, so time is linear.
_AUTHORITIES = [
    re.compile(rf"(xri:)?(?://|(?<=:)/)({_URL_CHARACTER}+)", re.IGNORECASE),
    *(
        re.compile(
            rf"(xri(?::|%(?:25)?3A))?{slash}{slash}(?!{slash})"
            rf"({_URL_CHARACTER}+?)(?={slash}|(?!{_URL_CHARACTER}))",
            re.IGNORECASE,
        )
        for slash in ("%2F", "%252F")
    ),
]
_COLON = re.compile(r":|%(?:25)?3A", re.IGNORECASE)
# This stops at the next colon, so that time is linear. The colon nearest the "@" still matches.
_COLON_BEFORE_AT = re.compile(r':[^\s/":]*@|%(?:25)?3[Aa]')
_UP_TO_LAST_AT = re.compile(r".*(?=@|%(?:25)?40)")
# In (http://host)*(mailto:me@host), the URL ends with its cross-reference.
_NEXT_CROSS_REFERENCE = re.compile(r"\)[*!.:][^()]*\(|%29(?:[*!.:]|%2[1A]|%3A)+%28", re.I)


def hide_passwords(text: str) -> str:
    """Mask the password of every URL in `text`.

    >>> hide_passwords("asked https://root:secret@example.com/*a")
    'asked https://root:***@example.com/*a'
    """
    if _may_have_password(text):
        for pattern in _AUTHORITIES:
            text = pattern.sub(_masked, text)
    return text


def _may_have_password(text: str) -> bool:
    """Return False if a quick look shows that `text` has no password.

    That takes a colon and then an "@", either of which may be escaped. Writing a string as JSON
    leaves both in sight, so `text` may be a whole JSON document.
    """
    if "%40" in text or "%2540" in text:
        return True
    return "@" in text and _COLON_BEFORE_AT.search(text) is not None


def _masked(found: re.Match[str]) -> str:
    """Return a match of `_AUTHORITIES` with its password, if it has one, replaced by asterisks."""
    check_time()
    authority = found[2]
    if found[1] and unquote(unquote(authority[:5]))[0] in "=@+$!(":
        return found[0]  # an XRI authority has no userinfo
    userinfo = _UP_TO_LAST_AT.match(_NEXT_CROSS_REFERENCE.split(authority, maxsplit=1)[0])
    colon = userinfo and _COLON.search(userinfo[0])
    if not userinfo or not colon:
        return found[0]
    start = found[0].removesuffix(authority)
    return f"{start}{authority[: colon.end()]}***{authority[userinfo.end() :]}"


def hide_userinfo(malformed_url: str) -> str:
    """Mask all between "//" and the last "@" of a malformed URL, as any of it may be a password."""
    start, slashes, rest = malformed_url.partition("//")
    return f"{start}//***@{rest.rpartition('@')[2]}" if slashes and "@" in rest else malformed_url


def without_passwords(document: dict[str, Any]) -> dict[str, Any]:
    """Return a copy of a JSON object with the passwords masked in every string, at any depth."""

    def clean(value: object) -> object:
        if isinstance(value, str):
            return hide_passwords(value)
        if isinstance(value, dict):
            check_time()
            return {clean(key): clean(member) for key, member in value.items()}
        return list(map(clean, value)) if isinstance(value, list | tuple) else value

    return {key: clean(value) for key, value in document.items()}


def json_without_passwords(document: dict[str, Any]) -> str:
    """Return a JSON object as text, with the passwords masked in every string.

    Few documents have any, and one look at the text is far quicker than one at each string.
    """
    text = json.dumps(document)
    # The text itself cannot be masked, since JSON's escapes break up a password.
    return json.dumps(without_passwords(document)) if _may_have_password(text) else text
