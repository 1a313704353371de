"""Reading URLs and short links as people write them in a cell."""

import re
from urllib.parse import quote

from hxri.admin.importing.tables import Row
from hxri.identifiers.uris import LINK_SCHEMES, WEB_SCHEMES, link_target
from hxri.passwords import hide_userinfo
from hxri.text import clip

_HOST = r"(?:[\w-]+\.)+(?:[^\W\d_]{2,}|xn--[\w-]+)(?::\d+)?"
_WITHOUT_SCHEME = re.compile(rf"(?://)?({_HOST}(?:[/?#].*)?)")
_SHORT_LINK_HOST = re.compile(rf"\A(?:(?:https?:)?//[^/]*|{_HOST}|)/", re.IGNORECASE)
_FILE_NAME = re.compile(r"[^/]*\.(?:pdf|html?|php|aspx?|docx?|xlsx?|pptx?|txt|csv|png|jpe?g|gif)")
_MAIL_ADDRESS = re.compile(r"[^\s@/:]+@[^\s@/:]+")
_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+-]*):(?!\d+(?:/|$))")
_SECOND_URL = re.compile(r"\shttps?://", re.IGNORECASE)
_ESCAPED_BY_BROWSERS = re.compile(r'[ "<>]')


def read_url(text: str) -> tuple[str, str | None]:
    """Return the URL, and a note if it had to be mended. Raises ValueError if there is none."""
    if text.startswith("<") and text.endswith(">"):  # as mail programs set a URL apart
        text = text[1:-1]
    if link_target(text):
        return text, None
    url, changes = text, []
    if (bare := _WITHOUT_SCHEME.fullmatch(text)) and not _FILE_NAME.fullmatch(text.lower()):
        url = f"https://{bare[1]}"
        changes.append("has no scheme")
    if _ESCAPED_BY_BROWSERS.search(url):
        changes.append("has a space" if " " in url else "has a character that needs an escape")
        url = _ESCAPED_BY_BROWSERS.sub(lambda found: quote(found[0]), url)
    if _SECOND_URL.search(text) or not link_target(url):
        raise ValueError(_fault_in(text))
    return url, f"its URL {' and '.join(changes)}, and is taken as {clip(url)}"


def url_text(row: Row, column: int) -> str:
    """Return what the cell shows if that is a URL, and otherwise its hyperlink if it has one."""
    text = row.word(column)
    return row.hyperlinks[column] if column in row.hyperlinks and not link_target(text) else text


def url_weight(row: Row, column: int) -> int:
    """Return 2 for a URL with a scheme, 1 for text such as mary.smith that may be one, else 0."""
    text = url_text(row, column)
    if "." not in text and ":" not in text:
        return 0
    try:
        url, _ = read_url(text)
    except ValueError:
        return 0
    return 2 if url.partition(":")[0] == text.partition(":")[0] else 1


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
        return f"{shown} is only a path; put its site in front, as in https://example.com/"
    if not (scheme := _SCHEME.match(text)):
        return f"{shown} is not a URL"
    if scheme[1].lower() not in LINK_SCHEMES:
        return f"{shown} has a scheme that links cannot have; use {', '.join(LINK_SCHEMES)}"
    if scheme[1].lower() in WEB_SCHEMES and not text[scheme.end() :].startswith("//"):
        return f"{shown} lacks the // after its scheme"
    return f"{shown} has a faulty host or port, or a character that no URL may hold"
