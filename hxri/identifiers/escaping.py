"""The one level of escapes between XRI text and IRI or URI text (2.0 §2.3.2-3, 1.0 §2.2.4)."""

import re
from urllib.parse import unquote

from hxri.identifiers.uris import ESCAPE, IPCHAR, escape_illegal

_STRUCTURE = re.compile(r"[()/?#]")
_BRACKET = re.compile(r"[\[\]]")
# An IPv6 or IPvFuture address between escaped brackets, at a place where a host can start.
ESCAPED_IP_LITERAL = re.compile(
    r"(?:(?<=%2[Ff]%2[Ff])|(?<=//)|(?<=\()|(?<=[^(]@))%5[Bb]"
    r"(?:[0-9A-Fa-f]*:[0-9A-Fa-f:.]+|[vV][0-9A-Fa-f]+\.[A-Za-z0-9\-._~!$&'*+,;=:]+)%5[Dd]"
)
# Such an address, a run of non-ASCII bytes, an escaped escape, any other escape, or a parenthesis.
_TOKEN = re.compile(
    rf"{ESCAPED_IP_LITERAL.pattern}|(?:%[89A-Fa-f][0-9A-Fa-f])+|%25[0-9A-Fa-f]{{2}}|{ESCAPE}|[()]"
)
_LEGAL = re.compile(f"[{IPCHAR}]+")


def escape(text: str) -> str:
    """XRI text to IRI text. Not idempotent: pass only text that came from a parsed value."""
    return shield_cross_references(text.replace("%", "%25"))


def uri_form(xri_text: str) -> str:
    """Part of a parsed XRI in URI-normal form, fit to stand in the path of a URL."""
    return escape_brackets(escape_illegal(escape(xri_text)))


def unescape(text: str, *, keep: str = "", reveal_illegal: bool = False) -> str:
    """IRI or URI text to XRI text.

    Characters in `keep` stay escaped. So do those that no XRI may hold, unless `reveal_illegal`
    asks for them outside cross-references, where the parser will then point at them.
    """
    depth = 0

    def replace(found: re.Match[str]) -> str:
        nonlocal depth
        plain = unquote(found[0], errors="surrogateescape")
        if plain in ("(", ")"):
            depth = max(0, depth + (1 if plain == "(" else -1))
            return plain
        if plain in ("/", "?", "#"):
            return plain if depth else found[0]
        if depth and len(plain) > 1 and plain.startswith("["):
            return plain
        if plain.startswith("%"):
            return plain if len(plain) > 1 else found[0]
        if plain not in keep and _LEGAL.fullmatch(plain):
            return plain
        return plain if reveal_illegal and not depth else found[0]

    return _TOKEN.sub(replace, text) if "%" in text else text


def shield_cross_references(text: str) -> str:
    """Escape the slashes, question marks and number signs inside parentheses."""
    depth = 0

    def replace(found: re.Match[str]) -> str:
        nonlocal depth
        if found[0] in "()":
            depth = max(0, depth + (1 if found[0] == "(" else -1))
            return found[0]
        return percent_encode(found[0]) if depth else found[0]

    return _STRUCTURE.sub(replace, text) if "(" in text else text


def escape_brackets(text: str) -> str:
    """A URI may have brackets only around its own host (RFC 3986 §3.2.2)."""
    return percent_encode_matches(_BRACKET, text)


def percent_encode(text: str) -> str:
    """Every character as escapes, the unreserved ones too.

    >>> percent_encode("é.")
    '%C3%A9%2E'
    """
    return "".join(f"%{byte:02X}" for byte in text.encode(errors="surrogatepass"))


def percent_encode_matches(pattern: re.Pattern[str], text: str) -> str:
    return pattern.sub(lambda found: percent_encode(found[0]), text)
