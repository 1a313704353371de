"""The immutable `XRI` value: its parts and forms, comparing two, and joining a reference to one."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from urllib.parse import unquote

from hxri.budget import check_time
from hxri.identifiers.canonical import canonical, canonical_iri
from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.escaping import escape, escape_brackets, percent_encode_matches
from hxri.identifiers.grammar import (
    SCHEME_PATTERN,
    parse_absolute,
    parse_reference,
    split_prefix,
    split_uri,
)
from hxri.identifiers.tree import (
    DEFAULT_LIMITS,
    Host,
    ParseTree,
    Segment,
    SizeLimits,
    Syntax,
    segment_text,
)
from hxri.identifiers.uris import ascii_host, escape_illegal, remove_dot_segments
from hxri.memoization import memoize_short_texts

# What an RFC 5322 dot-atom cannot hold, of the characters that a URI can.
_NOT_DOT_ATOM = re.compile(r"[(),:;@\[\]]|\.(?=\.|\Z)")
_DEFAULT_PORT = re.compile(r"^(http://[^/?#]*?):80(?=[/?#]|$)|^(https://[^/?#]*?):443(?=[/?#]|$)")
_EMPTY_SEGMENT: Segment = ()


@dataclass(frozen=True, slots=True, repr=False)
class XRI:
    """A parsed absolute XRI. Equivalent ones are equal and have the same hash.

    `canonical` is the text that equivalent XRIs share. `written` is the parse tree of the original
    text, and `normalised` that of the canonical text. The escaped forms come only from a parsed
    value, so nothing is escaped twice.

    >>> name = XRI.from_text("=Café/(@docs/faq)")
    >>> name == XRI.from_text("xri://=*caf%C3%A9/(@Docs/faq)")
    True
    >>> name.uri
    'xri://=caf%C3%A9/(@docs%2Ffaq)'
    """

    canonical: str
    written: ParseTree = field(compare=False)
    normalised: ParseTree = field(compare=False)

    @classmethod
    def from_text(
        cls, text: str, syntax: str = Syntax.V2, limits: SizeLimits = DEFAULT_LIMITS
    ) -> XRI:
        """Parse native XRI text, or raise XRISyntaxError.

        `syntax` applies unless the prefix announces one. For escaped forms and links, use `read`.
        """
        return cls.from_tree(
            parse_absolute(text, split_prefix(text).syntax(Syntax(syntax)), limits)
        )

    @classmethod
    def from_tree(cls, written: ParseTree) -> XRI:
        """Return the XRI for a parse tree that has a root. For use within this package."""
        normalised = canonical(written)
        return cls(canonical=str(normalised), written=written, normalised=normalised)

    def __str__(self) -> str:
        return str(self.written)

    def __repr__(self) -> str:
        return f"XRI.from_text({str(self)!r}, {self.syntax.value!r})"

    @property
    def syntax(self) -> Syntax:
        return self.written.syntax

    @property
    def root(self) -> str:
        """The global context symbol, cross-reference or host, as written."""
        return str(self.written.root)

    @property
    def subsegments(self) -> tuple[str, ...]:
        """The authority's sub-segments as written, each with its delimiter."""
        return tuple(part.qualified for part in self.written.subsegments)

    @property
    def path(self) -> str:
        """The path as written, with its leading slash, or "" if there is none."""
        return self.written.path_text

    @property
    def query(self) -> str | None:
        """The query as written, without its "?", or None if there is none."""
        return self.written.query

    @property
    def fragment(self) -> str | None:
        """The fragment as written, without its "#", or None if there is none."""
        return self.written.fragment

    @property
    def normal(self) -> str:
        """The XRI-normal form: the canonical text, without "xri://" unless a host follows it."""
        return self._without_optional_prefix(self.canonical)

    @property
    def iri(self) -> str:
        """The IRI-normal form: the canonical text, escaped so that it is a valid IRI."""
        return iri_form(self.normalised)

    @property
    def any_uri(self) -> str:
        """XRI 1.0's anyURI-normal form: the IRI-normal form with any host in ASCII (§2.2.4.3)."""
        host = self.normalised.root
        if isinstance(host, Host) and (name := ascii_host(host.name)):
            return iri_form(replace(self.normalised, root=replace(host, name=name)))
        return self.iri

    @property
    def uri(self) -> str:
        """The URI-normal form: the canonical text, escaped so that it is a valid ASCII URI."""
        text = escape_illegal(self.any_uri if self.syntax is Syntax.V1 else self.iri)
        own_host = split_uri(text).authority if isinstance(self.written.root, Host) else ""
        return own_host + escape_brackets(text.removeprefix(own_host))

    def hxri(self, proxy: str) -> str:
        """Return the link to this XRI through the proxy at the URL `proxy`."""
        return f"{proxy.rstrip('/')}/{escape_brackets(self._without_optional_prefix(self.uri))}"

    def mxri(self, host: str) -> str:
        """Return this XRI as a mail address at `host`."""
        text = self._without_optional_prefix(self.uri)
        return f"{percent_encode_matches(_NOT_DOT_ATOM, text)}@{host}"

    def _without_optional_prefix(self, text: str) -> str:
        return text if isinstance(self.written.root, Host) else text.removeprefix("xri://")


def iri_form(tree: ParseTree) -> str:
    """Return the text of an XRI or a relative reference, escaped as an IRI (2.0 §2.3.2)."""
    authority, tail = escape(tree.authority_text), escape(tree.tail_text)
    # Parentheses mark no cross-reference in a host, nor in a 2.0 query or fragment.
    if isinstance(tree.root, Host):
        authority = tree.authority_text.replace("%", "%25")
    if tree.syntax is Syntax.V2:
        tail = tree.tail_text.replace("%", "%25")
    return f"{tree.prefix}{authority}{escape(tree.path_text)}{tail}"


def xri_or_none(text: str, syntax: Syntax = Syntax.V2) -> XRI | None:
    """Parse native XRI text, or return None if it is invalid."""
    try:
        return XRI.from_text(text, syntax)
    except XRISyntaxError:
        return None


@memoize_short_texts
def identifier_key(text: str) -> str:
    """Return a key for comparing an XRI, URI or link relation: equivalent ones have equal keys.

    >>> identifier_key("HTTP://Example.com:80") == identifier_key("http://example.com/")
    True
    """
    check_time()
    if len(text) > DEFAULT_LIMITS.longest_form:
        return text  # It is too long to be worth normalising.
    if xri := xri_or_none(text):
        return xri.canonical
    if not SCHEME_PATTERN.match(text):
        return unquote(text).casefold()  # Registered relations ignore case (RFC 8288 §2.1.1).
    iri = _DEFAULT_PORT.sub(r"\1\2", canonical_iri(text))
    return re.sub(r"^(https?://[^/?#]*)(?=[?#]|\Z)", r"\1/", iri)


@dataclass(frozen=True, slots=True)
class Comparison:
    """The result of `compare`: whether two XRIs are equivalent, and a sentence that says why."""

    equivalent: bool
    reason: str


def compare(first: XRI, second: XRI) -> Comparison:
    """Return whether two XRIs are equivalent, with a sentence that says why or where they differ.

    >>> compare(XRI.from_text("@a/Docs"), XRI.from_text("@A/docs")).reason
    'The paths differ: /Docs and /docs. Case counts there.'
    """
    if first == second:
        return Comparison(
            equivalent=True, reason=f"Both have the canonical form {first.canonical}."
        )
    if first.syntax is not second.syntax:
        return Comparison(
            equivalent=False,
            reason=f"The first is XRI {first.syntax} and the second XRI {second.syntax}; "
            "convert one to compare their parts.",
        )
    a, b = first.normalised, second.normalised
    parts = (
        ("roots", str(a.root), str(b.root)),
        ("authorities", a.authority_text, b.authority_text),
        ("paths", a.path_text, b.path_text),
        ("queries or fragments", a.tail_text, b.tail_text),
    )
    label, one, other = next(part for part in parts if part[1] != part[2])
    reason = f"The {label} differ: {one or 'none'} and {other or 'none'}."
    if one.casefold() == other.casefold():
        reason += " Case counts there."
    return Comparison(equivalent=False, reason=reason)


def join(base: XRI, reference: str, limits: SizeLimits = DEFAULT_LIMITS) -> str:
    """Resolve `reference` against `base`, as `urljoin` does for URLs, and return the text.

    The result is not normalised. A reference with another scheme is returned as it is. XRI 2.0
    (§2.4) follows RFC 3986 in this, and XRI 1.0 (§2.3) follows RFC 2396.

    >>> join(XRI.from_text("xri://@example/docs/intro"), "../(+contact)")
    'xri://@example/(+contact)'
    """
    split = split_prefix(reference)
    if SCHEME_PATTERN.match(reference) and not split.prefix:
        return reference
    relative = parse_reference(reference, split.syntax(base.syntax), limits)
    if relative.root is not None:
        prefix = "xri://" if relative.prefix.endswith("//") else relative.syntax.prefix
        return str(replace(relative, prefix=prefix))

    start = replace(base.written, prefix=base.normalised.prefix, fragment=relative.fragment)
    if not relative.path and relative.query is None:
        return str(start)
    if not relative.path and base.syntax is Syntax.V2:
        return str(replace(start, query=relative.query))

    is_rooted = bool(relative.path) and not relative.path[0]
    if is_rooted:
        path = relative.path
    else:
        folder = start.path[:-1] or (_EMPTY_SEGMENT,)
        path = folder + (relative.path or (_EMPTY_SEGMENT,))
    if base.syntax is Syntax.V2:
        path = tuple(remove_dot_segments(path, segment_text, _EMPTY_SEGMENT))
    elif not is_rooted:
        path = _remove_dots_v1(path)
    return str(replace(start, path=path, query=relative.query))


def _remove_dots_v1(path: tuple[Segment, ...]) -> tuple[Segment, ...]:
    """Remove "." and ".." segments, but keep a ".." above the root (RFC 2396 §5.2, step 6)."""
    kept = [path[0]]
    for segment in path[1:]:
        text = segment_text(segment)
        if text == ".." and len(kept) > 1 and segment_text(kept[-1]) != "..":
            kept.pop()
        elif text != ".":
            kept.append(segment)
    return (*kept, _EMPTY_SEGMENT) if segment_text(path[-1]) in (".", "..") else tuple(kept)
