"""A name to resolve: an XRI, with the path and query that an endpoint will be handed."""

from dataclasses import dataclass, replace
from functools import cached_property
from urllib.parse import unquote

from hxri.identifiers.errors import XRILimitError, XRISyntaxError
from hxri.identifiers.escaping import percent_encode, uri_form
from hxri.identifiers.local_part import as_in_a_link, local_part_as_data
from hxri.identifiers.parsing import split_prefix, syntax_of
from hxri.identifiers.reading import UnparsedXRI, from_target
from hxri.identifiers.tree import CrossReference, Host, ParseTree, SizeLimits, Syntax
from hxri.identifiers.uris import remove_dot_segments
from hxri.identifiers.xri import XRI


@dataclass(frozen=True)
class QXRI:
    xri: XRI
    path: str = ""
    query: str | None = None
    fragment: str | None = None
    warnings: tuple[str, ...] = ()
    needs_prefix: bool = False  # without it, the name would be read in the other syntax

    @cached_property
    def uri(self) -> str:
        """The whole XRI in URI-normal form, which is what fills a template."""
        return self.xri.uri

    @cached_property
    def authority(self) -> str:
        """The authority in URI-normal form, without a prefix."""
        return uri_form(self.xri.normalised.authority_text)

    @cached_property
    def authority_to_ask(self) -> ParseTree:
        """The canonical authority, but with its cross-references as written (1.0 §3.2.6)."""
        written, normalised = self.xri.written, self.xri.normalised
        originals = [original for original in written.subsegments if not original.is_annotation]
        subsegments = tuple(
            subsegment
            if isinstance(original.value, str)
            else replace(subsegment, value=original.value)
            for subsegment, original in zip(normalised.subsegments, originals, strict=True)
        )
        return ParseTree(
            syntax=normalised.syntax,
            prefix=normalised.prefix,
            root=written.root if isinstance(written.root, CrossReference) else normalised.root,
            subsegments=subsegments,
        )

    @property
    def local(self) -> str:
        return self.path if self.query is None else f"{self.path}?{self.query}"

    @property
    def link(self) -> str:
        """What follows a proxy's prefix in an HXRI that resolves exactly like this name."""
        tree = self.authority_to_ask
        authority = uri_form(tree.authority_text)
        is_bare = (
            tree.syntax is Syntax.V2
            and not isinstance(tree.root, Host)
            and not self.needs_prefix
            and _survives_an_escaped_root(authority)
        )
        return f"{'' if is_bare else tree.prefix}{authority}{self.local}"

    def link_at(self, proxy: str) -> str:
        """The link to offer a visitor, through the proxy at the URL `proxy`."""
        fragment = "" if self.fragment is None else f"#{self.fragment}"
        return f"{proxy.rstrip('/')}/{self.link}{fragment}"


def _survives_an_escaped_root(authority: str) -> bool:
    """An escaped first character costs an authority one level of escapes. A prefix stops that."""
    mangled = percent_encode(authority[0]) + authority[1:]
    return from_target(mangled).authority == from_target(authority).authority


def name_below(parent: str, subsegment: str, syntax: Syntax) -> str:
    """Join canonical texts. Straight after a global context symbol, "*" or "." is implied."""
    delimiter, value = subsegment[0], subsegment[1:]
    follows_symbol = len(parent) == len(syntax.prefix) + 1
    if follows_symbol and delimiter == syntax.reassignable and value not in ("", ".", ".."):
        return parent + value
    return parent + subsegment


def short_name(name: str) -> str:
    """A canonical name as people write it. XRI 1.0 keeps its prefix, which tells it apart."""
    return name.removeprefix("xri://")


def qxri_from(unparsed: UnparsedXRI, syntax: Syntax, limits: SizeLimits) -> QXRI:
    """Parse the authority strictly, and the rest as leniently as web links need.

    `syntax` applies where the prefix does not decide.
    """
    syntax = syntax_of(unparsed.authority, syntax)
    unparsed = as_in_a_link(unparsed, syntax, limits)
    path = unparsed.path
    # A user-relative name's dot segments may climb into its base, so they wait for the merge.
    if not is_user_relative(unparsed.authority):
        # Split as a browser would, which knows nothing of cross-references and reads %2E as a dot.
        path = "/".join(remove_dot_segments(path.split("/"), unquote, ""))
    warnings: tuple[str, ...] = ()
    try:
        xri = XRI.from_text(unparsed.text, syntax, limits)
    except XRISyntaxError as error:
        if isinstance(error, XRILimitError) or error.position < len(unparsed.authority):
            raise
        XRI.from_text(unparsed.authority, syntax, limits)  # raises if the authority is at fault too
        text = unparsed.authority + local_part_as_data(path, unparsed.query, syntax, limits)
        xri = XRI.from_text(text, syntax, replace(limits, length=len(text)))
        warnings = (f"The path or query is not XRI syntax and is passed on as data: {error}.",)
    return QXRI(
        xri=xri, path=path, query=unparsed.query, fragment=unparsed.fragment, warnings=warnings
    )


def is_user_relative(authority: str) -> bool:
    prefix, rest = split_prefix(authority)
    return rest.startswith("*") and not prefix.endswith("//")
