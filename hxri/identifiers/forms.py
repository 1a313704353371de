"""What the commands, the API and the pages report about a name without resolving it.

That is its forms, its conversion to the other syntax, a suggestion if it is invalid, and warnings
where the text could have been read in another way.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from urllib.parse import urlsplit

from hxri.identifiers.canonical import canonical
from hxri.identifiers.conversion import from_url, to_syntax
from hxri.identifiers.errors import ConversionError, XRISyntaxError
from hxri.identifiers.escaping import escape_brackets
from hxri.identifiers.grammar import ROOT_CHARACTERS, parse_reference, split_prefix
from hxri.identifiers.qxri import QXRI, qxri_from
from hxri.identifiers.repairs import likeliest_repair
from hxri.identifiers.spoofing import warnings_about
from hxri.identifiers.tree import DEFAULT_LIMITS, SizeLimits, Syntax
from hxri.identifiers.unparsed import (
    from_any_form,
    from_native_form,
    mxri_mailbox,
    proxy_prefix,
    read,
)
from hxri.identifiers.uris import escape_illegal
from hxri.identifiers.xri import XRI, iri_form, xri_or_none
from hxri.passwords import hide_passwords


@dataclass(frozen=True, slots=True)
class Forms:
    """An XRI's parts and every form in which it can be written, as text for display.

    Most fields are the attributes of `XRI` with the same names. `link` is the URL to offer a
    visitor: unlike `hxri`, it keeps the path and query as an endpoint should receive them.
    """

    syntax: str
    root: str
    subsegments: tuple[str, ...]
    path: str
    query: str | None
    fragment: str | None
    canonical: str
    normal: str
    iri: str
    any_uri: str
    uri: str
    hxri: str
    mxri: str
    link: str
    warnings: tuple[str, ...]


def forms_of(
    xri: XRI, proxy: str, *, qxri: QXRI | None = None, warnings: Sequence[str] = ()
) -> Forms:
    """Return the parts and forms of `xri`, with links through the proxy at the URL `proxy`.

    `qxri` is the name as it would be resolved. Give it for a name that arrived in an escaped form,
    so that the link keeps its path as it arrived. `warnings` come before the XRI's own.
    """
    qxri = qxri or _native_qxri(str(xri), xri.syntax)
    host = urlsplit(proxy).hostname or "localhost"
    return Forms(
        syntax=str(xri.syntax),
        root=xri.root,
        subsegments=xri.subsegments,
        path=xri.path,
        query=xri.query,
        fragment=xri.fragment,
        canonical=xri.canonical,
        normal=xri.normal,
        iri=xri.iri,
        any_uri=xri.any_uri,
        uri=xri.uri,
        hxri=xri.hxri(proxy),
        mxri=xri.mxri(f"[IPv6:{host}]" if ":" in host else host),
        link=qxri.link_at(proxy),
        warnings=(*warnings, *warnings_about(xri)),
    )


@dataclass(frozen=True, slots=True)
class RelativeForms:
    """The forms that a relative reference has without a base. It has no link until it is merged."""

    syntax: str
    normal: str
    iri: str
    uri: str


def relative_forms_of(
    text: str, syntax: Syntax, limits: SizeLimits = DEFAULT_LIMITS
) -> RelativeForms:
    """Return the forms of the relative reference `text` (2.0 §2.3.1), or raise XRISyntaxError.

    >>> relative_forms_of("../(@Café/b)", Syntax.V2).uri
    '../(@caf%C3%A9%2Fb)'
    """
    tree = parse_reference(text, split_prefix(text).syntax(syntax), limits)
    if tree.root is not None:
        raise XRISyntaxError("This has a root, so it is not a relative reference", text, 0)
    normalised = canonical(tree)
    iri = iri_form(normalised)
    return RelativeForms(
        syntax=str(syntax),
        normal=str(normalised),
        iri=iri,
        uri=escape_brackets(escape_illegal(iri)),
    )


def link_for(name: str, proxy: str) -> str:
    """Return the URL that resolves `name`, which must be valid XRI text, through `proxy`."""
    return _native_qxri(name, Syntax.V2).link_at(proxy)


def _native_qxri(text: str, syntax: Syntax) -> QXRI:
    """Parse valid XRI text as a name to resolve, with no size limits and no guess at escapes."""
    limits = SizeLimits.admitting(text)
    # The text grows where its path has characters that a link must escape.
    return qxri_from(from_native_form(text), syntax, replace(limits, length=limits.longest_form))


def convert(text: str, to: str, limits: SizeLimits = DEFAULT_LIMITS) -> XRI:
    """Convert an XRI in any form, or an http URL, to an XRI of the syntax `to`: "1.0" or "2.0".

    A name with no prefix is taken to be in the other syntax. Raises XRISyntaxError for invalid
    text, and ConversionError if the meaning would change.

    >>> str(convert("@a*b!c", "1.0"))
    'xri:@a.b:c'
    """
    syntax = Syntax(to)
    if _is_plain_url(text):
        return from_url(text, syntax)
    try:
        return to_syntax(read(text, syntax.other, limits), syntax)
    except ConversionError as error:
        if warning := proxy_link_warning(text, syntax):
            raise ConversionError(f"{error} {warning}") from None
        raise


def suggestion_for(text: str) -> str | None:
    """Return the valid XRI that invalid `text` most likely stands for, or None."""
    if not _is_plain_url(text):
        return likeliest_repair(text)
    xri = xri_for_url(text, Syntax.V2)
    return str(xri) if xri else None


def xri_for_url(url: str, syntax: Syntax) -> XRI | None:
    """Return an XRI that stands for `url`, or None if there is none.

    It has the URL's host as its authority where possible, and is otherwise the URL in parentheses.
    """
    with suppress(ConversionError):
        return from_url(url, syntax)
    return xri_or_none(f"({url.strip()})", syntax)


def _is_plain_url(text: str) -> bool:
    """Return whether `text` is an http or https URL that is not an HXRI."""
    return from_any_form(text).text.lower().startswith(("http://", "https://"))


def reading_warnings(text: str, syntax: Syntax, own_host: str | None = None) -> list[str]:
    """Return a warning if `read` takes `text` for an MXRI or an escaped form, and it may not be.

    The warning says how to write the name that the text would be if taken literally.
    """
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
    """Return warnings if `convert`, which made `converted` from `text`, may have misread it."""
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
    """Return a warning that the URL `text` is read as an HXRI, or None if it is not an HXRI.

    The warning gives the XRI for the URL itself, in case that was meant.
    """
    proxy = proxy_prefix(text.strip())
    if proxy is None:
        return None
    warning = f"This was read as a link through the proxy {proxy}, which is no part of the name."
    if other := xri_for_url(text, syntax):
        warning += f" The XRI for the URL itself is {other}"
    return hide_passwords(warning)
