"""The name that a request asks to resolve, which XRI Resolution 2.0 calls the QXRI.

Its authority is walked, and must be valid XRI syntax. Its path and query are appended to an
endpoint's URL, and people put anything there that the web allows. So a `QXRI` holds them twice:
parsed, for selecting a service, and as URI text, for handing on unchanged.

`PlainLink` stands in for a QXRI where the path and query are so simple that they need no parsing.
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
    ROOT_CHARACTERS,
    parse_absolute,
    parse_reference,
    split_path,
    split_xri,
)
from hxri.identifiers.tree import CrossReference, Host, ParseTree, Segment, SizeLimits, Syntax
from hxri.identifiers.unparsed import UnparsedXRI, from_target, from_uri_components
from hxri.identifiers.uris import WEB_SCHEMES, escape_illegal, remove_dot_segments, run_of
from hxri.identifiers.xri import XRI
from hxri.memoization import memoize_short_texts

_RESERVED = re.compile(r"[()*!=@+$.:\[\]#]")
_PERCENT_SIGN_OR_BRACKET = re.compile(r"[%\[]")
_BRACKETS = re.compile(r"[()\[\]#]")

# A plain path or query has nothing that would have to be escaped, and no parentheses, whether
# escaped or not, since they could open a cross-reference.
_PLAIN = r"A-Za-z0-9\-._~!$&'*+,;=:@/"
_PLAIN_ESCAPE = "%(?!2[89])[0-9A-Fa-f]{2}"
_PLAIN_LINK = re.compile(
    r"(?P<head>(?:xri://)?[^/?#]+)"
    rf"(?P<path>(?:/{run_of(_PLAIN, _PLAIN_ESCAPE)})?)"
    rf"(?:\?(?P<query>{run_of(_PLAIN + '?', _PLAIN_ESCAPE)}))?"
)
# A dot segment, or what may be one of the resolver's own parameters, which start with "_xrd_".
_NEEDS_PARSING = re.compile(r"/(?:\.|%2E){1,2}(?:[/?]|$)|[?&](?:_|%5F)(?:x|%[57]8)", re.IGNORECASE)


@dataclass(frozen=True)
class QXRI:
    """A name to resolve: the parsed XRI, and the path and query to hand on to its endpoint."""

    xri: XRI
    path: str = ""  # URI text, like the query and the fragment
    query: str | None = None
    fragment: str | None = None
    warnings: tuple[str, ...] = ()
    needs_prefix: bool = False  # True if, without its prefix, it would be read as XRI 1.0

    @cached_property
    def uri(self) -> str:
        """The whole XRI in URI-normal form, which is what fills a URI template."""
        return self.xri.uri

    @cached_property
    def authority(self) -> str:
        """The authority in URI-normal form, without a prefix."""
        return uri_form(self.xri.normalised.authority_text)

    @cached_property
    def authority_to_ask(self) -> ParseTree:
        """The authority in the spelling that is sent to servers.

        That is its canonical form, but with cross-references as they were written (1.0 §3.2.6).
        """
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
        """The path and the query together, as URI text."""
        return self.path if self.query is None else f"{self.path}?{self.query}"

    @property
    def link(self) -> str:
        """The text to put after a proxy's URL to get an HXRI that resolves like this name."""
        tree = self.authority_to_ask
        text = tree.authority_text
        if isinstance(tree.root, Host) and text.startswith(ROOT_CHARACTERS):
            # A link is read as XRI 2.0, where this first character of a user's name is a root.
            text = percent_encode(text[0]) + text[1:]
        authority = uri_form(text)
        is_bare = (
            tree.syntax is Syntax.V2
            and not isinstance(tree.root, Host)
            and not self.needs_prefix
            and _survives_an_escaped_root(authority)
        )
        return f"{'' if is_bare else tree.prefix}{authority}{self.local}"

    def link_at(self, proxy: str) -> str:
        """Return the URL that resolves this name through the proxy at the URL `proxy`."""
        fragment = "" if self.fragment is None else f"#{self.fragment}"
        return f"{proxy.rstrip('/')}/{self.link}{fragment}"

    def with_fragment(self, url: str) -> str:
        """Return `url` with this name's fragment, unless it has its own or is not a web URL.

        A browser does the same when a link is redirected (RFC 9110 §10.2.2, XRI 1.0 §3.4.3).
        """
        if self.fragment is None or "#" in url or url.partition(":")[0] not in WEB_SCHEMES:
            return url
        return f"{url}#{self.fragment}"


@memoize_short_texts
def _survives_an_escaped_root(authority: str) -> bool:
    """Return whether a link to `authority` reads the same once its first character is escaped.

    Mail programs do that, and `unmangle` then decodes the whole authority once. A link for which
    this matters is given a prefix.
    """
    mangled = percent_encode(authority[0]) + authority[1:]
    return from_target(mangled).authority == from_target(authority).authority


def qxri_from(unparsed: UnparsedXRI, syntax: Syntax, limits: SizeLimits) -> QXRI:
    """Parse `unparsed` as a name to resolve. `syntax` applies unless its prefix announces one.

    An invalid authority, or text over the limits, raises XRISyntaxError. An invalid path or query
    only adds a warning, since ordinary web links often break the XRI grammar.
    """
    syntax = unparsed.prefix_split.syntax(syntax)
    unparsed = as_in_a_link(unparsed, syntax, limits)
    path = unparsed.path
    # A user-relative name keeps its dot segments until it is joined to its base, which they affect.
    if not unparsed.prefix_split.is_user_relative:
        # Split as a browser would, which knows nothing of cross-references and reads %2E as a dot.
        path = "/".join(remove_dot_segments(path.split("/"), unquote, ""))
    warnings: tuple[str, ...] = ()
    try:
        tree = parse_absolute(unparsed.text, syntax, limits)
    except XRISyntaxError as error:
        if isinstance(error, XRILimitError) or error.position < len(unparsed.authority):
            raise
        # This raises if the authority is invalid too.
        parse_absolute(unparsed.authority, syntax, limits)
        text = unparsed.authority + _escape_invalid_local_part(path, unparsed.query, syntax, limits)
        tree = parse_absolute(text, syntax, replace(limits, length=len(text)))
        warnings = (f"The path or query is not XRI syntax and is passed on as data: {error}.",)
    return QXRI(
        xri=XRI.from_tree(tree),
        path=path,
        query=unparsed.query,
        fragment=unparsed.fragment,
        warnings=warnings,
    )


def as_in_a_link(unparsed: UnparsedXRI, syntax: Syntax, limits: SizeLimits) -> UnparsedXRI:
    """Return a typed name with its path as it would arrive in a link, so that both have one target.

    A name that arrived escaped is returned as it is. In a typed one, escapes inside a
    cross-reference are escaped again (1.0 §2.2.4.4, 2.0 §2.3.2). Other escapes stay as they are,
    because an endpoint expects "%20" for a space and not "%2520".
    """
    if not unparsed.is_native or not _PERCENT_SIGN_OR_BRACKET.search(unparsed.local):
        return unparsed
    segments = split_path(split_xri(unparsed.text).path)
    path = "/".join(_segment_as_uri_text(segment, syntax, limits) for segment in segments)
    return from_uri_components(unparsed.authority, path, unparsed.query, unparsed.fragment)


def _segment_as_uri_text(text: str, syntax: Syntax, limits: SizeLimits) -> str:
    segment = _parse_segment(text, syntax, limits)
    if segment is None:
        return escape_illegal(shield_cross_references(text))
    return "".join(
        escape_illegal(str(subsegment))
        if isinstance(subsegment.value, str)
        else uri_form(str(subsegment))
        for subsegment in segment
    )


def _escape_invalid_local_part(
    path: str, query: str | None, syntax: Syntax, limits: SizeLimits
) -> str:
    """Join `path` and `query` as valid XRI text, escaping whatever would break the grammar."""
    segments = []
    for segment in path.split("/"):
        is_valid = _parse_segment(segment, syntax, limits) is not None
        segments.append(segment if is_valid else percent_encode_matches(_RESERVED, segment))
    path = "/".join(segments)
    if syntax is Syntax.V1:
        path = re.sub("^/+", "/", path)  # XRI 1.0 cannot write a leading empty segment.
    if query is None:
        return path
    return f"{path}?{percent_encode_matches(_BRACKETS, query)}"


def _parse_segment(text: str, syntax: Syntax, limits: SizeLimits) -> Segment | None:
    """Parse `text` as exactly one path segment, or return None if it is not one."""
    try:
        tree = parse_reference(f"/{text}", syntax, limits)
    except XRISyntaxError:
        return None
    return tree.path[1] if len(tree.path) == 2 and not tree.tail_text else None


@dataclass(slots=True)
class PlainLink:
    """A request target that `split_plain_link` accepted, for use in place of a QXRI.

    It has the attributes needed to build an endpoint's URL. The target is parsed, by `parse`, only
    if `xri` or `uri` is used.
    """

    target: str
    authority: str
    path: str
    query: str | None
    parse: Callable[[UnparsedXRI], QXRI]
    _xri: XRI | None = None

    @property
    def xri(self) -> XRI:
        """The parsed name. It is parsed on first use."""
        if self._xri is None:
            self._xri = self.parse(from_target(self.target)).xri
        return self._xri

    @property
    def uri(self) -> str:
        """The whole XRI in URI-normal form. Using this parses the name."""
        return self.xri.uri


def split_plain_link(target: str) -> tuple[str, str, str | None] | None:
    """Cut a request target into authority, path and query, or return None if it needs parsing.

    It needs parsing if it has a fragment, or if its path or query has parentheses, a dot segment, a
    resolver parameter or a character that must be escaped. The authority is not checked.

    >>> split_plain_link("=a*b/c.pdf?fbclid=1"), split_plain_link("=a/../b")
    (('=a*b', '/c.pdf', 'fbclid=1'), None)
    """
    found = _PLAIN_LINK.fullmatch(target)
    if found is None or _NEEDS_PARSING.search(target):
        return None
    return found["head"], found["path"], found["query"]


def name_below(parent: str, subsegment: str, syntax: Syntax) -> str:
    """Return the canonical name of a child, from its parent's and its own canonical text.

    `subsegment` includes its delimiter. Straight after a root symbol, "*" or "." is left out,
    unless nothing or only a dot segment would remain.
    """
    delimiter, value = subsegment[0], subsegment[1:]
    follows_symbol = len(parent) == len(syntax.prefix) + 1
    if follows_symbol and delimiter == syntax.reassignable and value not in ("", ".", ".."):
        return parent + value
    return parent + subsegment


def short_name(name: str) -> str:
    """Return a canonical name without "xri://". XRI 1.0 keeps its "xri:", which tells it apart."""
    return name.removeprefix("xri://")
