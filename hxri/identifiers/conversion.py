"""Converting an XRI to the other syntax, and an http URL to an XRI (1.0 App. C, 2.0 App. B).

A conversion that would change the meaning raises ConversionError.
"""

import re
from dataclasses import replace
from urllib.parse import unquote

from hxri.identifiers.errors import ConversionError, XRISyntaxError
from hxri.identifiers.escaping import percent_encode, percent_encode_matches
from hxri.identifiers.grammar import ROOT_CHARACTERS, parse_reference
from hxri.identifiers.tree import CrossReference, Host, ParseTree, Segment, Syntax
from hxri.identifiers.uris import escape_illegal
from hxri.identifiers.xri import XRI

# What each syntax reserves and the other allows inside a name.
_RESERVED_ONLY_IN = {Syntax.V1: ".:", Syntax.V2: "*!=@+$"}
_URL = re.compile(r"(https?)://([^/?#]*)([^?#]*)(.*)", re.IGNORECASE | re.DOTALL)
_URL_PATH_DELIMITERS = {
    Syntax.V1: re.compile(r"[():\[\]]|(?<=/)\.|\.(?=[./]|\Z)|(?<=^/)/"),
    Syntax.V2: re.compile(r"[()*!=@+$\[\]]"),
}
_URL_TAIL_DELIMITERS = {Syntax.V1: re.compile(r"[()\[\]]"), Syntax.V2: re.compile(r"[\[\]]")}


def to_syntax(xri: XRI, syntax: Syntax) -> XRI:
    """Return `xri` rewritten in `syntax`, or raise ConversionError if it has no equivalent there.

    >>> str(to_syntax(XRI.from_text("xri:@a.b:c"), Syntax.V2))
    'xri://@a*b!c'
    """
    if xri.syntax is syntax:
        return xri
    written = xri.written
    if is_self_reference(written):
        raise ConversionError(
            "A cross-reference alone is a self-reference in XRI 1.0, and a root in XRI 2.0."
        )
    converted = _convert_tree(written, syntax)
    return _parse_result(str(replace(converted, prefix=converted.prefix or syntax.prefix)), syntax)


def is_self_reference(tree: ParseTree) -> bool:
    """Return whether `tree` is a cross-reference with no sub-segments or path (1.0 §2.1.1.5)."""
    return isinstance(tree.root, CrossReference) and not (tree.subsegments or tree.path)


def from_url(url: str, syntax: Syntax) -> XRI:
    """Return the XRI with the host and path of an http `url`, or raise ConversionError.

    >>> str(from_url("http://example.com/wiki/Mercury_(planet)", Syntax.V2))
    'xri://example.com/wiki/Mercury_%28planet%29'
    """
    found = _URL.fullmatch(url.strip())
    if found is None:
        raise ConversionError("Only http URLs have an XRI form.")
    scheme, authority, path, tail = found.groups()
    if scheme.lower() == "https":
        raise ConversionError(
            "An XRI with a DNS authority maps to http, so https would be lost. "
            "Put the URL in parentheses to use it as a cross-reference."
        )
    if authority.startswith(ROOT_CHARACTERS):
        raise ConversionError(f"'{authority[0]}' would make the host read as an XRI authority.")

    def escape_part(delimiters: re.Pattern[str], text: str) -> str:
        legal = re.sub(r"[\x00-\x7f]+", lambda run: escape_illegal(run[0]), text)
        return percent_encode_matches(delimiters, legal)

    path = escape_part(_URL_PATH_DELIMITERS[syntax], path)
    return _parse_result(
        f"xri://{authority}{path}{escape_part(_URL_TAIL_DELIMITERS[syntax], tail)}", syntax
    )


def _parse_result(text: str, syntax: Syntax) -> XRI:
    """Parse the text that a conversion produced, reporting a syntax error as ConversionError."""
    try:
        return XRI.from_text(text, syntax)
    except XRISyntaxError as error:
        raise ConversionError(f"XRI {syntax} cannot express this: {error.message}.") from None


def _convert_tree(tree: ParseTree, syntax: Syntax) -> ParseTree:
    root = tree.root
    if root == "*":
        raise ConversionError("XRI 2.0 has no user-relative root; write the name in full.")
    if root == "!":
        raise ConversionError(
            "'!' starts an annotation in XRI 1.0 and a persistent name in 2.0; "
            "neither has a counterpart in the other."
        )
    if isinstance(root, CrossReference):
        root = _convert_cross_reference(root, syntax)
    return replace(
        tree,
        syntax=syntax,
        prefix="xri://" if isinstance(root, Host) else "",
        root=root,
        subsegments=_convert_segment(tree.subsegments, tree.syntax, syntax),
        path=tuple(
            segment if _is_dot_segment(segment) else _convert_segment(segment, tree.syntax, syntax)
            for segment in tree.path
        ),
    )


def _is_dot_segment(segment: Segment) -> bool:
    return len(segment) == 1 and str(segment[0]) in (".", "..")


def _convert_cross_reference(xref: CrossReference, syntax: Syntax) -> CrossReference:
    """Convert `xref`, and raise ConversionError if `syntax` would read it as another kind."""
    target = xref.target
    converted = CrossReference(target if isinstance(target, str) else _convert_tree(target, syntax))
    try:
        reread = parse_reference(str(converted), syntax).root
    except XRISyntaxError:
        reread = None
    if not isinstance(reread, CrossReference) or _cross_reference_kind(
        reread
    ) != _cross_reference_kind(converted):
        raise ConversionError(f"{xref} would be another kind of cross-reference in XRI {syntax}.")
    return converted


def _cross_reference_kind(xref: CrossReference) -> str:
    if isinstance(xref.target, str):
        return "IRI"
    match xref.target.root:
        case None:
            return "relative reference"
        case Host():
            return "XRI with a host"
        case CrossReference():
            return "XRI with a cross-reference as its root"
        case _:
            return "XRI with a global context symbol"


def _convert_segment(segment: Segment, source: Syntax, syntax: Syntax) -> Segment:
    converted = []
    for subsegment in segment:
        is_persistent = subsegment.delimiter == source.persistent
        delimiter = syntax.persistent if is_persistent else syntax.reassignable
        value: str | CrossReference
        if isinstance(subsegment.value, str):
            value = _convert_value(subsegment.value, source, syntax)
        else:
            value = _convert_cross_reference(subsegment.value, syntax)
        converted.append(replace(subsegment, delimiter=delimiter, value=value))
    return tuple(converted)


def _convert_value(text: str, source: Syntax, syntax: Syntax) -> str:
    """Convert a sub-segment's text: escape what `syntax` reserves, unescape what `source` did."""

    def convert_character(found: re.Match[str]) -> str:
        plain = unquote(found[0])
        if plain in _RESERVED_ONLY_IN[syntax]:
            if plain not in (found[0], "."):
                raise ConversionError(f"XRI {syntax} cannot tell {found[0]} from '{plain}'.")
            return percent_encode(plain)
        return plain if plain in _RESERVED_ONLY_IN[source] else found[0]

    converted = re.sub(r"%[0-7][0-9A-Fa-f]|.", convert_character, text)
    if converted in (".", ".."):
        raise ConversionError(f"{text} would become a dot segment in XRI {syntax}.")
    return converted
