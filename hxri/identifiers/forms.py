"""Everything that can be said of an XRI without resolving it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from urllib.parse import urlsplit

from hxri.identifiers.ambiguity import proxy_link_warning, xri_for_url
from hxri.identifiers.conversion import from_url, to_syntax
from hxri.identifiers.errors import ConversionError
from hxri.identifiers.qxri import QXRI, qxri_from
from hxri.identifiers.reading import from_any_form, from_native_form, read
from hxri.identifiers.repairs import likeliest_repair
from hxri.identifiers.spoofing import warnings_about
from hxri.identifiers.tree import DEFAULT_LIMITS, SizeLimits, Syntax
from hxri.identifiers.xri import XRI


@dataclass(frozen=True, slots=True)
class Forms:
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
    """`proxy` is the URL that the links point to.

    `qxri` is the name as it would be resolved. Give it for one that arrived in an escaped form,
    whose path reaches an endpoint as it arrived.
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


def convert(text: str, to: str, limits: SizeLimits = DEFAULT_LIMITS) -> XRI:
    """An XRI in any form, or an http URL, as an XRI of the syntax `to`.

    A name with no prefix is taken to be in the other syntax.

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
    """The valid XRI that invalid text most likely stands for."""
    if not _is_plain_url(text):
        return likeliest_repair(text)
    xri = xri_for_url(text, Syntax.V2)
    return str(xri) if xri else None


def link_for(name: str, proxy: str) -> str:
    """The link to offer for valid XRI text, such as a published name or a suggestion."""
    return _native_qxri(name, Syntax.V2).link_at(proxy)


def _native_qxri(text: str, syntax: Syntax) -> QXRI:
    limits = SizeLimits.admitting(text)
    # The text grows where its path has characters that a link must escape.
    return qxri_from(from_native_form(text), syntax, replace(limits, length=limits.longest_form))


def _is_plain_url(text: str) -> bool:
    return from_any_form(text).text.lower().startswith(("http://", "https://"))
