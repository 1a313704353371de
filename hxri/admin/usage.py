"""`hxri usage`: counting the GET requests in access logs by the name that they were for.

A log is this server's own, or a front end's in the common or combined format.
"""

import codecs
import gzip
import json
import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from http import HTTPStatus
from io import BufferedReader, RawIOBase, TextIOWrapper
from typing import IO, NamedTuple, cast
from urllib.parse import urlsplit

from hxri.admin.zone_files import ZoneFiles
from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.qxri import name_below, short_name
from hxri.identifiers.unparsed import from_target, is_hxri_target
from hxri.memoization import memoize_short_texts
from hxri.resolution.status import ResolutionError
from hxri.settings.errors import ConfigError
from hxri.settings.schema import Settings
from hxri.text import clip
from hxri.zones.describing import AUTHORITY_PATH
from hxri.zones.tree import Trail

_GZIP_START = b"\x1f"
_LONGEST_LINE = 2**17
_COMMON_FORMAT = re.compile(r'\] "([A-Z]+) ([^ "]+) HTTP/[0-9.]+" ([0-9]{3})\b')
_MALFORMED_REQUEST = re.compile(r'\] "[^"]*" [0-9]{3} ')
_REFERER_AND_AGENT = re.compile(r' \S+ "(?:[^"\\]|\\.)*" "((?:[^"\\]|\\.)*)"')
_ORIGIN = re.compile(r"\Ahttps?://[^/?#]*", re.IGNORECASE)  # of a target in absolute form
_ESCAPED_BYTE = re.compile(r"\\x([0-9A-Fa-f]{2})")  # how nginx and Apache log an unusual byte
_LONGEST_AGENT = 512
_MOST_REMEMBERED = 4096
MOST_MISSING_NAMES = 10_000


class LoggedRequest(NamedTuple):
    """What one line of an access log says."""

    method: str
    target: str
    status: int
    agent: str = ""


_NO_REQUEST = LoggedRequest("", "", 0)  # for the other lines of a log in a known format
BLANK_LINE = LoggedRequest("", "", -1)  # It says nothing of the log's format.


@memoize_short_texts
def is_robot(agent: str) -> bool:
    """Return whether a User-Agent is on the crawler-user-agents project's list of robots."""
    from crawleruseragents import is_crawler  # here, since loading the list takes a while

    return bool(is_crawler(agent[:_LONGEST_AGENT]))


def requests_in(file: IO[bytes]) -> Iterator[LoggedRequest | None]:
    """Yield the request on each line of a log, gzipped or not, or None for an unknown format."""
    log = BufferedReader(cast(RawIOBase, file))  # to look ahead, even in a pipe
    is_gzipped = log.peek(1).startswith(_GZIP_START)
    with log:
        for line in _lines(gzip.GzipFile(fileobj=log) if is_gzipped else log):
            if line.strip():
                yield (
                    _from_json(line)
                    or _from_common_format(line)
                    or (_NO_REQUEST if "Serving on http" in line else None)
                )
            else:
                yield BLANK_LINE


def _lines(log: "BufferedReader[RawIOBase] | gzip.GzipFile") -> Iterator[str]:
    """Yield each line. Only the start of a very long one is kept, so that memory is bounded."""
    # PowerShell saves a program's output as UTF-16.
    encoding = "utf-16" if log.peek(2).startswith(codecs.BOM_UTF16_LE) else "utf-8"
    with TextIOWrapper(log, encoding, errors="replace", newline="\n") as text:
        while line := text.readline(_LONGEST_LINE):
            yield line
            while line and not line.endswith("\n"):
                line = text.readline(_LONGEST_LINE)


def _from_json(line: str) -> LoggedRequest | None:
    """Read a line of this server's own log."""
    # journalctl and docker compose put words of their own before the line.
    before, brace, after = line.partition("{")
    if not brace or '"' in before:  # after a quote, it may be a visitor's text in another format
        return None
    try:
        fields = json.loads(brace + after)
    except (ValueError, RecursionError):
        return None
    if isinstance(fields.get("log"), str):  # Docker's json-file driver wraps each line
        return _from_json(fields["log"])
    target, status = fields.get("target"), fields.get("status")
    if isinstance(target, str) and isinstance(status, int):
        agent = str(fields.get("agent") or "")
        return LoggedRequest(str(fields.get("method", "GET")), target, status, agent)
    return _NO_REQUEST if fields.keys() >= {"time", "level"} else None


def _from_common_format(line: str) -> LoggedRequest | None:
    """Read a line as nginx and Apache write it."""
    found = _COMMON_FORMAT.search(line)
    if found is None:
        return _NO_REQUEST if _MALFORMED_REQUEST.search(line) else None
    combined = _REFERER_AND_AGENT.match(line, found.end())
    agent = combined[1].strip("-") if combined else ""
    return LoggedRequest(found[1], _ESCAPED_BYTE.sub(r"%\1", found[2]), int(found[3]), agent)


class _Visit(NamedTuple):
    """The name that a request was for, in its own spelling if it exists."""

    name: str
    exists: bool
    way: list[str]  # the names that it passed through, and those that its Refs lead to


class Usage:
    """A tally, empty at first, of the names that requests used, missed or never asked for.

    Raises ConfigError if the zones have a mistake, since names would be miscounted.
    """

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
        self._short_links = self._files.short_links
        self._longest_name = settings.limits.xri_length
        self._remembered_visit = lru_cache(_MOST_REMEMBERED)(self._visit_to)

    @property
    def unused(self) -> list[str]:
        """The live names that no counted request has reached or passed through."""
        return sorted(self._unused)

    def count(self, request: LoggedRequest) -> None:
        """Count a request, if it is for a name that these zones could hold."""
        path = _ORIGIN.sub("", request.target)
        target = path.removeprefix(self._prefix).removeprefix("/")
        expanded = self._short_links.expand(target) if self._short_links else None
        authority = _authority_in(expanded or target)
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
        """Count a missing name. Strangers choose these, so the rare ones may be dropped."""
        if name not in self.missing and len(self.missing) >= MOST_MISSING_NAMES:
            self.missing = Counter(dict(self.missing.most_common(MOST_MISSING_NAMES // 2)))
            self.dropped_rare_names = True
        self.missing[name] += 1

    def _visit_to(self, authority: str) -> _Visit | None:
        """Look a name up in the zones. Return None if none of them could hold it."""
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
        """Yield the names that a name's Refs lead through. Its visitors depend on those too."""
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
    """Return the name in a link, or in another resolver's request for a descriptor."""
    if is_hxri_target(target):
        return from_target(target).authority
    if not target.startswith(AUTHORITY_PATH):
        return None
    parent = from_target(target.removeprefix(AUTHORITY_PATH).partition("?")[0])
    subsegments = parent.local.removeprefix("/")
    prefix = "xri:" if subsegments.startswith((".", ":")) else ""
    return prefix + parent.authority + subsegments
