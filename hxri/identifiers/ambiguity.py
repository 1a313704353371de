"""Where text can be read in two ways: saying which was taken, and how to get the other."""

from contextlib import suppress

from hxri.identifiers.conversion import from_url
from hxri.identifiers.errors import ConversionError
from hxri.identifiers.parsing import ROOT_CHARACTERS
from hxri.identifiers.reading import from_any_form, mxri_mailbox, proxy_prefix
from hxri.identifiers.tree import Syntax
from hxri.identifiers.xri import XRI, xri_or_none
from hxri.passwords import hide_passwords


def reading_warnings(text: str, syntax: Syntax, own_host: str | None = None) -> list[str]:
    """About text that `read` has accepted, if it may have been meant as it stands."""
    text = text.strip()
    taken = from_any_form(text, own_host).text
    literal = xri_or_none(text, syntax)
    if mxri_mailbox(text, own_host) and text.startswith(ROOT_CHARACTERS):
        name, _, host = text.rpartition("@")
        other = literal.uri if literal else f"{name}%40{host}"
        return [
            f"This was read as the mail address (MXRI) of {taken} at {host}. "
            f"If the @ is part of the name, write {other}"
        ]
    if literal and taken != text and literal != xri_or_none(taken, syntax):
        return [
            f"This was read as an escaped form of {taken}. "
            f"If the escapes are part of the name, write {literal.uri}"
        ]
    return []


def conversion_warnings(text: str, converted: XRI) -> list[str]:
    """About the `text` that `convert` has turned into `converted`."""
    text, syntax = text.strip(), converted.syntax
    if warning := proxy_link_warning(text, syntax):
        return [warning]

    warnings = reading_warnings(text, syntax.other)
    unconverted = xri_or_none(text, syntax)
    if unconverted and unconverted.syntax is syntax and unconverted != converted and not warnings:
        warnings.append(
            f"This was read as XRI {syntax.other}. "
            f"If it is XRI {syntax} already, it is {unconverted.canonical}"
        )
    return [hide_passwords(warning) for warning in warnings]


def proxy_link_warning(text: str, syntax: Syntax) -> str | None:
    """About a URL that was read as an HXRI, and may have been meant as a plain URL."""
    proxy = proxy_prefix(text.strip())
    if proxy is None:
        return None
    warning = f"This was read as a link through the proxy {proxy}, which is no part of the name."
    if other := xri_for_url(text, syntax):
        warning += f" The XRI for the URL itself is {other}"
    return hide_passwords(warning)


def xri_for_url(url: str, syntax: Syntax) -> XRI | None:
    """The XRI with the URL's host as its authority, or else with the URL as a cross-reference."""
    with suppress(ConversionError):
        return from_url(url, syntax)
    return xri_or_none(f"({url.strip()})", syntax)
