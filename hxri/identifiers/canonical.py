"""Reducing an XRI to its canonical form (2.0 §2.5, 1.0 §2.4), which equivalent XRIs share.

Authorities are case-folded, while paths keep their case. Needless escapes, dot segments, comments
and optional delimiters are removed, and Unicode is normalised. Cross-references are treated in the
same way, recursively. Parsing the result always gives the same structure again: whatever would turn
into a delimiter is escaped.
"""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import replace
from urllib.parse import quote, unquote

from hxri.identifiers.grammar import HOST_PATTERN, closing_parenthesis, parse_reference
from hxri.identifiers.tree import (
    CrossReference,
    Host,
    ParseTree,
    Root,
    Segment,
    SizeLimits,
    SubSegment,
    Syntax,
    segment_text,
)
from hxri.identifiers.uris import (
    BIDI_CONTROLS,
    ESCAPE,
    UNRESERVED,
    UNRESERVED_V1,
    remove_dot_segments,
    unicode_host,
)

_NEEDS_NO_ESCAPE = {
    Syntax.V1: re.compile(f"(?![{BIDI_CONTROLS}])[{UNRESERVED_V1}]"),
    Syntax.V2: re.compile(f"(?![{BIDI_CONTROLS}])[{UNRESERVED}]"),
}
_ESCAPES = re.compile(f"(?:{ESCAPE})+")
_WORDS = {
    Syntax.V1: re.compile(f"{ESCAPE}|([{UNRESERVED_V1}]+)"),
    Syntax.V2: re.compile(f"{ESCAPE}|([{UNRESERVED}]+)"),
}
_PLAIN_RELATIVE_SEGMENT = re.compile(r"[*.]\w[\w\-*.]*")
_MAILBOX = re.compile(r"((?:mailto|acct):[^?#]*@)([^?#]*)")

_Normaliser = Callable[[str], str]


def canonical(tree: ParseTree, *, nested: bool = False, caseless: bool = False) -> ParseTree:
    """Return the canonical form of `tree`.

    `nested` says that the tree is inside a cross-reference, where it drops any optional prefix.
    `caseless` says that this cross-reference is in an authority, where case does not count.
    """
    syntax = tree.syntax
    path = tuple(
        _canonical_segment(segment, syntax, caseless=caseless and index == 0)
        for index, segment in enumerate(_without_annotation_segments(tree.path))
    )
    prefix = ""
    if tree.root is None:
        path = _keep_relative_meaning(tree.path, path)
    else:
        path = tuple(remove_dot_segments(path, segment_text, ()))
        while syntax is Syntax.V1 and len(path) > 2 and not path[1]:
            path = path[1:]  # XRI 1.0 cannot write a leading empty segment.
        if isinstance(tree.root, Host):
            prefix = "xri://"
        elif not nested:
            prefix = syntax.prefix
    subsegments = _canonical_segment(tree.subsegments, syntax, caseless=True)
    if subsegments and not isinstance(tree.root, str):
        subsegments = (replace(subsegments[0], implied=False), *subsegments[1:])
    return ParseTree(
        syntax=syntax,
        prefix=prefix,
        root=_canonical_root(tree.root, syntax),
        subsegments=subsegments,
        path=path,
        query=_canonical_query_or_fragment(tree.query, syntax),
        fragment=_canonical_query_or_fragment(tree.fragment, syntax),
    )


def canonical_iri(iri: str, syntax: Syntax = Syntax.V2) -> str:
    """Return `iri` with its scheme and host in lower case, and its escapes and Unicode normalised.

    This is syntax-based normalisation only (RFC 3987 §5.3.2). `syntax` picks NFC (1.0) or NFKC
    (2.0).
    """
    scheme, _, rest = iri.partition(":")
    iri = f"{scheme.lower()}:{_normalise_text(rest, Syntax.V2, _unicode_normaliser(syntax))}"
    start = len(scheme) + 1
    if iri.startswith("//", start) and (found := HOST_PATTERN.match(iri, start + 2)):
        return f"{iri[: found.start(2)]}{_canonical_host(found[2])}{iri[found.end(2) :]}"
    if found := _MAILBOX.match(iri):
        return f"{found[1]}{_canonical_host(found[2])}{iri[found.end() :]}"
    return iri


def _without_annotation_segments(path: tuple[Segment, ...]) -> tuple[Segment, ...]:
    """Return `path` without the segments that hold only comments, nor their slashes (1.0 §2.4.3).

    The first segment has no slash before it, and stays.
    """
    rest = [
        segment
        for segment in path[1:]
        if not (segment and all(subsegment.is_annotation for subsegment in segment))
    ]
    return (*path[:1], *rest) if rest or any(path[:1]) else ()


def _canonical_root(root: Root | None, syntax: Syntax) -> Root | None:
    if isinstance(root, CrossReference):
        return _canonical_cross_reference(root, syntax, caseless=True)
    if isinstance(root, Host):
        userinfo = root.userinfo and _normalise_text(
            root.userinfo, Syntax.V2, _unicode_normaliser(syntax)
        )
        return Host(userinfo=userinfo, name=_canonical_host(root.name), port=root.port or None)
    return root


def _canonical_host(name: str) -> str:
    return unicode_host(_normalise_text(name, Syntax.V2, _lower_case))


def _canonical_cross_reference(
    xref: CrossReference, syntax: Syntax, *, caseless: bool
) -> CrossReference:
    if isinstance(xref.target, str):
        return CrossReference(canonical_iri(xref.target, syntax))
    return CrossReference(canonical(xref.target, nested=True, caseless=caseless))


def _canonical_segment(segment: Segment, syntax: Syntax, *, caseless: bool) -> Segment:
    """Return `segment` with its values normalised and without comments or a needless delimiter."""
    if syntax is Syntax.V1 and segment and segment[0].value in (".", ".."):
        return segment
    normalise = _fold_case if caseless else _unicode_normaliser(syntax)
    kept: list[SubSegment] = []
    for subsegment in segment:
        if subsegment.is_annotation:
            continue
        value = (
            _normalise_text(subsegment.value, syntax, normalise)
            if isinstance(subsegment.value, str)
            else _canonical_cross_reference(subsegment.value, syntax, caseless=caseless)
        )
        # Without its delimiter, an empty name would vanish and "*.." would climb a level.
        droppable = subsegment.implied or value not in ("", ".", "..")
        implied = not kept and subsegment.delimiter == syntax.reassignable and droppable
        kept.append(SubSegment(subsegment.delimiter, value, implied=implied))
    return tuple(kept)


def _keep_relative_meaning(
    written: tuple[Segment, ...], path: tuple[Segment, ...]
) -> tuple[Segment, ...]:
    """Return the canonical `path` of a relative reference, adjusted so that it stays relative.

    It keeps a first delimiter without which it would read as a scheme or a root (§2.4.3-4).
    `written` is the path before it was made canonical.
    """
    if not written:
        return path
    if not written[0]:
        return path or ((), ())  # It starts at the root, even if it held only annotations.
    if not path[0]:  # The first segment held only annotations.
        return ((SubSegment(".", ".", implied=True),), *path[1:])
    explicit = (replace(path[0][0], implied=False), *path[0][1:])
    if path[0][0].value in (".", "..") or _PLAIN_RELATIVE_SEGMENT.fullmatch(segment_text(explicit)):
        return path
    return (explicit, *path[1:])


def _canonical_query_or_fragment(text: str | None, syntax: Syntax) -> str | None:
    """Normalise a query or a fragment, which in 1.0 may start with a cross-reference (§2.1.3-4).

    A comment there is removed. If nothing else is left, the result is None (§2.4.3).
    """
    if not text:
        return text
    metadata = ""
    if syntax is Syntax.V1 and text[0] == "(" and (end := closing_parenthesis(text, 0, len(text))):
        root = parse_reference(text[: end + 1], syntax, SizeLimits.admitting(text)).root
        assert isinstance(root, CrossReference)
        text = text[end + 1 :]
        if not root.is_annotation:
            metadata = str(_canonical_root(root, syntax))
        elif not text:
            return None
    return metadata + _normalise_text(text, syntax, _unicode_normaliser(syntax))


def _normalise_text(text: str, syntax: Syntax, normalise: _Normaliser) -> str:
    """Remove needless escapes from `text`, and apply `normalise` to the words between delimiters.

    A delimiter that normalising produces (a full-width asterisk gives "*") is escaped, so the
    structure that a reader saw is the structure that is resolved.
    """
    if text.isascii() and text.isalnum():
        return normalise(text)
    needs_no_escape = _NEEDS_NO_ESCAPE[syntax]

    def minimally_escaped(plain: str) -> str:
        return "".join(c if needs_no_escape.match(c) else _escape_character(c) for c in plain)

    def unescape(found: re.Match[str]) -> str:
        return minimally_escaped(unquote(found[0], errors="surrogateescape"))

    def word(found: re.Match[str]) -> str:
        return minimally_escaped(normalise(found[1])) if found[1] else found[0]

    return _WORDS[syntax].sub(word, _ESCAPES.sub(unescape, text))


def _escape_character(character: str) -> str:
    return "%2E" if character == "." else quote(character, safe="", errors="surrogateescape")


def _fold_case(text: str) -> str:
    """Return `text` folded for Unicode's compatibility caseless match (1.0 §2.4.1), in NFKC."""
    once = unicodedata.normalize("NFKD", unicodedata.normalize("NFD", text).casefold())
    return unicodedata.normalize("NFKC", once.casefold())


def _lower_case(text: str) -> str:
    """Return a host in lower case and NFKC.

    Case folding would merge "ß" and "ss", which IDNA tells apart.
    """
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).lower())


def _unicode_normaliser(syntax: Syntax) -> _Normaliser:
    """Return the function that normalises Unicode for `syntax`: NFC in 1.0, NFKC in 2.0."""
    return lambda text: unicodedata.normalize("NFC" if syntax is Syntax.V1 else "NFKC", text)
