"""A name to resolve: an XRI, with the path and query that an endpoint will be handed.

The path and query of a name to resolve, which follow the web's habits as well as XRI syntax.

Links whose path and query need no reading, because they stand for themselves.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from urllib.parse import unquote

from hxri.identifiers.errors import XRILimitError, XRISyntaxError
from hxri.identifiers.escaping import (
    percent_encode,
    percent_encode_matches,
    shield_cross_references,
    uri_form,
)
from hxri.identifiers.grammar import (
    parse_absolute,
    parse_reference,
    split_path,
    split_prefix,
    split_xri,
)
from hxri.identifiers.tree import CrossReference, Host, ParseTree, Segment, SizeLimits, Syntax
from hxri.identifiers.unparsed import UnparsedXRI, from_target, from_uri_components
from hxri.identifiers.uris import escape_illegal, remove_dot_segments, run_of
from hxri.identifiers.xri import XRI

_RESERVED = re.compile(r"[()*!=@+$.:\[\]#]")
_DIFFERS_IN_A_LINK = re.compile(r"[%\[]")
_BRACKETS = re.compile(r"[()\[\]#]")


# No parentheses, which could open a cross-reference, and nothing that would have to be escaped.
_PLAIN = r"A-Za-z0-9\-._~!$&'*+,;=:@/"
_PLAIN_ESCAPE = "%(?!2[89])[0-9A-Fa-f]{2}"
_PLAIN_LINK = re.compile(
    r"(?P<head>(?:xri://)?[^/?#]+)"
    rf"(?P<path>(?:/{run_of(_PLAIN, _PLAIN_ESCAPE)})?)"
    rf"(?:\?(?P<query>{run_of(_PLAIN + '?', _PLAIN_ESCAPE)}))?"
)
# A dot segment, or what may be one of the resolver's own parameters, which start with "_xrd_".
_NEEDS_READING = re.compile(r"/(?:\.|%2E){1,2}(?:[/?]|$)|[?&](?:_|%5F)(?:x|%[57]8)", re.IGNORECASE)


@dataclass(frozen=True)
class QXRI:
    xri: XRI
    path: str = ""
    query: str | None = None
    fragment: str | None = None
    warnings: tuple[str, ...] = ()
    needs_prefix: bool = False  # without it, the name would be read in the other syntax

    @cached_property
    def uri(self) -> str:
        """The whole XRI in URI-normal form, which is what fills a template."""
        return self.xri.uri

    @cached_property
    def authority(self) -> str:
        """The authority in URI-normal form, without a prefix."""
        return uri_form(self.xri.normalised.authority_text)

    @cached_property
    def authority_to_ask(self) -> ParseTree:
        """The canonical authority, but with its cross-references as written (1.0 §3.2.6)."""
        written, normalised = self.xri.written, self.xri.normalised
        originals = [original for original in written.subsegments if not original.is_annotation]
        subsegments = tuple(
            subsegment
            if isinstance(original.value, str)
            else replace(subsegment, value=original.value)
            for subsegment, original in zip(normalised.subsegments, originals, strict=True)
        )
        return ParseTree(
            syntax=normalised.syntax,
            prefix=normalised.prefix,
            root=written.root if isinstance(written.root, CrossReference) else normalised.root,
            subsegments=subsegments,
        )

    @property
    def local(self) -> str:
        return self.path if self.query is None else f"{self.path}?{self.query}"

    @property
    def link(self) -> str:
        """What follows a proxy's prefix in an HXRI that resolves exactly like this name."""
        tree = self.authority_to_ask
        authority = uri_form(tree.authority_text)
        is_bare = (
            tree.syntax is Syntax.V2
            and not isinstance(tree.root, Host)
            and not self.needs_prefix
            and _survives_an_escaped_root(authority)
        )
        return f"{'' if is_bare else tree.prefix}{authority}{self.local}"

    def link_at(self, proxy: str) -> str:
        """The link to offer a visitor, through the proxy at the URL `proxy`."""
        fragment = "" if self.fragment is None else f"#{self.fragment}"
        return f"{proxy.rstrip('/')}/{self.link}{fragment}"


def _survives_an_escaped_root(authority: str) -> bool:
    """An escaped first character costs an authority one level of escapes. A prefix stops that."""
    mangled = percent_encode(authority[0]) + authority[1:]
    return from_target(mangled).authority == from_target(authority).authority


def qxri_from(unparsed: UnparsedXRI, syntax: Syntax, limits: SizeLimits) -> QXRI:
    """Parse the authority strictly, and the rest as leniently as web links need.

    `syntax` applies where the prefix does not decide.
    """
    syntax = unparsed.prefix_split.syntax(syntax)
    unparsed = as_in_a_link(unparsed, syntax, limits)
    path = unparsed.path
    # A user-relative name's dot segments may climb into its base, so they wait for the merge.
    if not unparsed.prefix_split.is_user_relative:
        # Split as a browser would, which knows nothing of cross-references and reads %2E as a dot.
        path = "/".join(remove_dot_segments(path.split("/"), unquote, ""))
    warnings: tuple[str, ...] = ()
    try:
        tree = parse_absolute(unparsed.text, syntax, limits)
    except XRISyntaxError as error:
        if isinstance(error, XRILimitError) or error.position < len(unparsed.authority):
            raise
        parse_absolute(
            unparsed.authority, syntax, limits
        )  # raises if the authority is at fault too
        text = unparsed.authority + local_part_as_data(path, unparsed.query, syntax, limits)
        tree = parse_absolute(text, syntax, replace(limits, length=len(text)))
        warnings = (f"The path or query is not XRI syntax and is passed on as data: {error}.",)
    return QXRI(
        xri=XRI.from_tree(tree),
        path=path,
        query=unparsed.query,
        fragment=unparsed.fragment,
        warnings=warnings,
    )


def is_user_relative(authority: str) -> bool:
    return split_prefix(authority).is_user_relative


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


def _parse_segment(text: str, syntax: Syntax, limits: SizeLimits) -> Segment | None:
    try:
        tree = parse_reference(f"/{text}", syntax, limits)
    except XRISyntaxError:
        return None
    return tree.path[1] if len(tree.path) == 2 and not tree.tail_text else None


@dataclass(slots=True)
class PlainLink:
    """It has what appending needs of a QXRI. It is parsed only if more than that is asked for."""

    target: str
    authority: str
    path: str
    query: str | None
    parse: Callable[[UnparsedXRI], QXRI]
    _qxri: QXRI | None = None

    @property
    def qxri(self) -> QXRI:
        if self._qxri is None:
            self._qxri = self.parse(from_target(self.target))
        return self._qxri

    @property
    def uri(self) -> str:
        return self.qxri.uri


def split_plain_link(target: str) -> tuple[str, str, str | None] | None:
    """What comes before the path, the path and the query; or None if the link is not plain.

    >>> split_plain_link("=a*b/c.pdf?fbclid=1"), split_plain_link("=a/../b")
    (('=a*b', '/c.pdf', 'fbclid=1'), None)
    """
    found = _PLAIN_LINK.fullmatch(target)
    if found is None or _NEEDS_READING.search(target):
        return None
    return found["head"], found["path"], found["query"]


def name_below(parent: str, subsegment: str, syntax: Syntax) -> str:
    """Join canonical texts. Straight after a global context symbol, "*" or "." is implied."""
    delimiter, value = subsegment[0], subsegment[1:]
    follows_symbol = len(parent) == len(syntax.prefix) + 1
    if follows_symbol and delimiter == syntax.reassignable and value not in ("", ".", ".."):
        return parent + value
    return parent + subsegment


def short_name(name: str) -> str:
    """A canonical name as people write it. XRI 1.0 keeps its prefix, which tells it apart."""
    return name.removeprefix("xri://")
