"""The configured roots, and reading a name in the syntax that its root speaks."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from hxri.identifiers.errors import XRILimitError, XRISyntaxError
from hxri.identifiers.escaping import shield_cross_references
from hxri.identifiers.parsing import split_prefix, syntax_of
from hxri.identifiers.qxri import QXRI, qxri_from
from hxri.identifiers.reading import UnparsedXRI, from_any_form
from hxri.identifiers.scanner import closing_parenthesis
from hxri.identifiers.tree import Syntax
from hxri.identifiers.uris import escape_illegal
from hxri.identifiers.xri import XRI, xri_or_none
from hxri.resolution.policy import Policy
from hxri.resolution.sources import PublishedZone
from hxri.resolution.status import Code, failure
from hxri.text import clip


@dataclass(frozen=True, slots=True)
class Root:
    """Where a community's names are asked for. With a zone, `proxy` serves what it lacks."""

    name: str  # in canonical form
    syntax: Syntax
    urls: tuple[str, ...] = ()
    zone: PublishedZone | None = None
    proxy: str | None = None
    certificates: tuple[str, ...] = ()


def root_name(text: str, syntax: Syntax) -> str | None:
    """The canonical form of the root that `text` starts with."""
    if not text.startswith("("):
        return text[:1]
    end = closing_parenthesis(text, 0, len(text))
    xri = xri_or_none(text[: end + 1], syntax) if end else None
    return str(xri.normalised.root) if xri else None


class Roots:
    def __init__(self, roots: Iterable[Root], policy: Policy) -> None:
        self._roots = {(root.name, root.syntax): root for root in roots}
        self._policy = policy

    def __iter__(self) -> Iterator[Root]:
        return iter(self._roots.values())

    def find(self, xri: XRI) -> Root | None:
        return self._roots.get((str(xri.normalised.root), xri.syntax))

    def read(self, unparsed: UnparsedXRI) -> QXRI:
        """Parse a name in its root's syntax: `=a.b` is one sub-segment in 2.0 and two in 1.0."""
        limits = self._policy.sizes
        if len(unparsed.text) > limits.length:
            message = f"An XRI may have at most {limits.length} characters here"
            raise XRILimitError(message, unparsed.text, limits.length)
        prefix, rest = split_prefix(unparsed.authority)
        syntax = syntax_of(unparsed.authority)
        if rest.startswith("*") and not prefix.endswith("//"):
            return self._user_relative(unparsed, rest[1:])
        if not prefix and self._has_only(rest, Syntax.V1):
            syntax = Syntax.V1
        elif syntax is Syntax.V1 and self._has_only(rest, Syntax.V2):
            syntax, unparsed = Syntax.V2, replace(unparsed, authority=rest)
        return qxri_from(unparsed, syntax, limits)

    def read_ref(self, text: str) -> QXRI:
        try:
            return self.read(from_any_form(text[: self._policy.sizes.longest_form]))
        except XRISyntaxError as error:
            raise failure(Code.INVALID_REF, f"{clip(text)!r} is no XRI: {error}.") from None

    def _has_only(self, authority: str, syntax: Syntax) -> bool:
        configured = [s for s in Syntax if (root_name(authority, s), s) in self._roots]
        return configured == [syntax]

    def _user_relative(self, unparsed: UnparsedXRI, segment: str) -> QXRI:
        """XRI 1.0 §3.2.7. The base acts as a folder, as in that section's example."""
        qxri_from(unparsed, Syntax.V1, self._policy.sizes)
        base = self._policy.user_base
        if base is None:
            raise failure(
                Code.UNKNOWN_ROOT,
                "'*' stands for a name of the user's own, and none is set here (proxy.user_base).",
            )
        start = from_any_form(base.canonical.rstrip("/"))
        step = f"/{segment}" if segment else ""
        return self.read(
            replace(
                unparsed,
                authority=start.authority,
                local=start.local + step + unparsed.local,
                path=start.path + escape_illegal(shield_cross_references(step)) + unparsed.path,
            )
        )
