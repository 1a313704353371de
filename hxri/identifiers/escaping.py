"""The one level of escapes between XRI text and IRI or URI text (2.0 §2.3.2-3, 1.0 §2.2.4)."""

import re
from urllib.parse import unquote

from hxri.identifiers.characters import ESCAPE, IPCHAR

_STRUCTURE = re.compile(r"[()/?#]")
_TOKEN = re.compile(rf"(?:%[89A-Fa-f][0-9A-Fa-f])+|%25[0-9A-Fa-f]{{2}}|{ESCAPE}|[()]")
_LEGAL = re.compile(f"[{IPCHAR}]+")


def shield_cross_references(text: str) -> str:
    """Escape the slashes, question marks and number signs inside parentheses."""
    depth = 0

    def replace(found: re.Match[str]) -> str:
        nonlocal depth
        if found[0] in "()":
            depth = max(0, depth + (1 if found[0] == "(" else -1))
            return found[0]
        return f"%{ord(found[0]):02X}" if depth else found[0]

    return _STRUCTURE.sub(replace, text) if "(" in text else text


def escape(text: str) -> str:
    """XRI text to IRI text. Not idempotent: pass only text that came from a parsed value."""
    return shield_cross_references(text.replace("%", "%25"))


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
        if plain.startswith("%"):
            return plain if len(plain) > 1 else found[0]
        legal = plain not in keep and _LEGAL.fullmatch(plain)
        return plain if legal or (reveal_illegal and not depth) else found[0]

    return _TOKEN.sub(replace, text) if "%" in text else text
