"""Ordinary URIs: their character classes, escaping, and checking that one is safe to link to.

The XRI grammars are built from the same character classes.
"""

import ipaddress
import re
from collections.abc import Callable, Sequence
from typing import TypeVar
from urllib.parse import quote, unquote, urlsplit

import idna

from hxri.budget import check_time
from hxri.memoization import memoize_short_texts

# ucschar and iprivate (RFC 3987 §2.2)
UCSCHAR = (
    "\xa0-\ud7ff\uf900-\ufdcf\ufdf0-\uffef"
    + "".join(f"{chr(plane << 16)}-{chr((plane << 16) + 0xFFFD)}" for plane in range(1, 14))
    + "\U000e1000-\U000efffd"
)
IPRIVATE = "\ue000-\uf8ff\U000f0000-\U000ffffd\U00100000-\U0010fffd"

# These reorder the text around them, so an IRI may hold them only as escapes (RFC 3987 §4.1).
BIDI_CONTROLS = "\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069"
# These are invisible, but some scripts spell words with them.
JOINERS = "\u200c\u200d"

# iunreserved (2.0 §2.1.3) and xri-unreserved (1.0 §2.2.3)
UNRESERVED = rf"A-Za-z0-9\-._~{UCSCHAR}"
UNRESERVED_V1 = rf"A-Za-z0-9\-_~'{UCSCHAR}"

# sub-delims and ipchar (RFC 3987 §2.2)
SUB_DELIMS = "!$&'()*+,;="
IPCHAR = f"{UNRESERVED}{SUB_DELIMS}:@"

ESCAPE = "%[0-9A-Fa-f]{2}"
# One character of URI text: itself, or the escapes of its UTF-8 bytes.
CHARACTER = re.compile(r"%[C-F][0-9A-F](?:%[89AB][0-9A-F]){1,3}|%[0-9A-F]{2}|.", re.I | re.DOTALL)

WEB_SCHEMES = ("http", "https")
LINK_SCHEMES = (*WEB_SCHEMES, "mailto", "tel", "sms", "xmpp", "sip")

_NOT_URI_TEXT = re.compile(r"[^A-Za-z0-9\-._~!$&'()*+,;=:@/?#\[\]%]+|%(?![0-9A-Fa-f]{2})")
# Browsers send these unescaped, so real links have them; they are escaped, not refused.
_IRI_TEXT = re.compile(rf"[{IPCHAR}{IPRIVATE}/?#\[\]%|^{{}}`]+")
_AUTHORITY = re.compile(r"([^@\[\]]*@)?(\[[^\]]+\]|[^:@\[\]]+)(?::([0-9]{0,5}))?")
_DNS_NAME = re.compile(r"(?:[a-z0-9_\-]{1,63}\.)*[a-z0-9_\-]{1,63}\.?")

# Most URLs are like this, and so are valid as they are.
_PLAIN_URL = re.compile(
    r"https?://(?:[a-z0-9\-]{1,63}\.)+[a-z]{1,63}/[\w\-.~!$&'()*+,;=:@/?#]*", re.ASCII
)
_WEB_URL = re.compile(r"(https?)://([^/?#]*)([^?#]*)(.*)")
_ESCAPE = re.compile(ESCAPE)

_Segment = TypeVar("_Segment")

_MAIL_ADDRESS = re.compile(r"[^\s@:/<>,;\"]+@[\w\-]+(?:\.[\w\-]+)*")


def run_of(characters: str, escape: str = ESCAPE) -> str:
    """Return a pattern for any number of `characters` and percent-escapes, in any order.

    `characters` is the inside of a character class, and must not include "%". The pattern can then
    match a text in only one way, so that a failed match takes linear time.
    """
    return f"[{characters}]*(?:{escape}[{characters}]*)*"


def escape_illegal(text: str, encoding: str = "utf-8") -> str:
    """Percent-encode the characters that no URI may hold, and leave existing escapes alone."""
    return _NOT_URI_TEXT.sub(
        lambda found: quote(found[0], safe="", encoding=encoding, errors="surrogatepass"), text
    )


def remove_dot_segments(
    segments: Sequence[_Segment], text_of: Callable[[_Segment], str], empty: _Segment
) -> list[_Segment]:
    """Resolve the "." and ".." in an absolute path that was cut at its slashes (RFC 3986 §5.2.4).

    `text_of` gives a segment's text. `empty` is the segment that stands for a final slash.
    """
    kept = list(segments[:1])
    for segment in segments[1:]:
        text = text_of(segment)
        if text == ".." and len(kept) > 1:
            kept.pop()
        elif text not in (".", ".."):
            kept.append(segment)
    if segments and text_of(segments[-1]) in (".", ".."):
        kept.append(empty)
    return kept


@memoize_short_texts
def link_target(text: str) -> str | None:
    """Return `text` as an ASCII URI, or None unless it is a well-formed link in `LINK_SCHEMES`.

    >>> link_target("https://bücher.example/café")
    'https://xn--bcher-kva.example/caf%C3%A9'
    >>> link_target("javascript:alert(1)")
    """
    check_time()
    if _PLAIN_URL.fullmatch(text):
        return text
    scheme, _, rest = text.partition(":")
    scheme = scheme.lower()
    if scheme not in LINK_SCHEMES or not _IRI_TEXT.fullmatch(rest):
        return None
    if scheme not in WEB_SCHEMES:
        return None if rest.startswith("//") else f"{scheme}:{escape_illegal(rest)}"
    authority = re.split(r"[/?#]", rest[2:], maxsplit=1)[0]
    found = _AUTHORITY.fullmatch(authority) if rest.startswith("//") else None
    if found is None:
        return None
    userinfo, name, port = found.groups(default="")
    host = ascii_host(name)
    if host is None or not _is_valid_host(host):
        return None
    if port and not 0 < int(port) < 65536:
        return None
    address = f"{host}:{port}" if port else host
    local = rest[2 + len(authority) :]
    return f"{scheme}://{escape_illegal(userinfo)}{address}{escape_illegal(local)}"


def web_url(text: str) -> str | None:
    """Return `text` as an ASCII URL, or None unless it is a well-formed http or https URL."""
    target = link_target(text)
    return target if target and target.partition(":")[0] in WEB_SCHEMES else None


def normal_url(text: str) -> str | None:
    """Return a link in its normal form (RFC 3986 §6.2.2, §6.2.3), or None if it is not one.

    >>> normal_url("HTTP://Example.com:80/a/../%7ezürich%2f")
    'http://example.com/~z%C3%BCrich%2F'
    """
    if _PLAIN_URL.fullmatch(text) and "/." not in text:
        return text
    target = link_target(text)
    if target and "%" in target:
        target = _ESCAPE.sub(lambda each: quote(unquote(each[0], "latin-1"), "", "latin-1"), target)
    if not (target and (found := _WEB_URL.fullmatch(target))):
        return target
    scheme, authority, path, tail = found.groups()
    if "/." in path:
        path = "/".join(remove_dot_segments(path.split("/"), str, ""))
    authority = authority.removesuffix(":443" if scheme == "https" else ":80")
    return f"{scheme}://{authority}{path or '/'}{tail}"


def contact_link(contact: str) -> str | None:
    """Return a link to `contact`, which is a mail address or a URL, or None if it is neither.

    >>> contact_link("maps@example.com")
    'mailto:maps@example.com'
    """
    if _MAIL_ADDRESS.fullmatch(contact):
        return f"mailto:{quote(contact, safe='@+')}"
    return link_target(contact)


def host_and_port(url: str) -> tuple[str, int]:
    """Return the host and port of a URL that `web_url` accepted. The port defaults to 80 or 443."""
    parts = urlsplit(url)
    return parts.hostname or "", parts.port or (443 if parts.scheme == "https" else 80)


def host_matches(host: str, domains: Sequence[str]) -> bool:
    """Return whether `host` is one of `domains` or a subdomain of one. "*" matches every host."""
    host = host.rstrip(".")
    return any(domain in ("*", host) or host.endswith(f".{domain}") for domain in domains)


def ascii_host(name: str) -> str | None:
    """Return a host name in lower-case ASCII, encoded by IDNA, or None if IDNA refuses it."""
    if name.isascii():
        return name.lower()
    try:
        return idna.encode(name, uts46=True).decode()
    except UnicodeError:
        return None


def unicode_host(name: str) -> str:
    """Return a host name with its "xn--" labels decoded, or unchanged if they are invalid."""
    if "xn--" not in name:
        return name
    try:
        return idna.decode(name)
    except UnicodeError:
        return name


def _is_valid_host(host: str) -> bool:
    if host.startswith("["):
        return is_ipv6_address(host[1:-1])
    return _DNS_NAME.fullmatch(host) is not None


def is_ipv6_address(text: str) -> bool:
    """Return whether `text` is an IPv6 address, without brackets and without a zone ID."""
    try:
        return ipaddress.IPv6Address(text).scope_id is None
    except ValueError:
        return False
