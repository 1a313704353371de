"""The grammars of XRI 1.0 (§2.1) and XRI Syntax 2.0 (§2.2): from text to a parse tree.

There are two levels. The `split_` functions only cut text at its delimiters. They accept anything,
and serve before the syntax is known or the escapes are undone. The `parse_` functions check every
character, and raise XRISyntaxError with the position of the first fault.

Parsing is by recursive descent, in one pass from left to right. `Parser` holds the position and the
rules that both syntaxes share; `Parser1` and `Parser2` add the rest. A cross-reference is read by
finding its closing parenthesis, and parsing what is inside as though the text ended there. The
comment above a method or pattern quotes its rule from the specification.
"""

import re
import unicodedata
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple, NoReturn
from urllib.parse import unquote

from hxri.budget import check_time
from hxri.identifiers.errors import XRILimitError, XRISyntaxError
from hxri.identifiers.escaping import percent_encode
from hxri.identifiers.tree import (
    DEFAULT_LIMITS,
    CrossReference,
    Host,
    ParseTree,
    Root,
    Segment,
    SizeLimits,
    SubSegment,
    Syntax,
)
from hxri.identifiers.uris import (
    ESCAPE,
    IPCHAR,
    IPRIVATE,
    SUB_DELIMS,
    UNRESERVED,
    UNRESERVED_V1,
    ascii_host,
    is_ipv6_address,
    run_of,
)

ROOT_CHARACTERS = ("=", "@", "+", "$", "!", "*", "(")

_PREFIX = re.compile(r"xri:(?://)?|", re.IGNORECASE | re.ASCII)
_RELATIVE_START = re.compile(r"\.\.?(?:/|\Z)|/(?!/)|[?#]")
# userinfo "@", where the user's name starts like an XRI authority, as in =bob@example.com
_USERINFO_WITH_A_SYMBOL = re.compile(r"[=+$!*][^/?#()@]*@")

SCHEME_PATTERN = re.compile(r"[A-Za-z][A-Za-z0-9+.\-]*:")
# iauthority = [ iuserinfo "@" ] ihost [ ":" port ]   (2.0 §2.2.1.3)
HOST_PATTERN = re.compile(
    rf"(?:({run_of(UNRESERVED + SUB_DELIMS + ':')})@)?"
    rf"(\[[^\]/]*\]|{run_of(UNRESERVED + SUB_DELIMS)})(?::([0-9]*))?"
)
# iquery and ifragment (2.0 §2.2.4, §2.2.5)
_IQUERY = re.compile(run_of(f"{IPCHAR}{IPRIVATE}/?"))
_IFRAGMENT = re.compile(run_of(f"{IPCHAR}/?"))

_ESCAPE = re.compile(ESCAPE)
_IPATH = re.compile(run_of(f"{IPCHAR}/"))
_IP_FUTURE = re.compile(rf"[vV][0-9A-Fa-f]+\.[A-Za-z0-9\-._~{SUB_DELIMS}:]+")
_PARENTHESIS = re.compile(r"[()]")

_DELIMITER = re.compile(r"[()/?#]")
_DELIMITER_IN_URI = re.compile(r"[()/?#]|%2[89]")
_QUERY_OR_FRAGMENT_START = re.compile(r"[?#]")


class PrefixSplit(NamedTuple):
    """XRI text cut after its prefix, with what that shows before any parsing."""

    prefix: str  # "xri:" or "xri://" in any letter case, or ""
    rest: str

    @property
    def has_host(self) -> bool:
        """Whether the authority is a DNS name or an IP address, as in `xri://example.com`."""
        return self.prefix.endswith("//") and not self.rest.startswith(ROOT_CHARACTERS)

    @property
    def is_user_relative(self) -> bool:
        """Whether the root is XRI 1.0's "*", which stands for a name of the user's own."""
        return self.rest.startswith("*") and not self.prefix.endswith("//")

    def syntax(self, default: Syntax = Syntax.V2) -> Syntax:
        """Return the syntax that the prefix announces, or else `default`.

        `xri://host` announces none, because both syntaxes write a host that way. Nor does
        `xri://=bob@host`, which is a user at a host in 1.0 (§2.1.1.1), and invalid in 2.0.
        """
        if not self.prefix.endswith("//"):
            return Syntax.V1 if self.prefix else default
        return default if self.has_host or _USERINFO_WITH_A_SYMBOL.match(self.rest) else Syntax.V2


class Components(NamedTuple):
    """The four top-level parts of unparsed text. A query or fragment that is absent is None."""

    authority: str  # with the prefix, if there is one
    path: str
    query: str | None
    fragment: str | None


def split_xri(text: str) -> Components:
    """Cut XRI text into authority, path, query and fragment, without validating it.

    Delimiters inside parentheses belong to a cross-reference, and split nothing.
    """
    return _split(text, _DELIMITER)


def split_uri(text: str) -> Components:
    """Cut an XRI in URI form into authority, path, query and fragment, without validating it.

    Unlike in `split_xri`, "?" and "#" count even inside parentheses, and so do "%28" and "%29" as
    parentheses.
    """
    text, number_sign, fragment = text.partition("#")
    text, question_mark, query = text.partition("?")
    return _split(text, _DELIMITER_IN_URI)._replace(
        query=query if question_mark else None, fragment=fragment if number_sign else None
    )


def split_path(path: str) -> list[str]:
    """Cut an XRI's path at the slashes that are outside cross-references.

    >>> split_path("/(@a/b)/c")
    ['', '(@a/b)', 'c']
    """
    segments = []
    depth = start = 0
    for found in _DELIMITER.finditer(path):
        if found[0] in "()":
            depth = max(0, depth + (1 if found[0] == "(" else -1))
        elif found[0] == "/" and not depth:
            segments.append(path[start : found.start()])
            start = found.end()
    return [*segments, path[start:]]


def _split(text: str, delimiters: re.Pattern[str]) -> Components:
    """Cut `text` into its components. `delimiters` finds "/", "?", "#" and parentheses."""
    split = split_prefix(text)
    start = len(split.prefix)
    in_host = split.has_host  # In a host, parentheses mark no cross-reference.
    depth = 0
    path_start = path_end = len(text)
    for found in delimiters.finditer(text, start):
        character = unquote(found[0])
        if character in "()":
            if not in_host:
                depth = max(0, depth + (1 if character == "(" else -1))
        elif not depth:
            in_host = False
            path_start = min(path_start, found.start())
            if character != "/":
                path_end = found.start()
                break
    if depth and (mark := _QUERY_OR_FRAGMENT_START.search(text, start)):
        path_end = mark.start()  # A parenthesis that is never closed does not hide the query.
        path_start = min(path_start, path_end)
    tail, number_sign, fragment = text[path_end:].partition("#")
    return Components(
        authority=text[:path_start],
        path=text[path_start:path_end],
        query=tail[1:] if tail else None,
        fragment=fragment if number_sign else None,
    )


def split_prefix(text: str) -> PrefixSplit:
    """Cut `text` after its prefix, if it has one.

    >>> split_prefix("xri://=a*b")
    PrefixSplit(prefix='xri://', rest='=a*b')
    """
    rest = _PREFIX.sub("", text, count=1)
    return PrefixSplit(text[: len(text) - len(rest)], rest)


def closing_parenthesis(text: str, start: int, end: int) -> int | None:
    """Return the index of the ")" that closes the "(" at `start`, or None if not before `end`."""
    depth = 0
    for found in _PARENTHESIS.finditer(text, start, end):
        depth += 1 if found[0] == "(" else -1
        if depth == 0:
            return found.start()
    return None


def parse_absolute(text: str, syntax: Syntax, limits: SizeLimits) -> ParseTree:
    """Parse an absolute XRI by the grammar of `syntax`, or raise XRISyntaxError."""
    if not text.startswith(ROOT_CHARACTERS) and text[:4].lower() != "xri:":
        hint = "a host needs xri://"
        if _RELATIVE_START.match(text):
            hint = "a relative reference needs the `base` or `relative` option of `forms`"
        raise XRISyntaxError(f"An XRI starts with = @ + $ ! or a cross-reference; {hint}", text, 0)
    tree = parse_reference(text, syntax, limits)
    if tree.root is None:
        hint = "write xri:* for XRI 1.0's user-relative root" if text[0] == "*" else "use !!"
        raise XRISyntaxError(f"This is a relative reference in XRI 2.0; {hint}", text, 0)
    if isinstance(tree.root, Host) and not tree.root.name:
        raise XRISyntaxError("A name or a host must follow the prefix", text, len(tree.prefix))
    return tree


def parse_reference(text: str, syntax: Syntax, limits: SizeLimits = DEFAULT_LIMITS) -> ParseTree:
    """Parse an XRI or a relative reference by the grammar of `syntax`, or raise XRISyntaxError."""
    check_time()
    parser = Parser1 if syntax is Syntax.V1 else Parser2
    return parser(text, limits).parse()


class Parser(ABC):
    """A single-use parser for one text, with the rules that both syntaxes share.

    A method named after a rule reads that rule at the current position and moves past it.
    """

    syntax: ClassVar[Syntax]

    def __init__(self, text: str, limits: SizeLimits) -> None:
        self.text = text
        self.limits = limits
        self.position = 0
        self.end = len(text)  # or, inside a cross-reference, the index of its closing ")"
        self.depth = 0  # how many cross-references enclose the position

    @abstractmethod
    def prefix(self) -> str:
        """Read and return the prefix, or "" if there is none."""

    @abstractmethod
    def authority(self, prefix: str) -> tuple[Root | None, Segment]:
        """Read the root and its sub-segments. A relative reference has neither."""

    @abstractmethod
    def path(self, *, relative: bool) -> tuple[Segment, ...]:
        """Read the path's segments. Only a `relative` path may start without a slash."""

    @abstractmethod
    def query_and_fragment(self) -> tuple[str | None, str | None]:
        """Read the query and the fragment. One that is absent is None."""

    @abstractmethod
    def at_iri(self) -> bool:
        """Return whether the cross-reference content that starts here is an IRI, not an XRI."""

    def parse(self) -> ParseTree:
        """Parse the whole text, or raise XRISyntaxError."""
        if self.end > self.limits.length:
            message = f"An XRI may have at most {self.limits.length} characters here"
            raise XRILimitError(message, self.text, self.limits.length)
        tree = self.reference()
        self.expect_end()
        return tree

    # XRI-reference = XRI / relative-XRI-ref   (2.0 §2.2); absolute-xri / relative-xri   (1.0 §2.1)
    def reference(self) -> ParseTree:
        """Read an XRI or a relative reference."""
        prefix = self.prefix()
        root, subsegments = self.authority(prefix)
        path = self.path(relative=root is None)
        query, fragment = self.query_and_fragment()
        return ParseTree(self.syntax, prefix, root, subsegments, path, query, fragment)

    def peek(self, count: int = 1) -> str:
        """Return the next `count` characters, or fewer at the end, without moving."""
        return self.text[self.position : min(self.position + count, self.end)]

    def at(self, characters: str) -> bool:
        """Return whether the next character is one of `characters`."""
        return self.position < self.end and self.text[self.position] in characters

    def take(self, count: int = 1) -> str:
        """Move past the next `count` characters, and return them."""
        self.position += count
        return self.text[self.position - count : self.position]

    def peek_match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Match `pattern` at the current position, without moving."""
        return pattern.match(self.text, self.position, self.end)

    def take_match(self, pattern: re.Pattern[str]) -> str:
        """Move past what `pattern` matches here and return it, or "" if it does not match."""
        found = self.peek_match(pattern)
        return self.take(len(found[0])) if found else ""

    def fail(self, message: str, position: int | None = None) -> NoReturn:
        """Raise XRISyntaxError at `position`, which defaults to the current one."""
        raise XRISyntaxError(message, self.text, self.position if position is None else position)

    def expect_end(self) -> None:
        """Raise XRISyntaxError unless the text, or the current cross-reference, ends here."""
        if self.position < self.end:
            self.fail(self.explain_stray_character())

    def explain_stray_character(self) -> str:
        """Return a message on why the next character is not allowed, and what to write instead."""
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
        """Read a DNS name or an IP address, with any user information and port."""
        found = self.peek_match(HOST_PATTERN)
        assert found is not None  # Every part of the pattern is optional.
        host = Host(userinfo=found[1], name=found[2], port=found[3])
        if host.name.startswith("[") and not _is_ip_literal(host.name[1:-1]):
            self.fail("Square brackets must hold an IPv6 address", found.start(2))
        self.position = found.end()
        if host.port is not None and self.peek() and not self.at("/?#"):
            self.fail("A port has digits only")
        return host

    # xref = "(" ( XRI-reference / IRI ) ")"   (2.0 §2.2.2, 1.0 §2.1.1.4)
    def cross_reference(self) -> CrossReference:
        """Read an XRI reference or an IRI in parentheses."""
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
        """Read an IRI, and return its text."""
        start = self.position
        self.take_match(SCHEME_PATTERN)
        if self.peek(2) == "//":
            self.take(2)
            self.host()
            if not self.at("/?#"):
                self.expect_end()
        self.take_match(_IPATH)
        self.take_after("?", _IQUERY)
        self.take_after("#", _IFRAGMENT)
        return self.text[start : self.position]

    def take_after(self, marker: str, pattern: re.Pattern[str]) -> str | None:
        """If `marker` is next, skip it and read what `pattern` matches. Otherwise return None."""
        if not self.at(marker):
            return None
        self.take()
        return self.take_match(pattern)

    def subsegments(self, pchars: re.Pattern[str], *, optional_delimiter: bool) -> Segment:
        """Read the sub-segments of one segment, whose plain values `pchars` matches.

        With `optional_delimiter`, the first may be written without its delimiter.
        """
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
        """Read a sub-segment's value: a cross-reference, or the text that `pchars` matches."""
        return self.cross_reference() if self.at("(") else self.take_match(pchars)

    def authority_subsegments(self, pchars: re.Pattern[str], *, after_symbol: bool) -> Segment:
        """Read the sub-segments after a root, and raise XRILimitError if there are too many.

        `after_symbol` says that the root is a symbol such as "=", so that the first needs no
        delimiter.
        """
        start = self.position
        found = self.subsegments(pchars, optional_delimiter=after_symbol)
        if len(found) > self.limits.subsegments:
            allowed = sum(len(str(part)) for part in found[: self.limits.subsegments])
            message = f"An authority may have at most {self.limits.subsegments} sub-segments here"
            raise XRILimitError(message, self.text, start + allowed)
        return found


def _is_ip_literal(text: str) -> bool:
    return is_ipv6_address(text) or _IP_FUTURE.fullmatch(text) is not None


# xri-pchar = xri-unreserved / escaped / ";" / "!" / "*" / "@" / "&" / "=" / "+" / "$" / ","
_PCHAR_1 = f"{UNRESERVED_V1};!*@&=+$,"
_PCHARS_1 = re.compile(run_of(_PCHAR_1))
_QUERY_OR_FRAGMENT_1 = re.compile(run_of(f"{_PCHAR_1}.:/?"))
_DOT_SEGMENT = re.compile(r"\.\.?(?=[/?#]|\Z)")
_HOSTNAME = re.compile(r"\[.*|(?:[a-z0-9][a-z0-9\-]*\.)*(?:[a-z0-9][a-z0-9\-]*)?")


class Parser1(Parser):
    """The parser for XRI 1.0 (§2.1)."""

    syntax = Syntax.V1

    def at_iri(self) -> bool:
        return self.peek_match(SCHEME_PATTERN) is not None and self.peek(4).lower() != "xri:"

    def prefix(self) -> str:
        prefix = self.take(4) if self.peek(4).lower() == "xri:" else ""
        return prefix + self.take(2) if self.peek(2) == "//" else prefix

    # authority-path = URI-authority / XRI-authority   (§2.1.1)
    def authority(self, prefix: str) -> tuple[Root | None, Segment]:
        if prefix.endswith("//"):
            return self._named_host(), ()
        if self.at("+=@$*!"):
            return self.take(), self.authority_subsegments(_PCHARS_1, after_symbol=True)
        if self.at("("):
            return self.cross_reference(), self.authority_subsegments(_PCHARS_1, after_symbol=False)
        if prefix:
            self.fail(
                "After 'xri:' comes one of = @ + $ * !, a cross-reference, or '//' and a host"
            )
        return None, ()

    # A hostname must survive ToASCII   (§2.1.1.1)
    def _named_host(self) -> Host:
        start = self.position
        host = self.host()
        encoded = ascii_host(host.name)
        if encoded is None or not _HOSTNAME.fullmatch(encoded):
            self.fail("This is not a DNS name or an IP address", start)
        return host

    # xri-segments = xri-segment-val *( "/" [ xri-segment-val ] )   (§2.1.2)
    def path(self, *, relative: bool) -> tuple[Segment, ...]:
        segments = [self._segment() if relative else ()]
        if not segments[0] and self.peek(2) == "//":
            self.fail("In XRI 1.0 a path cannot start with an empty segment", self.position + 1)
        while self.at("/"):
            self.take()
            segments.append(self._segment())
        return tuple(segments) if segments != [()] else ()

    def _segment(self) -> Segment:
        if dots := self.take_match(_DOT_SEGMENT):
            return (SubSegment(".", dots, implied=True),)
        return self.subsegments(_PCHARS_1, optional_delimiter=True)

    def query_and_fragment(self) -> tuple[str | None, str | None]:
        return self._query_or_fragment("?"), self._query_or_fragment("#")

    # xri-query and xri-fragment = [ xref ] *( xri-pchar / "." / ":" / "/" / "?" )   (§2.1.3-4)
    def _query_or_fragment(self, marker: str) -> str | None:
        if not self.at(marker):
            return None
        self.take()
        metadata = self.cross_reference() if self.at("(") else ""
        return f"{metadata}{self.take_match(_QUERY_OR_FRAGMENT_1)}"


# xri-pchar = iunreserved / pct-encoded / xri-sub-delims / ":"   (§2.2.3)
_PCHARS_2 = re.compile(run_of(f"{UNRESERVED}&;,':"))
# The examples of §2.4.2 put "=" in a path, so the global context symbols are let in there.
_PATH_PCHARS_2 = re.compile(run_of(f"{UNRESERVED}&;,':=@+$"))
# What a host may contain and the first segment of a relative path may not.
_HOST_ONLY = re.compile(r"^[^*!(]*[:@\[]|[^*!]\(|\)[^*!]")


class Parser2(Parser):
    """The parser for XRI Syntax 2.0 (§2.2)."""

    syntax = Syntax.V2

    def at_iri(self) -> bool:
        return self.peek_match(SCHEME_PATTERN) is not None and self.peek(6).lower() != "xri://"

    def prefix(self) -> str:
        return self.take(6) if self.peek(6).lower() == "xri://" else ""

    # xri-authority = gcs-authority / xref-authority, else iauthority   (§2.2.1)
    def authority(self, prefix: str) -> tuple[Root | None, Segment]:
        if self.at("=@+$"):
            return self.take(), self.authority_subsegments(_PCHARS_2, after_symbol=True)
        if self.at("("):
            return self.cross_reference(), self.authority_subsegments(_PCHARS_2, after_symbol=False)
        if self.peek(2) == "!!" or (prefix and self.at("!")):
            return self.take(), self._persistent_authority()
        if prefix or (self.depth and self._at_bare_host()):
            return self.host(), ()
        if not self.depth and self.peek(2) == "//":
            self.fail("A relative reference cannot start with '//'; start it with 'xri://'")
        return None, ()

    # pgcs-authority = "!" xri-subseg-pt-nz *xri-subseg   (§2.2.1.2)
    def _persistent_authority(self) -> Segment:
        start = self.position
        found = self.authority_subsegments(_PCHARS_2, after_symbol=False)
        if not found or found[0].delimiter != "!" or not found[0].value:
            self.fail("The '!' root takes a persistent name, as in !!1000", start)
        return found

    def _at_bare_host(self) -> bool:
        """Return whether a host with no prefix starts here, and could not be a relative path."""
        found = self.peek_match(HOST_PATTERN)
        return (
            found is not None
            and (found.end() == self.end or self.text[found.end()] in "/?#")
            and found[0].count("(") == found[0].count(")")
            and _HOST_ONLY.search(found[0]) is not None
        )

    # xri-path-abempty, xri-path-absolute, xri-path-noscheme   (§2.2.3)
    def path(self, *, relative: bool) -> tuple[Segment, ...]:
        start = self.position
        segments = [self.subsegments(_PATH_PCHARS_2, optional_delimiter=True) if relative else ()]
        if segments[0] and segments[0][0].implied:
            names = (part.value for part in segments[0] if isinstance(part.value, str))
            if any(":" in name for name in names):  # §2.4.3
                self.fail("A colon in the first segment reads as a scheme; put './' first", start)
        while self.at("/"):
            self.take()
            segments.append(self.subsegments(_PATH_PCHARS_2, optional_delimiter=True))
        return tuple(segments) if segments != [()] else ()

    def query_and_fragment(self) -> tuple[str | None, str | None]:
        return self.take_after("?", _IQUERY), self.take_after("#", _IFRAGMENT)
