"""Counting requests by the name that they were for."""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from http import HTTPStatus
from typing import NamedTuple
from urllib.parse import urlsplit

from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.qxri import name_below, short_name
from hxri.identifiers.reading import from_target, is_hxri_target
from hxri.logs.reading import LoggedRequest
from hxri.memoization import memoize_short_texts
from hxri.resolution.status import ResolutionError
from hxri.settings.errors import ConfigError
from hxri.settings.schema import Settings
from hxri.text import clip
from hxri.zones.describing import AUTHORITY_PATH
from hxri.zones.zone_files import Trail, ZoneFiles

MOST_MISSING_NAMES = 10_000
_MOST_REMEMBERED = 4096


class _Visit(NamedTuple):
    name: str
    exists: bool
    way: list[str]  # the names that it passed through, and those that its Refs lead to


class Usage:
    """Raises ConfigError if the zones have a mistake, since names would be miscounted."""

    def __init__(self, settings: Settings) -> None:
        self.used: Counter[str] = Counter()
        self.missing: Counter[str] = Counter()
        self.dropped_rare_names = False  # from `missing`, whose counts may then be too low
        self._files = ZoneFiles.from_settings(settings)
        reachable = self._files.reachable_names()
        self._unused = {short_name(record.name) for record in reachable if record.is_live}
        if self._files.problems:
            raise ConfigError(self._files.problems)
        self._prefix = urlsplit(settings.proxy.public_url or "").path
        self._longest_name = settings.limits.xri_length
        self._remembered_visit = lru_cache(_MOST_REMEMBERED)(self._visit_to)

    @property
    def unused(self) -> list[str]:
        return sorted(self._unused)

    def count(self, request: LoggedRequest) -> None:
        authority = _authority_in(request.target.removeprefix(self._prefix).removeprefix("/"))
        if not authority or len(authority) > self._longest_name:
            return
        visit = self._remembered_visit(authority)
        if visit is None:
            return
        if visit.exists:
            self.used[visit.name] += 1
            self._unused.difference_update(visit.way)
        elif request.status == HTTPStatus.NOT_FOUND:  # a root's fallback may have answered
            self._count_missing(visit.name)

    def _count_missing(self, name: str) -> None:
        """Strangers choose these names, so only so many are kept."""
        if name not in self.missing and len(self.missing) >= MOST_MISSING_NAMES:
            self.missing = Counter(dict(self.missing.most_common(MOST_MISSING_NAMES // 2)))
            self.dropped_rare_names = True
        self.missing[name] += 1

    def _visit_to(self, authority: str) -> _Visit | None:
        """None if no zone here could hold the name."""
        try:
            xri = self._files.parse(authority)
        except (XRISyntaxError, ResolutionError):
            return None
        trail = self._files.trail_to(xri)
        if trail is None:
            return None
        way = [short_name(record.name) for record in trail.found]
        if not trail.is_missing:
            return _Visit(way[-1], exists=True, way=[*way, *self._names_behind_refs(trail)])
        name = trail.found[-1].name if trail.found else trail.holder.unread_zone.name
        for subsegment in trail.remaining:
            name = name_below(name, subsegment, xri.syntax)
        return _Visit(clip(short_name(name)), exists=False, way=way)

    def _names_behind_refs(self, trail: Trail) -> Iterator[str]:
        """Visitors who come by an old name depend on these, so they are not unused."""
        for _ in range(self._files.policy.detours):
            if not (trail.found and trail.found[-1].entry.ref):
                return
            try:
                target = self._files.roots.read_ref(trail.found[-1].entry.ref[0]).xri
            except ResolutionError:
                return
            onward = self._files.trail_to(target, further=trail.remaining)
            if onward is None:
                return
            trail = onward
            yield from (short_name(record.name) for record in trail.found)


@memoize_short_texts
def _authority_in(target: str) -> str | None:
    """The name in a link, or in another resolver's request for a descriptor."""
    if is_hxri_target(target):
        return from_target(target).authority
    if not target.startswith(AUTHORITY_PATH):
        return None
    parent = from_target(target.removeprefix(AUTHORITY_PATH).partition("?")[0])
    subsegments = parent.local.removeprefix("/")
    prefix = "xri:" if subsegments.startswith((".", ":")) else ""
    return prefix + parent.authority + subsegments
