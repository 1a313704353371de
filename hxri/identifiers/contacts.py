"""Whom to ask about a name: a mail address or a URL."""

import re
from urllib.parse import quote

from hxri.identifiers.uris import link_target

_MAIL_ADDRESS = re.compile(r"[^\s@:/<>,;\"]+@[\w\-]+(?:\.[\w\-]+)*")


def contact_link(contact: str) -> str | None:
    """The link for a contact, or None if it is neither.

    >>> contact_link("maps@example.com")
    'mailto:maps@example.com'
    """
    if _MAIL_ADDRESS.fullmatch(contact):
        return f"mailto:{quote(contact, safe='@+')}"
    return link_target(contact)
