"""Names in a query string, for the routes that read a name without resolving it."""

from urllib.parse import urlsplit

from hxri.identifiers.reading import read
from hxri.identifiers.tree import SizeLimits
from hxri.identifiers.xri import XRI
from hxri.passwords import hide_passwords
from hxri.web.front.exchange import current_exchange
from hxri.web.parameters import Parameters


class NameParameters(Parameters):
    def __init__(self, limits: SizeLimits) -> None:
        super().__init__()
        self.limits = limits

    def text(self, key: str) -> str:
        """The name as it was typed, less any password, since the answer will quote it."""
        return hide_passwords(self.name(key))

    def xri(self, key: str) -> XRI:
        """Raises XRISyntaxError."""
        syntax = self.syntax("syntax")
        own_host = urlsplit(current_exchange().base_url).hostname
        return read(self.text(key), syntax, self.limits, own_host)
