"""The grammar of XRI Syntax 2.0, section 2.2."""

import re

from hxri.identifiers.characters import UNRESERVED, run_of
from hxri.identifiers.scanner import HOST_PATTERN, IFRAGMENT, IQUERY, SCHEME_PATTERN, Scanner
from hxri.identifiers.tree import ParseTree, Root, Segment, Syntax

# xri-pchar = iunreserved / pct-encoded / xri-sub-delims / ":"   (§2.2.3)
_PCHARS = re.compile(run_of(f"{UNRESERVED}&;,':"))
# The examples of §2.4.2 put "=" in a path, so the global context symbols are let in there.
_PATH_PCHARS = re.compile(run_of(f"{UNRESERVED}&;,':=@+$"))
# What a host may contain and the first segment of a relative path may not.
_HOST_ONLY = re.compile(r"^[^*!(]*[:@\[]|[^*!]\(|\)[^*!]")


class Grammar2(Scanner):
    syntax = Syntax.V2

    def at_iri(self) -> bool:
        return self.peek_match(SCHEME_PATTERN) is not None and self.peek(6).lower() != "xri://"

    # XRI-reference = XRI / relative-XRI-ref   (§2.2)
    def reference(self) -> ParseTree:
        prefix = self.take(6) if self.peek(6).lower() == "xri://" else ""
        root, subsegments = self._authority(prefixed=bool(prefix))
        if root is None and not self.depth and self.peek(2) == "//":
            self.fail("A relative reference cannot start with '//'; start it with 'xri://'")
        path = self._path(relative=root is None)
        query, fragment = self.take_after("?", IQUERY), self.take_after("#", IFRAGMENT)
        return ParseTree(
            syntax=self.syntax,
            prefix=prefix,
            root=root,
            subsegments=subsegments,
            path=path,
            query=query,
            fragment=fragment,
        )

    # xri-authority = gcs-authority / xref-authority, else iauthority   (§2.2.1)
    def _authority(self, *, prefixed: bool) -> tuple[Root | None, Segment]:
        if self.at("=@+$"):
            return self.take(), self.authority_subsegments(_PCHARS, after_symbol=True)
        if self.at("("):
            return self.cross_reference(), self.authority_subsegments(_PCHARS, after_symbol=False)
        if self.peek(2) == "!!" or (prefixed and self.at("!")):
            return self.take(), self._persistent_authority()
        if prefixed or (self.depth and self._at_bare_host()):
            return self.host(), ()
        return None, ()

    # pgcs-authority = "!" xri-subseg-pt-nz *xri-subseg   (§2.2.1.2)
    def _persistent_authority(self) -> Segment:
        start = self.position
        found = self.authority_subsegments(_PCHARS, after_symbol=False)
        if not found or found[0].delimiter != "!" or not found[0].value:
            self.fail("The '!' root takes a persistent name, as in !!1000", start)
        return found

    def _at_bare_host(self) -> bool:
        found = self.peek_match(HOST_PATTERN)
        return (
            found is not None
            and (found.end() == self.end or self.text[found.end()] in "/?#")
            and found[0].count("(") == found[0].count(")")
            and _HOST_ONLY.search(found[0]) is not None
        )

    # xri-path-abempty, xri-path-absolute, xri-path-noscheme   (§2.2.3)
    def _path(self, *, relative: bool) -> tuple[Segment, ...]:
        start = self.position
        segments = [self.subsegments(_PATH_PCHARS, optional_delimiter=True) if relative else ()]
        if segments[0] and segments[0][0].implied:
            names = (part.value for part in segments[0] if isinstance(part.value, str))
            if any(":" in name for name in names):  # §2.4.3
                self.fail("A colon in the first segment reads as a scheme; put './' first", start)
        while self.at("/"):
            self.take()
            segments.append(self.subsegments(_PATH_PCHARS, optional_delimiter=True))
        return tuple(segments) if segments != [()] else ()
