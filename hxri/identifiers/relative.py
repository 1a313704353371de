"""Resolving relative references: 2.0 §2.4 follows RFC 3986, and 1.0 §2.3 follows RFC 2396."""

from dataclasses import replace

from hxri.identifiers.grammar import SCHEME_PATTERN, parse_reference, split_prefix
from hxri.identifiers.tree import DEFAULT_LIMITS, Segment, SizeLimits, Syntax, segment_text
from hxri.identifiers.uris import remove_dot_segments
from hxri.identifiers.xri import XRI

_EMPTY_SEGMENT: Segment = ()


def join(base: XRI, reference: str, limits: SizeLimits = DEFAULT_LIMITS) -> str:
    """Resolve `reference` against `base`, as `urljoin` does for URLs, and return the text.

    The result is not normalised. A reference with another scheme is returned as it is.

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
