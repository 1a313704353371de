"""Links whose path and query need no reading, because they stand for themselves."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from hxri.identifiers.qxri import QXRI
from hxri.identifiers.reading import UnparsedXRI, from_target

# No parentheses, which could open a cross-reference, and nothing that would have to be escaped.
_PLAIN = r"[A-Za-z0-9\-._~!$&'*+,;=:@/]++|%(?!2[89])[0-9A-Fa-f]{2}"
_PLAIN_LINK = re.compile(
    rf"(?P<head>(?:xri://)?[^/?#]++)(?P<path>(?:{_PLAIN})*+)(?:\?(?P<query>(?:{_PLAIN}|\?)*+))?"
)
# A dot segment, or what may be one of the resolver's own parameters, which start with "_xrd_".
_NEEDS_READING = re.compile(r"/(?:\.|%2E){1,2}(?:[/?]|$)|[?&](?:_|%5F)(?:x|%[57]8)", re.IGNORECASE)


def split_plain_link(target: str) -> tuple[str, str, str | None] | None:
    """What comes before the path, the path and the query; or None if the link is not plain.

    >>> split_plain_link("=a*b/c.pdf?fbclid=1"), split_plain_link("=a/../b")
    (('=a*b', '/c.pdf', 'fbclid=1'), None)
    """
    found = _PLAIN_LINK.fullmatch(target)
    if found is None or _NEEDS_READING.search(target):
        return None
    return found["head"], found["path"], found["query"]


@dataclass(slots=True)
class PlainLink:
    """It has what appending needs of a QXRI. It is parsed only if more than that is asked for."""

    target: str
    authority: str
    path: str
    query: str | None
    parse: Callable[[UnparsedXRI], QXRI]
    _qxri: QXRI | None = None

    @property
    def qxri(self) -> QXRI:
        if self._qxri is None:
            self._qxri = self.parse(from_target(self.target))
        return self._qxri

    @property
    def uri(self) -> str:
        return self.qxri.uri
