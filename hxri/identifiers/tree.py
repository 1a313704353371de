"""The parse tree that both grammars build. `str()` of any part is its text as written."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum


class Syntax(StrEnum):
    """A generation of the XRI syntax."""

    V1 = "1.0"
    V2 = "2.0"

    @property
    def other(self) -> Syntax:
        return Syntax.V2 if self is Syntax.V1 else Syntax.V1

    @property
    def prefix(self) -> str:
        return "xri:" if self is Syntax.V1 else "xri://"

    @property
    def reassignable(self) -> str:
        return "." if self is Syntax.V1 else "*"

    @property
    def persistent(self) -> str:
        return ":" if self is Syntax.V1 else "!"


@dataclass(frozen=True, slots=True)
class SizeLimits:
    """How much text a parser accepts."""

    length: int = 2048
    subsegments: int = 32
    depth: int = 16

    @classmethod
    def admitting(cls, text: str) -> SizeLimits:
        """Limits that `text` is within, for parsing again what has passed the real ones."""
        return cls(length=len(text), subsegments=len(text), depth=len(text))

    @property
    def longest_form(self) -> int:
        """The longest that an HXRI can be: escaping turns a character into as many as 12."""
        return 12 * self.length + 2048


DEFAULT_LIMITS = SizeLimits()


@dataclass(frozen=True, slots=True)
class Host:
    """A DNS or IP authority."""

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

    def __str__(self) -> str:
        return f"({self.target})"


@dataclass(frozen=True, slots=True)
class SubSegment:
    """One step of an authority or path segment. An `implied` delimiter was left unwritten."""

    delimiter: str
    value: str | CrossReference
    implied: bool = False

    @property
    def qualified(self) -> str:
        return f"{self.delimiter}{self.value}"

    @property
    def is_annotation(self) -> bool:
        """XRI 1.0 §2.4.3: a comment for people, which comparison and resolution pass over."""
        target = self.value.target if isinstance(self.value, CrossReference) else None
        return isinstance(target, ParseTree) and target.syntax is Syntax.V1 and target.root == "!"

    def __str__(self) -> str:
        return str(self.value) if self.implied else self.qualified


Segment = tuple[SubSegment, ...]
Root = str | CrossReference | Host


def segment_text(segment: Segment) -> str:
    return "".join(map(str, segment))


@dataclass(frozen=True, slots=True)
class ParseTree:
    """An XRI, or a relative reference when it has no root.

    `path` is what splitting at slashes gives, so a leading slash is a leading empty segment.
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
        return f"{self.root or ''}{segment_text(self.subsegments)}"

    @property
    def path_text(self) -> str:
        return "/".join(map(segment_text, self.path))

    @property
    def tail_text(self) -> str:
        query = "" if self.query is None else f"?{self.query}"
        return query if self.fragment is None else f"{query}#{self.fragment}"

    def up_to(self, count: int) -> ParseTree:
        """The root and the first `count` sub-segments."""
        return ParseTree(self.syntax, self.prefix, self.root, self.subsegments[:count])

    def __str__(self) -> str:
        return f"{self.prefix}{self.authority_text}{self.path_text}{self.tail_text}"
