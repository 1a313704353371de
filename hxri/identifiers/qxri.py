"""A name to resolve: an XRI, with the path and query that an endpoint will be handed."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

from hxri.identifiers.errors import XRILimitError, XRISyntaxError
from hxri.identifiers.escaping import escape, percent_encode_matches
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
        tree = self.xri.normalised
        needs_prefix = tree.syntax is Syntax.V1 or isinstance(tree.root, Host)
        return f"{tree.prefix if needs_prefix else ''}{self.authority}{self.local}"


def uri_form(canonical_text: str) -> str:
    """Part of a canonical XRI in URI-normal form."""
    return escape_illegal(escape(canonical_text))


def name_below(parent: str, subsegment: str, syntax: Syntax) -> str:
    """Join canonical texts. Straight after a global context symbol, "*" or "." is implied."""
    delimiter, value = subsegment[0], subsegment[1:]
    follows_symbol = len(parent) == len(syntax.prefix) + 1
    if follows_symbol and delimiter == syntax.reassignable and value not in ("", ".", ".."):
        return parent + value
    return parent + subsegment


def qxri_from(unparsed: UnparsedXRI, syntax: Syntax, limits: SizeLimits) -> QXRI:
    """Parse the authority strictly, and the rest as leniently as web links need."""
    warnings: tuple[str, ...] = ()
    try:
        xri = XRI.from_text(unparsed.text, syntax, limits)
    except XRISyntaxError as error:
        if isinstance(error, XRILimitError) or error.position < len(unparsed.authority):
            raise
        XRI.from_text(unparsed.authority, syntax, limits)  # raises if the authority is at fault too
        text = unparsed.authority + _local_part_as_data(unparsed, syntax, limits)
        xri = XRI.from_text(text, syntax, replace(limits, length=len(text)))
        warnings = (f"The path or query is not XRI syntax and is passed on as data: {error}.",)
    return QXRI(
        xri=xri,
        path=unparsed.path,
        query=unparsed.query,
        fragment=unparsed.fragment,
        warnings=warnings,
    )


def _local_part_as_data(unparsed: UnparsedXRI, syntax: Syntax, limits: SizeLimits) -> str:
    """The path and query, with whatever breaks the XRI grammar escaped."""

    def segment(text: str) -> str:
        try:
            parse_reference(f"/{text}", syntax, limits)
        except XRISyntaxError:
            return percent_encode_matches(_RESERVED, text)
        return text

    path = "/".join(map(segment, unparsed.path.split("/")))
    if syntax is Syntax.V1:
        path = re.sub("^/+", "/", path)
    if unparsed.query is None:
        return path
    return f"{path}?{percent_encode_matches(_BRACKETS, unparsed.query)}"
