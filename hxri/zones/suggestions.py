"""Did you mean: the names to offer for one that failed.

Only this server's own zones are searched. No name is offered that is unlisted or has ended.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import reduce

from hxri.budget import Budget, BudgetLimits, OverBudgetError, check_time, spending
from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.forms import suggestion_for
from hxri.identifiers.qxri import QXRI, name_below
from hxri.identifiers.repairs import lacks_root, repairs, with_other_separators
from hxri.identifiers.tree import Syntax
from hxri.identifiers.unparsed import from_native_form
from hxri.resolution.result import Resolution
from hxri.resolution.roots import Roots
from hxri.resolution.status import Code, ResolutionError
from hxri.selection.services import select_services
from hxri.zones.catalogue import Catalogue
from hxri.zones.labels import subsegments_of
from hxri.zones.model import NameRecord
from hxri.zones.tree import ConfiguredZone

_MOST_OFFERED = 4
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

    def __init__(self, roots: Roots, catalogue: Catalogue) -> None:
        self._roots = roots
        self._tree = catalogue.index
        self._directory = catalogue.directory

    def for_failure(self, resolution: Resolution) -> tuple[str, ...]:
        """Return the names to offer for a resolution that failed."""
        text, asked, code = resolution.request.xri.text, resolution.qxri, resolution.status.code
        if resolution.syntax_error:
            return self.for_failed_text(text)
        if asked is None:
            return self.for_unknown_page(text) if code == Code.UNKNOWN_ROOT else ()
        with _best_effort():
            if code in _NAME_NOT_FOUND:
                return _distinct([*self._similar(text, asked), *self._nearest_parent(resolution)])
            if code == Code.SEP_NOT_FOUND and asked.path.strip("/"):
                names = [
                    *_with_similar_paths(resolution, asked),
                    *self._readings(text, asked)[:1],
                    *self._without_path(resolution, asked),
                ]
                return _distinct(_text_of(name) for name in names if not self._is_unlisted(name))
        return ()

    def for_invalid_text(self, text: str) -> tuple[str, ...]:
        """Return the names that are like a text that is no XRI, or else its valid spelling.

        That spelling need not be a name that exists, so links come from `for_failed_text`.
        """
        with _best_effort():
            if similar := self._similar(text):
                return _distinct(similar)
            valid = suggestion_for(text)
            if valid and not any(map(self._is_unlisted, self._read([valid]))):
                return (valid,)
        return ()

    def for_failed_text(self, text: str) -> tuple[str, ...]:
        """Return `for_invalid_text`, less the names that are known not to resolve."""
        with _best_effort():
            names = self.for_invalid_text(text)
            return tuple(name for name in names if any(map(self._may_resolve, self._read([name]))))
        return ()

    def for_words(self, words: str) -> tuple[str, ...]:
        """Return the names to offer when a search has found nothing."""
        return self.for_unknown_page(words) or self.for_failed_text(words)

    def for_unknown_page(self, path: str) -> tuple[str, ...]:
        """Return the listed names that are like the path of a page that does not exist."""
        with _best_effort():
            readings = self._readings(path.removeprefix("*"))
            readings = [each for each in readings if self._holder_of(each)]
            return _distinct(self._best_of(readings))
        return ()

    def _similar(self, text: str, asked: QXRI | None = None) -> list[str]:
        """Return the names that `text` is once it is tidied, or else those spelled like it."""
        readings = self._readings(text, asked)
        if found := self._listed_with_other_separators(text) + self._existing(readings):
            return found
        as_asked = [asked] if asked else []
        return self._best_of([*readings[:1], *as_asked, *readings[1:]], asked)

    def _best_of(self, readings: list[QXRI], asked: QXRI | None = None) -> list[str]:
        """Return the listed names among `readings`; else under another root; else respelled."""
        elsewhere = self._under_every_root(readings[0]) if readings else []
        likeliest = readings[:_MOST_OFFERED]
        for names, corrections in (
            (readings, 0),
            (elsewhere, 0),
            (likeliest, _MOST_CORRECTIONS),
            (elsewhere, _MOST_CORRECTIONS),
        ):
            found = [text for name in names for text in self._listed_like(name, corrections)]
            if found := [text for text in found if asked is None or text != _text_of(asked)]:
                return found
        return []

    def _readings(self, text: str, asked: QXRI | None = None) -> list[QXRI]:
        """Return the valid names that `text` may stand for, other than the one that was asked."""
        names = self._read(self._rooted(repairs(text)))
        return [qxri for qxri in names if asked is None or _text_of(qxri) != _text_of(asked)]

    def _listed_with_other_separators(self, text: str) -> list[str]:
        """Return the listed names that differ from `text` only in what separates its words."""
        guesses = [guess for tidy in repairs(text)[:1] for guess in with_other_separators(tidy)]
        return list(map(_text_of, filter(self._may_offer, self._read(self._rooted(guesses)))))

    def _existing(self, readings: list[QXRI]) -> list[str]:
        """Return the readings that are listed here, or the first if it is another server's."""
        listed = [text for qxri in readings for text in self._listed_like(qxri, corrections=0)]
        if not listed and readings and self._may_exist_elsewhere(readings[0]):
            return [_text_of(readings[0])]
        return listed

    def _nearest_parent(self, resolution: Resolution) -> list[str]:
        """Return the last listed name, other than a root, that a failed walk passed."""
        found = [step.name for step in reversed(resolution.steps[:-1]) if step.descriptor]
        for parent in self._read(found):
            if parent.xri.subsegments and not self._is_unlisted(parent):
                return [_text_of(parent)]
        return []

    def _without_path(self, resolution: Resolution, asked: QXRI) -> list[QXRI]:
        """Return the asked name without its path, if that leads anywhere."""
        descriptor, criteria = resolution.descriptor, resolution.request.criteria
        return [
            name
            for name in self._read([_text_of(replace(asked, path="", query=None))])
            if descriptor and select_services(descriptor, name, criteria).services
        ]

    def _listed_like(self, qxri: QXRI, corrections: int) -> Iterator[str]:
        """Yield the listed names that respell at most `corrections` of a name's sub-segments."""
        check_time()
        holder = self._holder_of(qxri)
        if holder is None:
            return
        zone, syntax = holder.unread_zone, qxri.xri.syntax
        below = subsegments_of(qxri.xri)[len(holder.subsegments) :]
        for found in self._directory.names_like(zone.key, below, corrections):
            name = reduce(lambda parent, part: name_below(parent, part, syntax), found, zone.name)
            if not any(map(self._is_unlisted, self._read([name]))):
                yield _text_of(qxri, name)

    def _may_exist_elsewhere(self, qxri: QXRI) -> bool:
        """Return whether the name is under a configured root that another server answers for."""
        root = self._roots.find(qxri.xri)
        if root is None or not qxri.xri.subsegments or self._is_unlisted(qxri):
            return False
        return root.zone is None or root.proxy is not None

    def _may_resolve(self, qxri: QXRI) -> bool:
        """Return False if the name's root is unknown, or this server's zones do not offer it."""
        root, trail = self._roots.find(qxri.xri), self._tree.trail_to(qxri.xri)
        if root is None:
            return trail is not None or len(qxri.xri.root) > 1  # a host, or one to discover
        if trail and trail.found and not _is_on_offer(trail.found[-1]):
            return False
        has_fallback = root.proxy is not None and not (trail and trail.found)
        return trail is None or not trail.is_missing or has_fallback

    def _may_offer(self, qxri: QXRI) -> bool:
        trail = self._tree.trail_to(qxri.xri)
        return bool(trail and trail.record and _is_on_offer(trail.record))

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
        return [
            f"{root.syntax.prefix}{root.name}{root.syntax.reassignable}{rootless}"
            for root in self._roots
        ]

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


def _is_on_offer(record: NameRecord) -> bool:
    return record.is_listed and record.is_live


def _text_of(qxri: QXRI, authority: str | None = None) -> str:
    """Return a name as it is offered, with the canonical `authority` for its own if given."""
    tree = qxri.xri.normalised
    authority = authority or tree.prefix + tree.authority_text
    if qxri.xri.syntax is Syntax.V2 and not qxri.needs_prefix:
        authority = authority.removeprefix(Syntax.V2.prefix)
    return authority + qxri.local


def _distinct(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(names))[:_MOST_OFFERED]
