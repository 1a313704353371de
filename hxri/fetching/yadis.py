"""Yadis: finding the URL of an XRDS in a response that is not the XRDS itself.

The URL is in an X-XRDS-Location header, or in a meta element of that name in the head of a page
(Yadis 1.0 §6.2.5 and §6.2.6).
"""

import codecs
import html
import re
from collections.abc import Sequence
from html.entities import html5
from html.parser import HTMLParser

from requests import Response

from hxri.budget import check_time
from hxri.fetching.http_client import absolute_url

_PIECE_BYTES = 16 * 1024  # parsed between two looks at the request's budget
# HTMLParser reads an unfinished tag again for each piece, at a great cost in time and memory.
_LONGEST_TAG_BYTES = 256 * 1024
_HEAD_ELEMENTS = {"html", "head", "base", "link", "meta"}
# These may stand in a head too, but nothing inside them counts.
_OPAQUE_ELEMENTS = {"title", "script", "style", "noscript", "noframes", "template"}
_BLANK = " \t\r\n\f"
_UTF8_MARK = "\xef\xbb\xbf"
_CHARACTER_REFERENCE = re.compile(r"&(?:#[0-9]{1,8};?|#[xX][0-9a-fA-F]{1,8};?|([a-zA-Z0-9]+;))")

_HEADER = "x-xrds-location"


class XrdsLocator:
    """Finds out whether the response from one URL points to an XRDS elsewhere.

    For a Yadis request the header counts beside any body, and so does a page's meta element. For
    any other request only a page's header does, since some sites put it on all that they serve.
    """

    def __init__(self, visited: Sequence[str], *, is_yadis: bool) -> None:
        """`visited` lists the URLs fetched so far. The response is that of the last."""
        self.url = visited[-1]
        self._visited = visited
        self._is_yadis = is_yadis
        self._arriving_head = HtmlHeadParser() if is_yadis else None

    def xrds_url(self, response: Response) -> str | None:
        """Return the URL that `response` points to, or None if it must be the document itself."""
        if response.status_code >= 300:
            return None
        url = self._from_header(response)
        if url is None and self._is_yadis:
            head = HtmlHeadParser()
            head.feed_bytes(response.content)
            url = self._absolute_unless_visited(head.xrds_location)
        return url

    def has_read_enough(self, response: Response, chunk: bytes) -> bool:
        """Take the body's next `chunk`, and return whether the rest can stay unread.

        The first call has an empty chunk, as soon as the headers are in.
        """
        if not chunk:
            return self._from_header(response) is not None
        head = self._arriving_head
        if head is None:
            return False
        head.feed_bytes(chunk)
        return head.xrds_location is not None or (head.is_page and head.is_finished)

    def misses_body_of(self, cached: Response) -> bool:
        """Return whether `cached` was stored without a body that this request needs.

        That happens when an earlier request followed the header, and so left the body unread.
        """
        if cached.content or cached.status_code >= 300:
            return False
        return self._from_header(cached) is None

    def _from_header(self, response: Response) -> str | None:
        if self._is_yadis or "html" in response.headers.get("content-type", "").lower():
            return self._absolute_unless_visited(response.headers.get(_HEADER))
        return None

    def _absolute_unless_visited(self, location: str | None) -> str | None:
        """Return `location` as an absolute URL, or None if visited: an XRDS often names itself."""
        if not location:
            return None
        url = absolute_url(self.url, location)
        return None if url in self._visited else url


class HtmlHeadParser(HTMLParser):
    """Looks for the X-XRDS-Location meta element in a page's head, and sets `xrds_location`.

    It stops where a browser would start the body, since visitors may have written what is there.
    """

    def __init__(self) -> None:
        super().__init__()
        self.xrds_location: str | None = None  # with one byte in each character, like a header
        self.is_page = False
        self.is_finished = False
        self._opaque_element: str | None = None
        self._unfinished_tag_bytes = 0
        self._is_at_start = True
        self._utf16: codecs.IncrementalDecoder | None = None

    def feed_bytes(self, data: bytes) -> None:
        """Parse the next bytes of the page. Does nothing once `is_finished` is set."""
        for start in range(0, len(data), _PIECE_BYTES):
            if self.is_finished:
                return
            check_time()
            text = self._to_ascii_compatible(data[start : start + _PIECE_BYTES]).decode("latin-1")
            position = self.getpos()
            try:
                # Attributes must arrive as written: HTMLParser would turn "&region=" into "®ion=".
                self.feed(text.replace("&", "&amp;"))
            except AssertionError:  # how HTMLParser refuses a malformed "<!["
                self.is_finished = True
            if self.getpos() != position or self._opaque_element in ("script", "style"):
                self._unfinished_tag_bytes = 0
            else:
                self._unfinished_tag_bytes += len(text)
            if self._unfinished_tag_bytes > _LONGEST_TAG_BYTES:
                self.is_finished = True

    def _to_ascii_compatible(self, piece: bytes) -> bytes:
        """Recode a piece of a UTF-16 page as UTF-8. In other encodings, tags are ASCII already."""
        if self._is_at_start and piece.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            self._utf16 = codecs.getincrementaldecoder("utf-16")(errors="replace")
        self._is_at_start = False
        return self._utf16.decode(piece).encode() if self._utf16 else piece

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if self.is_finished or self._opaque_element:
            return
        if tag in ("html", "head", "body"):
            self.is_page = True
        if tag in _OPAQUE_ELEMENTS:
            self._opaque_element = tag
        elif tag not in _HEAD_ELEMENTS:
            self.is_finished = True
        elif tag == "meta":
            # Of two attributes with one name, the first counts.
            attributes = {name: (value or "").strip(_BLANK) for name, value in reversed(attrs)}
            names_xrds = attributes.get("http-equiv", "").lower() == "x-xrds-location"
            if names_xrds and attributes.get("content"):
                self.xrds_location = _CHARACTER_REFERENCE.sub(
                    _decode_reference, attributes["content"]
                )
                self.is_finished = True

    def handle_endtag(self, tag: str) -> None:
        if tag == self._opaque_element:
            self._opaque_element = None

    def handle_data(self, data: str) -> None:
        if not self._opaque_element and data.strip(_BLANK + _UTF8_MARK):
            self.is_finished = True


def _decode_reference(reference: re.Match[str]) -> str:
    """Return the text of an HTML character reference, as UTF-8 with a byte in each character."""
    name = reference[1]
    text = html5.get(name, reference[0]) if name else html.unescape(reference[0])
    return text.encode().decode("latin-1")
