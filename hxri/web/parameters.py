"""Reading query strings. `request.args` would turn "xrds+xml" into "xrds xml"."""

import re
from urllib.parse import unquote

from flask import abort

from hxri.identifiers.tree import Syntax
from hxri.text import clip
from hxri.web.front.exchange import current_exchange

_PLUS_SIGN = re.compile(r"(^|[(/]|%28|%2F)\+(?=[A-Za-z0-9]|%[C-F][0-9A-F])", re.IGNORECASE)
TRUTH_VALUES = {"true": True, "1": True, "false": False, "0": False}


class Parameters:
    """The last of a repeated parameter counts: a client adds its own after the name's."""

    def __init__(self) -> None:
        query = current_exchange().target.partition("?")[2]
        self._raw: dict[str, str] = {}
        for pair in query.split("&"):
            key, _, value = pair.partition("=")
            self._raw[unquote(key).lower()] = value

    def __contains__(self, key: str) -> bool:
        return key in self._raw

    def literal(self, key: str) -> str | None:
        """A plus sign is itself."""
        return unquote(self._raw.get(key, "")).strip() or None

    def name(self, key: str) -> str:
        """A plus sign is itself where it could be an XRI's, and a space elsewhere."""
        raw = _PLUS_SIGN.sub(r"\1%2B", self._raw.get(key, ""))
        return unquote(raw.replace("+", " "), errors="surrogateescape")

    def number(self, key: str, default: int) -> int:
        text = self.literal(key) or str(default)
        if not (text.isascii() and text.isdigit() and len(text) < 10):
            abort(400, f"{key} should be a whole number, not {clip(text)!r}.")
        return int(text)

    def flag(self, key: str) -> bool:
        text = (self.literal(key) or "false").lower()
        if text not in TRUTH_VALUES:
            abort(400, f"{key} should be true or false, not {clip(text)!r}.")
        return TRUTH_VALUES[text]

    def syntax(self, key: str) -> Syntax:
        text = self.literal(key) or Syntax.V2
        if text not in tuple(Syntax):
            abort(400, f"{key} should be 1.0 or 2.0, not {clip(text)!r}.")
        return Syntax(text)
