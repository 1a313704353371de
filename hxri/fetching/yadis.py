"""A response that is not the XRDS may say where that is (Yadis 1.0 §6.2.5 and §6.2.6)."""

from collections.abc import Sequence

from requests import Response

from hxri.fetching.html_head import HtmlHeadParser
from hxri.fetching.redirects import absolute_url

_HEADER = "x-xrds-location"


class XrdsLocator:
    """Looks at the response from one URL.

    For a Yadis request the header counts beside any body, and so does a page's meta element. For
    any other request only a page's header does, since some sites put it on all that they serve.
    """

    def __init__(self, visited: Sequence[str], *, is_yadis: bool) -> None:
        """`visited` is the URLs on the way, of which the last gives the response."""
        self.url = visited[-1]
        self._visited = visited
        self._is_yadis = is_yadis
        self._arriving_head = HtmlHeadParser() if is_yadis else None

    def xrds_url(self, response: Response) -> str | None:
        """None if the response itself has to be the document."""
        if response.status_code >= 300:
            return None
        url = self._from_header(response)
        if url is None and self._is_yadis:
            head = HtmlHeadParser()
            head.feed_bytes(response.content)
            url = self._unless_visited(head.xrds_location)
        return url

    def has_read_enough(self, response: Response, chunk: bytes) -> bool:
        """Whether the rest of the body can stay unread. The first chunk is empty."""
        if not chunk:
            return self._from_header(response) is not None
        head = self._arriving_head
        if head is None:
            return False
        head.feed_bytes(chunk)
        return head.xrds_location is not None or (head.is_page and head.is_finished)

    def misses_body_of(self, cached: Response) -> bool:
        """Whether an earlier request followed the header, and left a body that this one needs."""
        if cached.content or cached.status_code >= 300:
            return False
        return self._from_header(cached) is None

    def _from_header(self, response: Response) -> str | None:
        if self._is_yadis or "html" in response.headers.get("content-type", "").lower():
            return self._unless_visited(response.headers.get(_HEADER))
        return None

    def _unless_visited(self, location: str | None) -> str | None:
        """An XRDS often names its own URL."""
        if not location:
            return None
        url = absolute_url(self.url, location)
        return None if url in self._visited else url
