"""The configured roots, and reading a name in the syntax that its root speaks."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from hxri.identifiers.errors import XRILimitError, XRISyntaxError
from hxri.identifiers.grammar import closing_parenthesis, split_prefix, syntax_of
from hxri.identifiers.qxri import QXRI, as_in_a_link, is_user_relative, qxri_from
from hxri.identifiers.tree import Syntax
from hxri.identifiers.unparsed import (
    UnparsedXRI,
    from_any_form,
    from_native_form,
    from_uri_components,
)
from hxri.identifiers.xri import XRI, xri_or_none
from hxri.resolution.request import Policy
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
    endpoint: str | None = None  # where the root itself leads


@dataclass(frozen=True, slots=True)
class HostedZone:
    """A zone that another server delegates to this one."""

    name: XRI
    zone: PublishedZone


def root_name(text: str, syntax: Syntax) -> str | None:
    """The canonical form of the root that `text` starts with."""
    if not text.startswith("("):
        return text[:1]
    end = closing_parenthesis(text, 0, len(text))
    xri = xri_or_none(text[: end + 1], syntax) if end else None
    return str(xri.normalised.root) if xri else None


class Roots:
    def __init__(
        self, roots: Iterable[Root], policy: Policy, hosted: Iterable[HostedZone] = ()
    ) -> None:
        self.hosted = sorted(hosted, key=lambda each: -len(each.name.subsegments))  # deepest first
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
        if is_user_relative(unparsed.authority):
            return self._user_relative(unparsed, rest[1:])
        if not prefix and self._has_only(rest, Syntax.V1):
            syntax = Syntax.V1
        elif syntax is Syntax.V1 and self._has_only(rest, Syntax.V2):
            syntax, unparsed = Syntax.V2, replace(unparsed, authority=rest)
        qxri = qxri_from(unparsed, syntax, limits)
        if prefix and self._has_only(rest, Syntax.V1):
            return replace(qxri, needs_prefix=True)
        return qxri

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
        limits = self._policy.sizes
        if segment not in (".", ".."):
            qxri_from(unparsed, Syntax.V1, limits)  # so that an error points into the text as typed
        base = self._policy.user_base
        if base is None:
            raise failure(
                Code.UNKNOWN_ROOT,
                "'*' stands for a name of the user's own, and none is set here (proxy.user_base).",
            )
        folder = as_in_a_link(from_native_form(base.canonical.rstrip("/")), Syntax.V1, limits)
        first = as_in_a_link(from_native_form(f"/{segment}" if segment else ""), Syntax.V1, limits)
        rest = as_in_a_link(unparsed, Syntax.V1, limits)
        path = folder.path + first.path + rest.path
        return self.read(from_uri_components(folder.authority, path, rest.query, rest.fragment))
