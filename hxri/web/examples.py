"""Names that this server really has, for the home page and the API's description."""

from dataclasses import dataclass

from hxri.budget import OverBudgetError
from hxri.identifiers.qxri import name_below, short_name
from hxri.identifiers.xri import XRI
from hxri.resolution.status import ResolutionError
from hxri.resolver import Resolver
from hxri.settings.loading import DEMO_SETTINGS
from hxri.web.directory import searching
from hxri.zones.short_links import default_parent

_MOST_EXAMPLES = 6
_PATIENCE_SECONDS = 0.5  # a page can do without examples
# A host maps to http with no look-up, so this resolves under any settings.
_FALLBACK_NAME = "xri://example.com/page"


@dataclass(frozen=True, slots=True)
class Example:
    """A name to show, and a few words about it."""

    name: str
    about: str


_DEMO_TOUR = (
    Example("=example", "A person's name"),
    Example("@example*support/(+contact)", "A name within an organisation; the path picks a page"),
    Example("=atlas/sheets/12", "One name for a whole collection"),
    Example("=vocab/River", "A term of a vocabulary: a page for you, and Turtle for a program"),
    Example("=café", "Any script works"),
    Example("=!1001", "The number of =example, which never passes to anyone else"),
    Example("=moved", "A name that stands for another, which ends at example.com"),
    Example("xri:=example.home.base/foo.bar", "The older syntax, XRI 1.0; it ends at example.com"),
    Example("=gazetteer", "A retired name, which says what took its place"),
)


def for_home_page(resolver: Resolver) -> list[Example]:
    """Return a tour of the demo names if those are served, or else a few published names."""
    return list(_DEMO_TOUR) if is_demo(resolver) else _published(resolver)


def is_demo(resolver: Resolver) -> bool:
    """Return whether the server publishes the demo zones, and no others."""
    files = [zone.unread_zone.file for zone in resolver.catalogue.zones]
    return bool(files) and all(file.parent == DEMO_SETTINGS.parent for file in files)


def placeholder(resolver: Resolver) -> str:
    """Return the shape of this site's names, such as "@library*name", for an empty box."""
    parent = default_parent(resolver.settings, resolver.roots)
    starts = [
        *([(parent.xri.canonical, parent.xri.syntax)] if parent else []),
        *((zone.unread_zone.name, zone.unread_zone.syntax) for zone in resolver.catalogue.zones),
        *((root.syntax.prefix + root.name, root.syntax) for root in resolver.roots),
    ]
    names = (name_below(name, f"{syntax.reassignable}name", syntax) for name, syntax in starts)
    return short_name(next(names, "=name"))


def names_that_resolve(resolver: Resolver) -> list[str]:
    """Return one or two names that resolve on this server, for the API's examples."""
    return [example.name for example in for_home_page(resolver)[:2]] or [_FALLBACK_NAME]


def _published(resolver: Resolver) -> list[Example]:
    """Return a few of the names that this server publishes, or none if the index cannot say now."""
    try:
        with searching(resolver, patience=_PATIENCE_SECONDS):
            records = resolver.catalogue.directory.examples(_MOST_EXAMPLES)
    except (ResolutionError, OverBudgetError):
        return []
    return [
        Example(next(record.links), record.entry.title or record.url or "")
        for record in records
        # A zone that is delegated to this server may be under a root that it does not know.
        if resolver.roots.find(XRI.from_text(record.name))
    ]
