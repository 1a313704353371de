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


def redirect_target(url: str, response: Response) -> str | None:
    location = response.headers.get("location")
    if location and response.status_code in _REDIRECT_STATUSES:
        return absolute_url(url, location)
    return None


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
