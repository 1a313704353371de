"""Where a response sends its client next."""

import re
from urllib.parse import urljoin

from requests import Response

from hxri.descriptors.model import LONGEST_URL
from hxri.identifiers.uris import escape_illegal, web_url
from hxri.resolution.status import Code, failure
from hxri.text import clip

_REDIRECT_STATUSES = (301, 302, 303, 307, 308)
_UP_TO_THE_PATH = re.compile(r"(?:https?:)?//[^/?#]*", re.IGNORECASE)


def next_url(url: str, response: Response) -> str | None:
    """A web page may point to its XRDS with a header (Yadis 1.0 §6.2.5)."""
    location = None
    if response.status_code in _REDIRECT_STATUSES:
        location = response.headers.get("location")
    elif response.status_code == 200 and "html" in response.headers.get("content-type", ""):
        location = response.headers.get("x-xrds-location")
    return absolute_url(url, location) if location else None


def absolute_url(base: str, location: str) -> str:
    """`location` holds one byte in each character, as a header does. The fragment is dropped."""
    if len(location) > LONGEST_URL:
        message = f"{base} redirects to a URL of more than {LONGEST_URL} characters."
        raise failure(Code.LIMIT_EXCEEDED, message)
    try:
        url = web_url(urljoin(base, _as_text(location)))
    except ValueError:
        url = None
    if url is None:
        message = f"{base} redirects to {clip(location)!r}, which is not an http or https URL."
        raise failure(Code.UNEXPECTED_RESPONSE, message)
    return url.partition("#")[0]


def _as_text(location: str) -> str:
    """Servers send raw bytes. In a host they are UTF-8; elsewhere they are escaped as they are."""
    found = _UP_TO_THE_PATH.match(location)
    start = found[0] if found else ""
    rest = location.removeprefix(start)
    return start.encode("latin-1").decode() + escape_illegal(rest, "latin-1")
