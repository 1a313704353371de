"""Did you mean: the names to offer for one that failed.

Only this server's own zones are searched, and no unlisted name is offered.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import reduce

from hxri.budget import check_time
from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.forms import suggestion_for
from hxri.identifiers.qxri import QXRI, name_below
from hxri.identifiers.reading import from_native_form
from hxri.identifiers.repairs import lacks_root, repairs
from hxri.identifiers.tree import Syntax
from hxri.resolution.result import Resolution
from hxri.resolution.roots import Roots
from hxri.resolution.status import Code, ResolutionError
from hxri.zones.catalogue import Catalogue
from hxri.zones.configured import ConfiguredZone

_MOST_OFFERED = 3
_MOST_CORRECTIONS = 2  # sub-segments of one name
_NAME_NOT_FOUND = (Code.UNKNOWN_ROOT, Code.AUTH_RES_NOT_FOUND, Code.QUERY_NOT_FOUND)


class Suggester:
    """Each method returns XRIs, the likeliest first."""

    def __init__(self, roots: Roots, catalogue: Catalogue) -> None:
        self._roots = roots
        self._catalogue = catalogue

    def for_failure(self, resolution: Resolution) -> tuple[str, ...]:
        text, asked, code = resolution.request.xri.text, resolution.qxri, resolution.status.code
        if resolution.syntax_error:
            return self.for_invalid_text(text)
        with suppress(ResolutionError):
            if asked is None:
                return _distinct(self._similar(text)) if code == Code.UNKNOWN_ROOT else ()
            if code in _NAME_NOT_FOUND:
                return _distinct([*self._similar(text, asked), *self._nearest_parent(resolution)])
            if code == Code.SEP_NOT_FOUND and asked.path.strip("/"):
                tidied = self._readings(text, asked)[:1]
                without_path = replace(asked, path="", query=None)
                names = [name for name in (*tidied, without_path) if not self._is_unlisted(name)]
                return _distinct(map(_text_of, names))
        return ()

    def for_invalid_text(self, text: str) -> tuple[str, ...]:
        """Where no name is like it, the valid spelling still shows what was wrong."""
        with suppress(ResolutionError):
            if similar := self._similar(text):
                return _distinct(similar)
            valid = suggestion_for(text)
            if valid and not any(map(self._is_unlisted, self._read([valid]))):
                return (valid,)
        return ()

    def for_unknown_page(self, path: str) -> tuple[str, ...]:
        """Most such paths were never meant as names, so only names that are known are offered."""
        with suppress(ResolutionError):
            readings = [each for each in self._readings(path) if self._holder_of(each)]
            return _distinct(self._best_of(readings))
        return ()

    def _similar(self, text: str, asked: QXRI | None = None) -> list[str]:
        readings = self._readings(text, asked)
        if found := self._existing(readings):
            return found
        as_asked = [asked] if asked else []
        return self._best_of([*readings[:1], *as_asked, *readings[1:]], asked)

    def _best_of(self, readings: list[QXRI], asked: QXRI | None = None) -> list[str]:
        """As they stand; else under another root; else with their spelling corrected."""
        elsewhere = self._under_every_root(readings[0]) if readings else []
        likeliest = readings[: _MOST_OFFERED + 1]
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
        """The valid names that `text` may stand for, other than the one that has just failed."""
        texts = []
        for repaired in repairs(text):
            texts += self._with_every_root(repaired) if lacks_root(repaired) else [repaired]
        return [
            qxri for qxri in self._read(texts) if asked is None or _text_of(qxri) != _text_of(asked)
        ]

    def _existing(self, readings: list[QXRI]) -> list[str]:
        """Those that are listed here. If the likeliest is another server's, it is not looked up."""
        listed = [text for qxri in readings for text in self._listed_like(qxri, corrections=0)]
        if not listed and readings and self._may_exist_elsewhere(readings[0]):
            return [_text_of(readings[0])]
        return listed

    def _nearest_parent(self, resolution: Resolution) -> list[str]:
        found = [step.name for step in reversed(resolution.steps[:-1]) if step.descriptor]
        for parent in self._read(found):
            if parent.xri.subsegments and not self._is_unlisted(parent):
                return [_text_of(parent)]
        return []

    def _listed_like(self, qxri: QXRI, corrections: int) -> Iterator[str]:
        check_time()
        holder = self._holder_of(qxri)
        if holder is None:
            return
        zone, syntax = holder.unread_zone, qxri.xri.syntax
        below = _subsegments_of(qxri)[len(holder.subsegments) :]
        for found in self._catalogue.directory.names_like(zone.key, below, corrections):
            name = reduce(lambda parent, part: name_below(parent, part, syntax), found, zone.name)
            yield _text_of(qxri, name)

    def _may_exist_elsewhere(self, qxri: QXRI) -> bool:
        root = self._roots.find(qxri.xri)
        if root is None or not qxri.xri.subsegments or self._is_unlisted(qxri):
            return False
        return root.zone is None or root.proxy is not None

    def _is_unlisted(self, qxri: QXRI) -> bool:
        holder = self._holder_of(qxri)
        if holder is None:
            return False
        below = _subsegments_of(qxri)[len(holder.subsegments) :]
        return self._catalogue.directory.enters_unlisted_zone(holder.unread_zone.key, below)

    def _holder_of(self, qxri: QXRI) -> ConfiguredZone | None:
        root = str(qxri.xri.normalised.root)
        return self._catalogue.holder_of(root, qxri.xri.syntax, _subsegments_of(qxri))

    def _under_every_root(self, qxri: QXRI) -> list[QXRI]:
        rootless = "".join(_subsegments_of(qxri))[1:]
        return list(self._read(self._with_every_root(rootless + qxri.local))) if rootless else []

    def _with_every_root(self, rootless: str) -> list[str]:
        return [
            f"{root.syntax.prefix}{root.name}{root.syntax.reassignable}{rootless}"
            for root in self._roots
        ]

    def _read(self, texts: Iterable[str]) -> Iterator[QXRI]:
        """Those that are valid."""
        for text in texts:
            check_time()
            with suppress(XRISyntaxError, ResolutionError):
                yield self._roots.read(from_native_form(text))


def _subsegments_of(qxri: QXRI) -> list[str]:
    return [subsegment.qualified for subsegment in qxri.xri.normalised.subsegments]


def _text_of(qxri: QXRI, authority: str | None = None) -> str:
    """The name as it is offered, perhaps with another authority, which is in canonical form."""
    tree = qxri.xri.normalised
    authority = authority or tree.prefix + tree.authority_text
    if qxri.xri.syntax is Syntax.V2 and not qxri.needs_prefix:
        authority = authority.removeprefix(Syntax.V2.prefix)
    return authority + qxri.local


def _distinct(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(names))[: _MOST_OFFERED + 1]
