"""Escaping XRI text to make IRI or URI text, and back (2.0 §2.3.2-3, 1.0 §2.2.4).

An IRI parser knows nothing of cross-references, so the "/", "?" and "#" inside them are escaped. To
make that reversible, every "%" is first written as "%25". Each direction must therefore be applied
exactly once.
"""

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
    """Return XRI text as IRI text.

    Escaping twice gives a different result, so pass only text that came from a parsed value.
    """
    return shield_cross_references(text.replace("%", "%25"))


def uri_form(xri_text: str) -> str:
    """Return a part of a parsed XRI in URI-normal form, ready to go into the path of a URL."""
    return escape_brackets(escape_illegal(escape(xri_text)))


def unescape(text: str, *, keep: str = "", reveal_illegal: bool = False) -> str:
    """Return IRI or URI text as XRI text. This reverses `escape` and `uri_form`.

    Characters in `keep` stay escaped. So do those that no XRI may hold, unless `reveal_illegal` is
    set: that decodes them outside cross-references, so that the parser will report them.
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
    """Percent-encode each "/", "?" and "#" that is inside parentheses."""
    depth = 0

    def replace(found: re.Match[str]) -> str:
        nonlocal depth
        if found[0] in "()":
            depth = max(0, depth + (1 if found[0] == "(" else -1))
            return found[0]
        return percent_encode(found[0]) if depth else found[0]

    return _STRUCTURE.sub(replace, text) if "(" in text else text


def escape_brackets(text: str) -> str:
    """Percent-encode "[" and "]", which a URI allows only around its host (RFC 3986 §3.2.2)."""
    return percent_encode_matches(_BRACKET, text)


def percent_encode(text: str) -> str:
    """Percent-encode every character of `text` as UTF-8, even those that need no escape.

    >>> percent_encode("é.")
    '%C3%A9%2E'
    """
    return "".join(f"%{byte:02X}" for byte in text.encode(errors="surrogatepass"))


def percent_encode_matches(pattern: re.Pattern[str], text: str) -> str:
    """Percent-encode the parts of `text` that `pattern` matches."""
    return pattern.sub(lambda found: percent_encode(found[0]), text)
