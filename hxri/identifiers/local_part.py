"""The path and query of a name to resolve, which follow the web's habits as well as XRI syntax."""

import re

from hxri.identifiers.components import split_path, split_xri
from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.escaping import percent_encode_matches, shield_cross_references, uri_form
from hxri.identifiers.parsing import parse_reference
from hxri.identifiers.reading import UnparsedXRI, from_uri_components
from hxri.identifiers.tree import Segment, SizeLimits, Syntax
from hxri.identifiers.uris import escape_illegal

_RESERVED = re.compile(r"[()*!=@+$.:\[\]#]")
_DIFFERS_IN_A_LINK = re.compile(r"[%\[]")
_BRACKETS = re.compile(r"[()\[\]#]")


def as_in_a_link(unparsed: UnparsedXRI, syntax: Syntax, limits: SizeLimits) -> UnparsedXRI:
    """Read the escapes in a typed path as its link will be read, so that both have one target.

    Inside a cross-reference they are escaped again (1.0 §2.2.4.4, 2.0 §2.3.2). Elsewhere they
    stay as they are, because an endpoint expects "%20" for a space and not "%2520".
    """
    if not unparsed.is_native or not _DIFFERS_IN_A_LINK.search(unparsed.local):
        return unparsed
    segments = split_path(split_xri(unparsed.text).path)
    path = "/".join(_segment_in_a_link(segment, syntax, limits) for segment in segments)
    return from_uri_components(unparsed.authority, path, unparsed.query, unparsed.fragment)


def _segment_in_a_link(text: str, syntax: Syntax, limits: SizeLimits) -> str:
    segment = _parse_segment(text, syntax, limits)
    if segment is None:
        return escape_illegal(shield_cross_references(text))
    return "".join(
        escape_illegal(str(subsegment))
        if isinstance(subsegment.value, str)
        else uri_form(str(subsegment))
        for subsegment in segment
    )


def _parse_segment(text: str, syntax: Syntax, limits: SizeLimits) -> Segment | None:
    try:
        tree = parse_reference(f"/{text}", syntax, limits)
    except XRISyntaxError:
        return None
    return tree.path[1] if len(tree.path) == 2 and not tree.tail_text else None


def local_part_as_data(path: str, query: str | None, syntax: Syntax, limits: SizeLimits) -> str:
    """The path and query, with whatever breaks the XRI grammar escaped."""
    segments = []
    for segment in path.split("/"):
        is_valid = _parse_segment(segment, syntax, limits) is not None
        segments.append(segment if is_valid else percent_encode_matches(_RESERVED, segment))
    path = "/".join(segments)
    if syntax is Syntax.V1:
        path = re.sub("^/+", "/", path)  # 1.0 cannot write a leading empty segment
    if query is None:
        return path
    return f"{path}?{percent_encode_matches(_BRACKETS, query)}"
