"""Characters that make one XRI look like another (2.0 §3.3, UTS #39)."""

import unicodedata
from urllib.parse import quote

from hxri.identifiers.escaping import unescape
from hxri.identifiers.tree import Syntax
from hxri.identifiers.xri import XRI


def suspects(text: str) -> dict[int, str]:
    """The index of each deceptive character, and what is wrong with it."""
    if text.isascii() and text.isprintable():
        return {}
    # Unicode's tables of scripts and look-alikes are slow to load, and most names need neither.
    from hxri.identifiers.lookalikes import find_suspects

    return find_suspects(text)


def escape_suspects(text: str) -> str:
    """`text` with its deceptive characters percent-encoded, fit for a page or a terminal."""
    found = suspects(text)
    if not found:
        return text
    return "".join(
        escaped(character) if index in found else character for index, character in enumerate(text)
    )


def escaped(character: str) -> str:
    return quote(character, safe="", errors="surrogatepass")


def warnings_about(xri: XRI) -> list[str]:
    """What a reader should know before trusting this XRI."""
    text = unescape(str(xri))
    warnings = [
        f"U+{ord(text[index]):04X} {unicodedata.name(text[index], 'unnamed')} {reason}."
        for index, reason in sorted(suspects(text).items())
    ]
    if xri.syntax is Syntax.V2 and _has_symbol_in_path(xri):
        warnings.append("XRI 2.0 reserves = @ + $; a strict parser needs them escaped in a path.")
    return list(dict.fromkeys(warnings))


def _has_symbol_in_path(xri: XRI) -> bool:
    values = [subsegment.value for segment in xri.written.path for subsegment in segment]
    plain_text = "".join(value for value in values if isinstance(value, str))
    return any(symbol in plain_text for symbol in "=@+$")
