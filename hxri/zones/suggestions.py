"""Did you mean: the names to offer for one that failed.

Whatever is offered as a link has been tried, as far as the zones and the caches can say. A
visitor's own text, once mended, may be a name that is unlisted or retired. Other spellings come
from this server's listed names that resolve.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import reduce
from itertools import compress, islice

from hxri.budget import Budget, BudgetLimits, OverBudgetError, check_time, spending
from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.forms import suggestion_for
from hxri.identifiers.qxri import QXRI, name_below
from hxri.identifiers.repairs import has_a_name, lacks_root, repairs, with_other_separators
from hxri.identifiers.tree import Host, Syntax
from hxri.identifiers.unparsed import UnparsedXRI, from_native_form, from_target
from hxri.identifiers.uris import escape_illegal
from hxri.identifiers.xri import xri_or_none
from hxri.resolution.request import ResolutionRequest
from hxri.resolution.result import Resolution
from hxri.resolution.roots import Roots
from hxri.resolution.status import Code, ResolutionError
from hxri.resolution.trace import Step
from hxri.selection.services import select_services
from hxri.zones.catalogue import Catalogue
from hxri.zones.labels import subsegments_of
from hxri.zones.short_links import ShortLinks
from hxri.zones.tree import ConfiguredZone

_MOST_OFFERED = 4
_MOST_TRIED = 16  # readings of one text
_MOST_CORRECTIONS = 2  # sub-segments of one name
_MOST_REFS = 10
_MOST_MISSPELT = 0.34  # of the characters of a path
_LIMITS = BudgetLimits(processor_seconds=0.5)  # for callers that have no budget of their own
_NAME_NOT_FOUND = (Code.UNKNOWN_ROOT, Code.AUTH_RES_NOT_FOUND, Code.QUERY_NOT_FOUND)


@contextmanager
def _best_effort() -> Iterator[None]:
    """Leave the block if the index fails or time runs out. A page can do without suggestions."""
    with suppress(ResolutionError, OverBudgetError), spending(Budget(_LIMITS)):
        yield


class Suggester:
    """Finds what a failed name may have meant. Each method returns XRIs, the likeliest first."""

    def __init__(
        self,
        roots: Roots,
        catalogue: Catalogue,
        cached_answer: Callable[[ResolutionRequest], Resolution | None],
        short_links: ShortLinks | None,
    ) -> None:
        self._roots = roots
        self._tree = catalogue.index
        self._directory = catalogue.directory
        self._cached_answer = cached_answer
        self._short_links = short_links

    def for_failure(self, resolution: Resolution) -> tuple[str, ...]:
        """Return the names to offer for a resolution that failed."""
        request, asked, code = resolution.request, resolution.qxri, resolution.status.code
        if asked is None and code == Code.UNKNOWN_ROOT:
            return self.for_unknown_page(request.xri.text)
        with _best_effort():
            if resolution.syntax_error:
                return _distinct(self._similar(request))
            if asked and code in _NAME_NOT_FOUND:
                parents = self._with_a_page(reversed(resolution.steps[:-1]), request)
                return _distinct([*self._similar(request, asked), *islice(parents, 1)])
            if asked and code == Code.SEP_NOT_FOUND and asked.path.strip("/"):
                paths = _with_similar_paths(resolution, asked)
                tried = [_text_of(each) for each in paths if self._leads_somewhere(each, request)]
                return _distinct([*tried, *self._with_a_page(resolution.steps[-1:], request)])
        return ()

    def for_text(self, text: str) -> tuple[str, ...]:
        """Return the names to offer for text that is no XRI, or that a search did not find."""
        with _best_effort():
            return _distinct(self._similar(_request_for(text)))
        return ()

    def for_unknown_page(self, path: str) -> tuple[str, ...]:
        """Return the listed names that are like the path of a page that does not exist."""
        with _best_effort():
            readings = filter(self._holder_of, self._readings(path.removeprefix("*")))
            return _distinct(self._respelled(list(readings), _request_for(path)))
        return ()

    def valid_spellings(self, text: str) -> tuple[str, ...]:
        """Return valid XRIs for a text that is none: names that exist, or else any spelling."""
        with _best_effort():
            escaped = [qxri.xri.normal for qxri in self._read([text])]
            for spellings in (escaped, self.for_text(text), [suggestion_for(text) or ""]):
                if valid := [each for each in spellings if each != text and xri_or_none(each)]:
                    return _distinct(valid)
        return ()

    def _leads_somewhere(self, name: QXRI, request: ResolutionRequest) -> bool | None:
        """Return whether a link to `name` is redirected or shows a retirement, or None if unknown.

        This is the one test of every link that is offered. It fetches nothing.
        """
        check_time()
        xri = from_native_form(_text_of(name))
        if xri.text == request.xri.text:
            return False
        answer = self._cached_answer(replace(request, xri=xri, verify_canonical_id=False))
        return None if answer is None else answer.ok or answer.details.retired is not None

    def _similar(self, request: ResolutionRequest, asked: QXRI | None = None) -> list[str]:
        """Return the names that the request's text is once mended, or else those like it."""
        text = request.xri.text
        readings = self._readings(text, asked)
        # A name that had to be given a root is a guess, and a guess must not find an unlisted one.
        has_root = has_a_name(text)
        own = [each for each in readings if has_root or not self._is_unlisted(each)][:_MOST_TRIED]
        outcomes = [self._leads_somewhere(each, request) for each in own]
        if outcomes[:1] == [None] and (has_root or not any(outcomes)):
            outcomes[0] = True  # Only another server can say, and this reading is the likeliest.
        by_authority: dict[str, str] = {}
        for name in compress(own, outcomes):
            by_authority.setdefault(name.authority, _text_of(name))
        guesses = [guess for tidy in repairs(text)[:1] for guess in with_other_separators(tidy)]
        joined = self._listed_like(list(self._read(self._rooted(guesses))), 0, request)
        if found := [*joined, *by_authority.values()]:
            return found
        return self._respelled([*readings[:1], *filter(None, [asked]), *readings[1:]], request)

    def _respelled(self, readings: list[QXRI], request: ResolutionRequest) -> list[str]:
        """Return the listed names among `readings`; else under another root; else respelled."""
        elsewhere = self._under_every_root(readings[0]) if readings else []
        return (
            self._listed_like(readings, 0, request)
            or self._listed_like(elsewhere, 0, request)
            or self._listed_like(readings[:_MOST_OFFERED], _MOST_CORRECTIONS, request)
            or self._listed_like(elsewhere, _MOST_CORRECTIONS, request)
        )

    def _readings(self, text: str, asked: QXRI | None = None) -> list[QXRI]:
        """Return the valid names that `text` may stand for, other than the one that was asked."""
        names = self._read(self._rooted(repairs(text)))
        return [qxri for qxri in names if asked is None or _text_of(qxri) != _text_of(asked)]

    def _with_a_page(self, steps: Iterable[Step], request: ResolutionRequest) -> Iterator[str]:
        """Yield the listed names, other than roots, of those steps that lead somewhere alone."""
        for step in steps:
            for name in self._read([step.name] if step.descriptor else []):
                assert step.descriptor is not None
                if not name.xri.subsegments or self._is_unlisted(name):
                    continue
                # A descriptor that may not be cached is known only from this walk.
                outcome = self._leads_somewhere(name, request)
                selected = select_services(step.descriptor, name, request.criteria).services
                if outcome or (outcome is None and selected):
                    yield _text_of(name)

    def _listed_like(
        self, names: list[QXRI], corrections: int, request: ResolutionRequest
    ) -> list[str]:
        """Return the listed names that respell at most `corrections` of a name's sub-segments.

        One that has nothing for the path is given without it.
        """
        found: dict[str, str] = {}
        for qxri in names:
            check_time()
            if (holder := self._holder_of(qxri)) is None:
                continue
            zone, syntax = holder.unread_zone, qxri.xri.syntax
            below = subsegments_of(qxri.xri)[len(holder.subsegments) :]
            for parts in self._directory.names_like(zone.key, below, corrections):
                name = reduce(
                    lambda parent, part: name_below(parent, part, syntax), parts, zone.name
                )
                for each in self._read(dict.fromkeys([name + qxri.local, name])):
                    if name in found or self._is_unlisted(each):
                        break
                    if self._leads_somewhere(each, request) is not False:
                        found[name] = _text_of(each)
        return list(found.values())

    def _is_unlisted(self, qxri: QXRI) -> bool:
        """Return whether a name, known or not, lies in an unlisted zone, perhaps behind Refs."""
        names = [qxri]
        for _ in range(_MOST_REFS):
            if not names:
                break
            trail = self._tree.trail_to(names.pop().xri)
            if trail is None:
                continue
            parents = trail.found if trail.remaining else trail.found[:-1]
            zone_keys = [trail.holder.key, *(each.child_key for each in parents if each.child_key)]
            zone = self._tree.zone(zone_keys[-1])
            if zone is None or not zone.listed:
                return True
            if trail.remaining and trail.found:
                below = "".join(trail.remaining)
                names += self._read(ref + below for ref in trail.found[-1].entry.ref)
        return bool(names)

    def _holder_of(self, qxri: QXRI) -> ConfiguredZone | None:
        root = str(qxri.xri.normalised.root)
        return self._tree.holder_of(root, qxri.xri.syntax, subsegments_of(qxri.xri)[:-1])

    def _under_every_root(self, qxri: QXRI) -> list[QXRI]:
        """Return the name with each configured root in place of its own."""
        rootless = "".join(subsegments_of(qxri.xri))[1:]
        return list(self._read(self._with_every_root(rootless + qxri.local))) if rootless else []

    def _rooted(self, texts: Iterable[str]) -> Iterator[str]:
        for text in texts:
            yield from self._with_every_root(text) if lacks_root(text) else [text]

    def _with_every_root(self, rootless: str) -> list[str]:
        """Return a rootless name below the default parent, if there is one, and each root."""
        link = self._short_links and self._short_links.expand(escape_illegal(rootless))
        starts = (root.syntax.prefix + root.name + root.syntax.reassignable for root in self._roots)
        return [*([from_target(link).text] if link else []), *(each + rootless for each in starts)]

    def _read(self, texts: Iterable[str]) -> Iterator[QXRI]:
        """Parse each text, and yield those that are valid names."""
        for text in texts:
            check_time()
            with suppress(XRISyntaxError, ResolutionError):
                yield self._roots.read(from_native_form(text))


def _with_similar_paths(resolution: Resolution, asked: QXRI) -> list[QXRI]:
    """Return the asked name with each of its own paths that is spelled like the asked one."""
    rules = resolution.found.rules if resolution.found else None
    similar = rules.nearest(asked.path, _MOST_OFFERED - 1, _MOST_MISSPELT) if rules else []
    exact = (rule for rule in similar if not (rule.retired or rule.pattern.placeholders))
    return [replace(asked, path=f"/{rule.path}") for rule in exact]


def _request_for(text: str) -> ResolutionRequest:
    return ResolutionRequest(xri=UnparsedXRI(text, local="", path="", query=None))


def _text_of(qxri: QXRI) -> str:
    """Return a name's text with its path and query, and with a prefix only if it needs one."""
    tree = qxri.xri.normalised
    is_bare = qxri.xri.syntax is Syntax.V2 and not (
        qxri.needs_prefix or isinstance(tree.root, Host)
    )
    return ("" if is_bare else tree.prefix) + tree.authority_text + qxri.local


def _distinct(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(names))[:_MOST_OFFERED]
