"""Everything that can be said of an XRI without resolving it."""

from dataclasses import dataclass
from urllib.parse import urlsplit

from hxri.identifiers.conversion import from_url, to_syntax
from hxri.identifiers.errors import ConversionError, XRISyntaxError
from hxri.identifiers.iname import did_you_mean
from hxri.identifiers.reading import from_any_form, read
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
    warnings: tuple[str, ...]


def forms_of(xri: XRI, proxy: str) -> Forms:
    """`proxy` is the URL that the HXRI and MXRI point to."""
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
        warnings=tuple(warnings_about(xri)),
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
    other = Syntax.V1 if syntax is Syntax.V2 else Syntax.V2
    return to_syntax(read(text, other, limits), syntax)


def suggestion_for(text: str) -> str | None:
    """The valid XRI that invalid text most likely stands for."""
    if not _is_plain_url(text):
        return did_you_mean(text)
    try:
        return str(from_url(text, Syntax.V2))
    except ConversionError:
        try:
            return str(XRI.from_text(f"({text.strip()})"))
        except XRISyntaxError:
            return None


def _is_plain_url(text: str) -> bool:
    return from_any_form(text).text.lower().startswith(("http://", "https://"))
