"""The parse tree that both grammars build, and the syntax and limits that a parser is given.

`str()` of any node is its text as written.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum


class Syntax(StrEnum):
    """A version of the XRI syntax: 1.0 (`xri:@a.b:c`) or 2.0 (`xri://@a*b!c`)."""

    V1 = "1.0"
    V2 = "2.0"

    @property
    def other(self) -> Syntax:
        """The syntax that this one is not."""
        return Syntax.V2 if self is Syntax.V1 else Syntax.V1

    @property
    def prefix(self) -> str:
        """The text that starts a canonical XRI: "xri:" in 1.0, "xri://" in 2.0."""
        return "xri:" if self is Syntax.V1 else "xri://"

    @property
    def reassignable(self) -> str:
        """The delimiter before a reassignable sub-segment: "." in 1.0, "*" in 2.0."""
        return "." if self is Syntax.V1 else "*"

    @property
    def persistent(self) -> str:
        """The delimiter before a persistent sub-segment: ":" in 1.0, "!" in 2.0."""
        return ":" if self is Syntax.V1 else "!"


@dataclass(frozen=True, slots=True)
class SizeLimits:
    """The most characters, authority sub-segments and nested cross-references in an XRI."""

    length: int = 2048
    subsegments: int = 32
    depth: int = 16

    @classmethod
    def admitting(cls, text: str) -> SizeLimits:
        """Return limits that `text` cannot exceed, for parsing text that was already accepted."""
        return cls(length=len(text), subsegments=len(text), depth=len(text))

    @property
    def longest_form(self) -> int:
        """The greatest length of an XRI within these limits once it is escaped as an HXRI.

        Escaping turns one character into as many as 12, and the proxy's URL comes on top.
        """
        return 12 * self.length + 2048


DEFAULT_LIMITS = SizeLimits()


@dataclass(frozen=True, slots=True)
class Host:
    """An authority that is a DNS name or an IP address, with its user information and port."""

    userinfo: str | None
    name: str
    port: str | None

    def __str__(self) -> str:
        userinfo = "" if self.userinfo is None else f"{self.userinfo}@"
        port = "" if self.port is None else f":{self.port}"
        return f"{userinfo}{self.name}{port}"


@dataclass(frozen=True, slots=True)
class CrossReference:
    """An identifier in parentheses: another XRI reference, or the text of an IRI."""

    target: ParseTree | str

    @property
    def is_annotation(self) -> bool:
        """Whether this is an XRI 1.0 comment, such as `(!note)` (§2.4.3).

        Comparison and resolution ignore comments.
        """
        target = self.target
        return isinstance(target, ParseTree) and target.syntax is Syntax.V1 and target.root == "!"

    def __str__(self) -> str:
        return f"({self.target})"


@dataclass(frozen=True, slots=True)
class SubSegment:
    """One step of an authority or of a path segment, such as `*b` in `=a*b`.

    `implied` is true if the delimiter was left unwritten, as it is before the `a`.
    """

    delimiter: str
    value: str | CrossReference
    implied: bool = False

    @property
    def qualified(self) -> str:
        """The text of this sub-segment with its delimiter, even an implied one."""
        return f"{self.delimiter}{self.value}"

    @property
    def is_annotation(self) -> bool:
        """Whether the value is an XRI 1.0 comment."""
        return isinstance(self.value, CrossReference) and self.value.is_annotation

    def __str__(self) -> str:
        return str(self.value) if self.implied else self.qualified


Segment = tuple[SubSegment, ...]
Root = str | CrossReference | Host


def segment_text(segment: Segment) -> str:
    """Return the segment as it was written."""
    return "".join(map(str, segment))


@dataclass(frozen=True, slots=True)
class ParseTree:
    """The parts of a parsed XRI, or of a relative reference if `root` is None.

    `root` and `subsegments` make up the authority. `path` is what splitting at slashes gives, so a
    leading slash is a leading empty segment.
    """

    syntax: Syntax
    prefix: str = ""
    root: Root | None = None
    subsegments: Segment = ()
    path: tuple[Segment, ...] = ()
    query: str | None = None
    fragment: str | None = None

    @property
    def authority_text(self) -> str:
        """The root and its sub-segments as written, without the prefix."""
        return f"{self.root or ''}{segment_text(self.subsegments)}"

    @property
    def path_text(self) -> str:
        return "/".join(map(segment_text, self.path))

    @property
    def tail_text(self) -> str:
        """The query and the fragment as written, with their "?" and "#"."""
        query = "" if self.query is None else f"?{self.query}"
        return query if self.fragment is None else f"{query}#{self.fragment}"

    def up_to(self, count: int) -> ParseTree:
        """Return the XRI made of this one's root and first `count` sub-segments, with no path."""
        return ParseTree(self.syntax, self.prefix, self.root, self.subsegments[:count])

    def __str__(self) -> str:
        return f"{self.prefix}{self.authority_text}{self.path_text}{self.tail_text}"
