"""Reading URLs and short links as people write or paste them, in a cell or on the command line."""

import re
from urllib.parse import quote, urljoin

from hxri.identifiers.repairs import without_invisibles
from hxri.identifiers.uris import JOINERS, LINK_SCHEMES, WEB_SCHEMES, link_target
from hxri.passwords import hide_userinfo
from hxri.text import clip

_HOST = r"(?:[\w-]+\.)+(?:[^\W\d_]{2,}|xn--[\w-]+)(?::\d+)?"
_WITHOUT_SCHEME = re.compile(rf"(?://)?({_HOST}(?:[/?#].*)?)")
_SHORT_LINK_HOST = re.compile(rf"\A(?:(?:https?:)?//[^/]*|{_HOST}|)/", re.IGNORECASE)
_FILE_NAME = re.compile(r"[^/]*\.(?:pdf|html?|php|aspx?|docx?|xlsx?|pptx?|txt|csv|png|jpe?g|gif)")
_MAIL_ADDRESS = re.compile(r"[^\s@/:]+@[^\s@/:]+")
_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+-]*):(?!\d+(?:/|$))")
_SECOND_URL = re.compile(r"\shttps?://", re.IGNORECASE)
_ENCLOSED = re.compile("[<\u201c\u201d\u201e\u00ab\u2018](.*)[>\u201c\u201d\u00bb\u2019]")
_ESCAPED_BY_BROWSERS = re.compile(r'[ "<>]')


def read_url(text: str, base: str | None = None) -> tuple[str, str | None]:
    """Return the URL, and a note if it had to be mended. Raises ValueError if there is none.

    A relative one is joined to `base`. With "/" as that, it stays a page of this server.
    """
    url, changes = without_invisibles(text).strip().strip(JOINERS), []
    if url != text.strip():
        changes.append("has an invisible character")
    if enclosed := _ENCLOSED.fullmatch(url):  # as mail programs and word processors set a URL apart
        url = enclosed[1]
    text = url
    if not link_target(url):
        if (bare := _WITHOUT_SCHEME.fullmatch(url)) and not _FILE_NAME.fullmatch(url.lower()):
            url = f"https://{bare[1]}"
            changes.append("has no scheme")
        elif url and base and base != "/" and not _SCHEME.match(url):
            url = urljoin(base, url)
        if _ESCAPED_BY_BROWSERS.search(url):
            changes.append("has a space" if " " in url else "has a character that needs an escape")
            url = _ESCAPED_BY_BROWSERS.sub(lambda found: quote(found[0]), url)
        if _SECOND_URL.search(text) or not (link_target(url) or url[:1] == base):
            raise ValueError(_fault_in(text))
    note = f"its URL {' and '.join(changes)}, and is taken as {clip(url)}"
    return url, note if changes else None


def without_host(short_link: str) -> str:
    """Return what follows the host of a short link. Other text is returned as it is.

    >>> without_host("https://go.example.com/a/b"), without_host("go.example.com/a")
    ('a/b', 'a')
    """
    if _FILE_NAME.fullmatch(short_link.partition("/")[0].lower()):  # as in index.php/about
        return short_link
    return _SHORT_LINK_HOST.sub("", short_link)


def _fault_in(text: str) -> str:
    """Return why `text` cannot be a destination."""
    shown = repr(clip(hide_userinfo(text)))
    if not text:
        return "it has no URL"
    if _SECOND_URL.search(text) and _SCHEME.match(text):
        return f"{shown} is several URLs; keep one"
    if _MAIL_ADDRESS.fullmatch(text):
        return f"{shown} is a mail address; to link to it, put mailto: in front"
    if text.startswith("/"):
        return f"{shown} is only a path; put its site in front, or give that as --base"
    if not (scheme := _SCHEME.match(text)):
        return f"{shown} is not a URL"
    if scheme[1].lower() not in LINK_SCHEMES:
        return f"{shown} has a scheme that links cannot have; use {', '.join(LINK_SCHEMES)}"
    if scheme[1].lower() in WEB_SCHEMES and not text[scheme.end() :].startswith("//"):
        return f"{shown} lacks the // after its scheme"
    return f"{shown} has a faulty host or port, or a character that no URL may hold"
