"""Names in a query string, for the routes that read a name without resolving it."""

from contextlib import suppress
from urllib.parse import urlsplit

from hxri.identifiers.ambiguity import reading_warnings
from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.forms import Forms, forms_of
from hxri.identifiers.qxri import QXRI, qxri_from
from hxri.identifiers.reading import UnparsedXRI, from_any_form, read
from hxri.identifiers.tree import SizeLimits
from hxri.identifiers.xri import XRI
from hxri.passwords import hide_passwords
from hxri.resolution.roots import Roots
from hxri.resolution.status import ResolutionError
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
        return read(self.text(key), self.syntax("syntax"), self.limits, _own_host())

    def forms(self, key: str, roots: Roots) -> Forms:
        """Raises XRISyntaxError."""
        xri, text = self.xri(key), self.text(key)
        return forms_of(
            xri,
            current_exchange().base_url,
            qxri=_qxri_to_link(from_any_form(text, _own_host()), xri, roots, self.limits),
            warnings=reading_warnings(text, xri.syntax, _own_host()),
        )


def _own_host() -> str | None:
    return urlsplit(current_exchange().base_url).hostname


def _qxri_to_link(unparsed: UnparsedXRI, xri: XRI, roots: Roots, limits: SizeLimits) -> QXRI:
    """The name as this proxy would resolve it, unless that is in another syntax than `xri`."""
    with suppress(XRISyntaxError, ResolutionError):
        qxri = roots.read(unparsed)
        if qxri.xri.syntax is xri.syntax:
            return qxri
    return qxri_from(unparsed, xri.syntax, limits)
