"""A name to resolve: an XRI, with the path and query that an endpoint will be handed."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

from hxri.identifiers.errors import XRILimitError, XRISyntaxError
from hxri.identifiers.escaping import escape
from hxri.identifiers.parsing import parse_reference
from hxri.identifiers.reading import UnparsedXRI
from hxri.identifiers.tree import Host, SizeLimits, Syntax
from hxri.identifiers.uris import escape_illegal
from hxri.identifiers.xri import XRI

_RESERVED = re.compile(r"[()*!=@+$.:\[\]#]")
_BRACKETS = re.compile(r"[()\[\]#]")


@dataclass(frozen=True)
class QXRI:
    xri: XRI
    path: str = ""
    query: str | None = None
    fragment: str | None = None
    warnings: tuple[str, ...] = ()

    @cached_property
    def uri(self) -> str:
        """The whole XRI in URI-normal form, which is what fills a template."""
        return self.xri.uri

    @cached_property
    def authority(self) -> str:
        """The authority in URI-normal form, without a prefix."""
        return uri_form(self.xri.normalised.authority_text)

    @property
    def local(self) -> str:
        return self.path if self.query is None else f"{self.path}?{self.query}"

    @property
    def link(self) -> str:
        """What follows a proxy's prefix in an HXRI that resolves exactly like this name."""
        reference = self.xri.normalised
        needs_prefix = reference.syntax is Syntax.V1 or isinstance(reference.root, Host)
        return f"{reference.prefix if needs_prefix else ''}{self.authority}{self.local}"


def uri_form(canonical_text: str) -> str:
    """Part of a canonical XRI in URI-normal form."""
    return escape_illegal(escape(canonical_text))


def name_below(parent: str, subsegment: str, syntax: Syntax) -> str:
    """Join canonical texts. Straight after a global context symbol, "*" or "." is implied."""
    at_symbol = len(parent) == len(syntax.prefix) + 1
    implied = at_symbol and subsegment[0] == syntax.reassignable and len(subsegment) > 1
    dots = subsegment[1:] in (".", "..")
    return parent + (subsegment[1:] if implied and not dots else subsegment)


def qxri_from(unparsed: UnparsedXRI, syntax: Syntax, limits: SizeLimits) -> QXRI:
    """Parse the authority strictly, and the rest as leniently as web links need."""
    warnings: tuple[str, ...] = ()
    try:
        xri = XRI.from_text(unparsed.text, syntax, limits)
    except XRISyntaxError as error:
        if isinstance(error, XRILimitError) or error.position < len(unparsed.authority):
            raise
        XRI.from_text(unparsed.authority, syntax, limits)
        text = unparsed.authority + _as_data(unparsed, syntax, limits)
        xri = XRI.from_text(text, syntax, replace(limits, length=len(text)))
        warnings = (f"The path or query is not XRI syntax and is passed on as data: {error}.",)
    return QXRI(xri, unparsed.path, unparsed.query, unparsed.fragment, warnings)


def _as_data(unparsed: UnparsedXRI, syntax: Syntax, limits: SizeLimits) -> str:
    def percent(found: re.Match[str]) -> str:
        return f"%{ord(found[0]):02X}"

    def segment(text: str) -> str:
        try:
            parse_reference(f"/{text}", syntax, limits)
        except XRISyntaxError:
            return _RESERVED.sub(percent, text)
        return text

    path = "/".join(map(segment, unparsed.path.split("/")))
    if syntax is Syntax.V1:
        path = re.sub("^/+", "/", path)
    query = "" if unparsed.query is None else f"?{_BRACKETS.sub(percent, unparsed.query)}"
    return path + query
