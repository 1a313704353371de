"""Links with no root, such as /maps, which stand for names below `proxy.default_parent`.

Each is rewritten into the name's own link where it arrives, so nothing further knows of them.
"""

import re
from urllib.parse import unquote

from hxri.identifiers.escaping import unescape, uri_form
from hxri.identifiers.iname import check_iname
from hxri.identifiers.qxri import QXRI
from hxri.identifiers.unparsed import from_native_form, is_hxri_target
from hxri.identifiers.uris import escape_illegal
from hxri.identifiers.xri import xri_or_none
from hxri.memoization import memoize_short_texts
from hxri.resolution.roots import Roots
from hxri.settings.schema import Settings

# The server's own addresses, which no short link can have. A test holds them against the routes.
OWN_PAGES = frozenset({
    "api", "check", "favicon.ico", "forms", "healthz", "help", "inspect", "metrics", "names",
    "openapi.json", "opensearch.xml", "robots.txt", "welcome",
})  # fmt: skip
OWN_FOLDERS = ("api/", "authority/", "static/")


def is_own_page(path: str) -> bool:
    """Return whether the server keeps an unescaped path, less its first slash, for itself."""
    return path in OWN_PAGES or path.startswith(OWN_FOLDERS)


class ShortLinks:
    """Turns short links into HXRIs of the names below `parent`."""

    def __init__(self, parent: QXRI, longest_name: int) -> None:
        self._syntax = parent.xri.syntax
        follows_symbol = not parent.xri.subsegments and len(parent.xri.root) == 1
        self._start = parent.link + ("" if follows_symbol else self._syntax.reassignable)
        self._longest_name = longest_name
        self._link_for = memoize_short_texts(self._spell_link)

    def expand(self, target: str) -> str | None:
        """Return the HXRI that a request target stands for, or None if it is no short link.

        Both are escaped, and have no first slash.
        """
        path = target.partition("#")[0].partition("?")[0]
        word = path.partition("/")[0]
        if is_hxri_target(target) or is_own_page(unquote(path)):
            return None
        link = self._link_for(word) if 0 < len(word) <= self._longest_name else None
        return link and link + target.removeprefix(word)

    def _spell_link(self, word: str) -> str | None:
        """Return the link to the name that `word` is, or None if it cannot be a name.

        A word that is no valid name is spelled by the i-name policy, as `hxri import` spells it.
        """
        name: str | None = f"={unescape(word)}"
        if name and not xri_or_none(name, self._syntax):
            name = check_iname(name).suggestion
        return self._start + uri_form(name[1:]) if name and name != "=" else None


def own_link(text: str, base_url: str, short: ShortLinks | None) -> str | None:
    """Return the HXRI, less its prefix, if `text` is a link to a name on the site at `base_url`.

    The scheme may be left out or be the other one, as on a poster.
    """
    host, _, prefix = base_url.partition("://")[2].partition("/")
    found = re.match(rf"\s*(?i:(?:https?://)?{re.escape(host)})/{re.escape(prefix)}", text)
    if found is None:
        return None
    target = escape_illegal(text[found.end() :].strip())
    if is_hxri_target(target):
        return target
    return short.expand(target) if short else None


def default_parent(settings: Settings, roots: Roots) -> QXRI | None:
    """Return the name below which short links lie, in its root's syntax, or None if none is set."""
    text = settings.proxy.default_parent
    return roots.read(from_native_form(text)) if text else None


def short_links(settings: Settings, roots: Roots) -> ShortLinks | None:
    """Return the reader of short links, or None if the settings have no default parent."""
    parent = default_parent(settings, roots)
    return ShortLinks(parent, settings.limits.xri_length) if parent else None
