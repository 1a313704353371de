"""What the two grammars share: a cursor, hosts, IRIs, cross-references and error messages."""

import ipaddress
import re
import unicodedata
from abc import ABC, abstractmethod
from typing import ClassVar, NoReturn

from hxri.identifiers.characters import (
    ESCAPE,
    IPCHAR,
    IPRIVATE,
    SCHEME,
    SUB_DELIMS,
    UNRESERVED,
    run_of,
)
from hxri.identifiers.errors import XRILimitError, XRISyntaxError
from hxri.identifiers.escaping import percent_encode
from hxri.identifiers.tree import (
    CrossReference,
    Host,
    ParseTree,
    Segment,
    SizeLimits,
    SubSegment,
    Syntax,
)

SCHEME_PATTERN = re.compile(SCHEME)
# iauthority = [ iuserinfo "@" ] ihost [ ":" port ]   (2.0 §2.2.1.3)
HOST_PATTERN = re.compile(
    rf"(?:({run_of(UNRESERVED + SUB_DELIMS + ':')})@)?"
    rf"(\[[^\]/]*\]|{run_of(UNRESERVED + SUB_DELIMS)})(?::([0-9]*))?"
)
# iquery and ifragment (2.0 §2.2.4, §2.2.5)
IQUERY = re.compile(run_of(f"{IPCHAR}{IPRIVATE}/?"))
IFRAGMENT = re.compile(run_of(f"{IPCHAR}/?"))

_ESCAPE = re.compile(ESCAPE)
_IPATH = re.compile(run_of(f"{IPCHAR}/"))
_IP_FUTURE = re.compile(rf"[vV][0-9A-Fa-f]+\.[A-Za-z0-9\-._~{SUB_DELIMS}:]+")
_PARENTHESIS = re.compile(r"[()]")


def closing_parenthesis(text: str, start: int, end: int) -> int | None:
    """The index of the parenthesis that closes the one at `start`."""
    depth = 0
    for found in _PARENTHESIS.finditer(text, start, end):
        depth += 1 if found[0] == "(" else -1
        if depth == 0:
            return found.start()
    return None


class Scanner(ABC):
    """A recursive-descent parser that never backs up."""

    syntax: ClassVar[Syntax]

    def __init__(self, text: str, limits: SizeLimits) -> None:
        self.text = text
        self.limits = limits
        self.position = 0
        self.end = len(text)  # inside a cross-reference, where its closing parenthesis is
        self.depth = 0  # how many cross-references enclose the position

    @abstractmethod
    def reference(self) -> ParseTree:
        """Read an XRI or a relative reference."""

    @abstractmethod
    def at_iri(self) -> bool:
        """Whether the cross-reference that starts here holds an IRI."""

    def parse(self) -> ParseTree:
        if self.end > self.limits.length:
            message = f"An XRI may have at most {self.limits.length} characters here"
            raise XRILimitError(message, self.text, self.limits.length)
        tree = self.reference()
        self.expect_end()
        return tree

    def peek(self, count: int = 1) -> str:
        return self.text[self.position : min(self.position + count, self.end)]

    def at(self, characters: str) -> bool:
        return self.position < self.end and self.text[self.position] in characters

    def take(self, count: int = 1) -> str:
        self.position += count
        return self.text[self.position - count : self.position]

    def peek_match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        return pattern.match(self.text, self.position, self.end)

    def take_match(self, pattern: re.Pattern[str]) -> str:
        found = self.peek_match(pattern)
        return self.take(len(found[0])) if found else ""

    def fail(self, message: str, position: int | None = None) -> NoReturn:
        raise XRISyntaxError(message, self.text, self.position if position is None else position)

    def expect_end(self) -> None:
        if self.position < self.end:
            self.fail(self.explain_stray_character())

    def explain_stray_character(self) -> str:
        character = self.peek()
        delimiters = f"'{self.syntax.reassignable}' or '{self.syntax.persistent}'"
        if character == "%" and not self.peek_match(_ESCAPE):
            return "'%' needs two hexadecimal digits after it; write a percent sign as %25"
        if character == ")":
            return "This ')' closes no cross-reference; remove it or write it as %29"
        if character == "(":
            return f"A cross-reference needs {delimiters} before it; write a plain '(' as %28"
        if character.isspace():
            return "An XRI cannot contain white space; remove it or put a dot in its place"
        if self.text[self.position - 1 : self.position] == ")":
            return f"A cross-reference needs {delimiters} between it and what follows"
        if unicodedata.category(character) == "Cs":
            return "This byte is not UTF-8; encode the name as UTF-8"
        shown = f"'{character}'" if character.isprintable() else f"U+{ord(character):04X}"
        return f"{shown} is not allowed here; remove it or write it as {percent_encode(character)}"

    def host(self) -> Host:
        found = self.peek_match(HOST_PATTERN)
        assert found is not None  # every part of the pattern is optional
        host = Host(userinfo=found[1], name=found[2], port=found[3])
        if host.name.startswith("[") and not _is_ip_literal(host.name[1:-1]):
            self.fail("Square brackets must hold an IPv6 address", found.start(2))
        self.position = found.end()
        if host.port is not None and self.peek() and not self.at("/?#"):
            self.fail("A port has digits only")
        return host

    # xref = "(" ( XRI-reference / IRI ) ")"   (2.0 §2.2.2, 1.0 §2.1.1.4)
    def cross_reference(self) -> CrossReference:
        close = closing_parenthesis(self.text, self.position, self.end)
        if close is None:
            self.fail("This '(' is never closed; add ')' or write it as %28")
        if self.depth == self.limits.depth:
            message = f"Cross-references may nest at most {self.limits.depth} deep here"
            raise XRILimitError(message, self.text, self.position)
        outer_end, self.end = self.end, close
        self.depth += 1
        self.take()
        target = self.iri() if self.at_iri() else self.reference()
        self.expect_end()
        self.depth -= 1
        self.position, self.end = close + 1, outer_end
        return CrossReference(target)

    # IRI = scheme ":" ihier-part [ "?" iquery ] [ "#" ifragment ]   (RFC 3987 §2.2)
    def iri(self) -> str:
        start = self.position
        self.take_match(SCHEME_PATTERN)
        if self.peek(2) == "//":
            self.take(2)
            self.host()
            if not self.at("/?#"):
                self.expect_end()
        self.take_match(_IPATH)
        self.take_after("?", IQUERY)
        self.take_after("#", IFRAGMENT)
        return self.text[start : self.position]

    def take_after(self, marker: str, pattern: re.Pattern[str]) -> str | None:
        if not self.at(marker):
            return None
        self.take()
        return self.take_match(pattern)

    def subsegments(self, pchars: re.Pattern[str], *, optional_delimiter: bool) -> Segment:
        """Read one segment. Its first delimiter may be implied where `optional_delimiter`."""
        delimiters = self.syntax.reassignable + self.syntax.persistent
        found = []
        if optional_delimiter and (value := self.value(pchars)):
            found.append(SubSegment(self.syntax.reassignable, value, implied=True))
        while self.at(delimiters):
            found.append(SubSegment(self.take(), self.value(pchars)))
            if not found[-1].value and self.syntax is Syntax.V1:
                self.fail(f"In XRI 1.0, '{found[-1].delimiter}' needs a name after it")
        return tuple(found)

    def value(self, pchars: re.Pattern[str]) -> str | CrossReference:
        return self.cross_reference() if self.at("(") else self.take_match(pchars)

    def authority_subsegments(self, pchars: re.Pattern[str], *, after_symbol: bool) -> Segment:
        start = self.position
        found = self.subsegments(pchars, optional_delimiter=after_symbol)
        if len(found) > self.limits.subsegments:
            allowed = sum(len(str(part)) for part in found[: self.limits.subsegments])
            message = f"An authority may have at most {self.limits.subsegments} sub-segments here"
            raise XRILimitError(message, self.text, start + allowed)
        return found


def _is_ip_literal(text: str) -> bool:
    try:
        return ipaddress.IPv6Address(text).scope_id is None
    except ValueError:
        return _IP_FUTURE.fullmatch(text) is not None
