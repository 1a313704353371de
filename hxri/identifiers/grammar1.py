"""The grammar of XRI 1.0, section 2.1."""

import re

from hxri.identifiers.characters import UNRESERVED_V1, run_of
from hxri.identifiers.scanner import SCHEME_PATTERN, Scanner
from hxri.identifiers.tree import Host, ParseTree, Root, Segment, SubSegment, Syntax
from hxri.identifiers.uris import ascii_host

# xri-pchar = xri-unreserved / escaped / ";" / "!" / "*" / "@" / "&" / "=" / "+" / "$" / ","
_PCHAR = f"{UNRESERVED_V1};!*@&=+$,"
_PCHARS = re.compile(run_of(_PCHAR))
_TAIL = re.compile(run_of(f"{_PCHAR}.:/?"))
_DOT_SEGMENT = re.compile(r"\.\.?(?=[/?#]|\Z)")
_HOSTNAME = re.compile(r"\[.*|(?:[a-z0-9][a-z0-9\-]*+\.?)*+")


class Grammar1(Scanner):
    syntax = Syntax.V1

    def at_iri(self) -> bool:
        return self.peek_match(SCHEME_PATTERN) is not None and self.peek(4).lower() != "xri:"

    # XRI = absolute-xri / relative-xri, and xri-value   (§2.1)
    def reference(self) -> ParseTree:
        prefix = self.take(4) if self.peek(4).lower() == "xri:" else ""
        if self.peek(2) == "//":
            prefix += self.take(2)
        root, subsegments = self._authority(prefix)
        path = self._path(relative=root is None)
        query, fragment = self._tail("?"), self._tail("#")
        return ParseTree(
            syntax=self.syntax,
            prefix=prefix,
            root=root,
            subsegments=subsegments,
            path=path,
            query=query,
            fragment=fragment,
        )

    # authority-path = URI-authority / XRI-authority   (§2.1.1)
    def _authority(self, prefix: str) -> tuple[Root | None, Segment]:
        if prefix.endswith("//"):
            return self._named_host(), ()
        if self.at("+=@$*!"):
            return self.take(), self.authority_subsegments(_PCHARS, after_symbol=True)
        if self.at("("):
            return self.cross_reference(), self.authority_subsegments(_PCHARS, after_symbol=False)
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
    def _path(self, *, relative: bool) -> tuple[Segment, ...]:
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
        return self.subsegments(_PCHARS, optional_delimiter=True)

    # xri-query and xri-fragment = [ xref ] *( xri-pchar / "." / ":" / "/" / "?" )   (§2.1.3-4)
    def _tail(self, marker: str) -> str | None:
        if not self.at(marker):
            return None
        self.take()
        metadata = self.cross_reference() if self.at("(") else ""
        return f"{metadata}{self.take_match(_TAIL)}"
