"""Asking the real resolver where a link leads, with zone files for zones and with no network."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import Enum, auto
from typing import NamedTuple

from hxri.admin.zone_files import ZoneFiles
from hxri.descriptors.model import Descriptor, Format
from hxri.descriptors.vocabulary import AUTHORITY, OPENID_2
from hxri.identifiers.qxri import name_below, short_name
from hxri.identifiers.tree import Syntax
from hxri.identifiers.unparsed import UnparsedXRI, from_any_form, from_uri_components
from hxri.identifiers.uris import escape_illegal, normal_url
from hxri.resolution.request import OutputFormat, ResolutionRequest
from hxri.resolution.resolve import resolve
from hxri.resolution.result import Resolution
from hxri.resolution.roots import Root, Roots
from hxri.resolution.sources import (
    DocumentRequest,
    FetchResult,
    PublishedName,
    PublishedZone,
    Source,
)
from hxri.resolution.status import Code, Status, failed, failure
from hxri.resolution.trace import Step, flatten
from hxri.selection.criteria import BROWSER_REDIRECTS, SelectionCriteria
from hxri.selection.patterns import PLACEHOLDER, Pattern
from hxri.selection.rules import ANY_TYPE
from hxri.selection.urls import absolute_url, construct_urls, takes_path
from hxri.zones.publishing import TreeZone, published_roots
from hxri.zones.short_links import own_link

# These stand for any text in a placeholder, any query and this server's address. Answers do not
# show them. The first take the placeholder's position.
_ANY_VALUE = {
    "segment": "~{}any~",
    "rest": "~{}any~",
    "digits": "8041{}793",
    "version": "80.41{}793",
}
_MANY_SEGMENTS = "/~" * 8  # more than any key without {rest} can have placeholders for
_ANY_QUERY = "~0query~"
_THIS_SERVER = "http://this.invalid/"
_PASSED_QUERY = re.compile(f"[?&]{_ANY_QUERY}")

_NO_SUCH_NAME = (
    Code.UNKNOWN_ROOT,
    Code.AUTH_RES_NOT_FOUND,
    Code.QUERY_NOT_FOUND,
    Code.TEMPORARY_FAIL,
)


class Link(NamedTuple):
    """Something that a visitor can ask for."""

    name: str  # in canonical form
    path: str = ""  # written as a key of `paths`, so it may have placeholders
    service_type: str | None = None
    media_type: str | None = None  # "*/*", or several with commas, is sent as an Accept header
    is_deep: bool = False  # whether its {rest} stands for many segments, and not for one
    within: str = ""  # the key that `path` is a special case of, if it is no key itself

    @property
    def samples(self) -> dict[str, str]:
        """Made-up text for each placeholder, by name."""
        return {
            each.name: _ANY_VALUE.get(each.kind, "").format(position)
            + (_MANY_SEGMENTS if self.is_deep and each.kind == "rest" else "")
            for position, each in enumerate(Pattern.from_key(self.path).placeholders)
        }

    @property
    def is_name_alone(self) -> bool:
        return not (self.path or self.service_type or self.media_type)

    def __str__(self) -> str:
        known = {OPENID_2: "login", AUTHORITY: "names below"}
        conditions = [known.get(self.service_type or "", self.service_type), self.media_type]
        path = f"/{self.path.removeprefix('/')}" if self.path else ""
        return short_name(self.name) + path + "".join(f" [{each}]" for each in conditions if each)


class AnswerState(Enum):
    """How a request for a link ends."""

    WORKS = auto()
    ELSEWHERE = auto()  # Another server has the answer.
    BY_DEFAULT = auto()  # It leads somewhere only by a near miss, or by ignoring its path or type.
    NOWHERE = auto()  # The name exists, and has no destination for it.
    RETIRED = auto()
    INACTIVE = auto()
    MISSING = auto()


@dataclass(frozen=True, slots=True)
class Answer:
    """Where a link leads. Equal answers are the same to a visitor."""

    state: AnswerState
    urls: tuple[str, ...] = ()  # with mirrors; for ELSEWHERE, the Ref or the server that is asked
    status: int | None = None  # of the redirect
    passes_query: bool = False
    until: datetime | None = None
    reason: str = field(default="", compare=False)  # the resolver's message, if it fails
    has_circular_refs: bool = field(default=False, compare=False)


class OfflineResolver:
    """Resolves names as a server with these zone files would, up to its first fetch."""

    def __init__(self, files: ZoneFiles) -> None:
        self.files = files
        # A large file may be read in the middle of a resolution, which is no fault of the name.
        self._policy = replace(
            files.policy, budget=replace(files.policy.budget, processor_seconds=math.inf)
        )
        self._roots = _roots_with_hosted_zones(files)

    def answer(self, link: Link) -> Answer:
        """Return where a browser that asks for `link` is sent."""
        path = _uri_path(Pattern.from_key(link.path).to_text(link.samples)) if link.path else ""
        xri = from_uri_components(link.name, path, _ANY_QUERY, None)
        by = (
            "accept"
            if link.media_type == ANY_TYPE or "," in (link.media_type or "")
            else "media_type"
        )
        criteria = SelectionCriteria.from_fields({"type": link.service_type, by: link.media_type})
        resolution = self._resolve(xri, criteria)
        if elsewhere := asked_elsewhere(resolution.steps):
            if self._is_not_in_the_zones(resolution):
                return Answer(AnswerState.MISSING)
            return Answer(AnswerState.ELSEWHERE, (elsewhere,))
        if not resolution.ok:
            detours = (each for step, _ in flatten(resolution.steps) for each in step.detours)
            has_loop = any(each.status.code == Code.PERM_FAIL for each in detours)
            return Answer(
                _state_after(resolution.status),
                reason=resolution.status.message,
                has_circular_refs=has_loop,
            )
        urls = [url.replace(_THIS_SERVER, "/") for url in _possible_targets(resolution)]
        for name, sample in link.samples.items():
            urls = [url.replace(sample, f"{{{name}}}") for url in urls]
        steps = [step for step, _ in flatten(resolution.steps)]
        expiries = [step.descriptor.expires for step in steps if step.descriptor]
        return Answer(
            AnswerState.WORKS if _is_provided_for(link, steps) else AnswerState.BY_DEFAULT,
            urls=tuple(_PASSED_QUERY.sub("", url) for url in urls),
            status=resolution.redirect_status,
            passes_query=any(_ANY_QUERY in url for url in urls),
            until=min(filter(None, expiries), default=None),
        )

    def follow(
        self, xri: str, criteria: SelectionCriteria | None = None, *, path: str | None = None
    ) -> Resolution:
        """Resolve an XRI that stands in a zone, with `path` in place of its own if that is given.

        Without `criteria`, no service is selected.
        """
        unparsed = from_any_form(xri)
        if path is not None:
            unparsed = from_uri_components(
                unparsed.authority, path and _uri_path(path.removeprefix("/")), None, None
            )
        return self._resolve(unparsed, criteria)

    def name_in(self, url: str) -> str | None:
        """Return a zone's URL in a form that `follow` takes, if it is a link on this server."""
        base_url = self.files.public_url or _THIS_SERVER
        url = absolute_url(PLACEHOLDER.sub("1", url), base_url)  # Any placeholder can take a "1".
        target = own_link(normal_url(url) or "", base_url, self.files.short_links)
        return target and _THIS_SERVER + target

    def goes_round(self, url: str, media_type: str | None = None) -> bool:
        """Return whether a visitor who is sent to `url` is redirected on this server for ever."""
        media_types = [media_type]  # Those that rules on the way tell apart are tried too.
        for each in media_types:
            criteria, onward = SelectionCriteria.from_fields({"accept": each}), url
            for _ in range(BROWSER_REDIRECTS):
                # A link with the resolver's own parameters asks for something else than the last.
                if "_xrd_" in onward or (link := self.name_in(onward)) is None:
                    break
                found = self.follow(link, criteria)
                onward = (found.target or "").replace(_THIS_SERVER, "/")
                if media_type is None and found.destination and (rule := found.destination.rule):
                    media_types += [kind for kind in rule.media_types if kind not in media_types]
            else:
                return True
        return False

    def _resolve(self, xri: UnparsedXRI, criteria: SelectionCriteria | None) -> Resolution:
        request = ResolutionRequest(
            xri=xri,
            criteria=criteria or SelectionCriteria(),
            select_services=criteria is not None,
            output_format=OutputFormat.REDIRECT,
            base_url=_THIS_SERVER,
        )
        return resolve(request, self._roots, self._policy, _NoNetwork())

    def _is_not_in_the_zones(self, resolution: Resolution) -> bool:
        """Return whether the name's root is unknown, or its root's zone left it to the fallback."""
        root = self._roots.find(resolution.qxri.xri) if resolution.qxri else None
        if root is None:
            return True
        has_zone = self.files.configured_key(root.syntax.prefix + root.name) is not None
        return has_zone and resolution.steps[0].descriptor is None


def _uri_path(path: str) -> str:
    return f"/{escape_illegal(path)}"


def asked_elsewhere(steps: Sequence[Step]) -> str | None:
    """Return the Ref or the URL by which a resolution left the zones, or None if it did not."""
    for step in steps:
        if url := next((hop.url for hop in step.hops if hop.url), None):
            return url
        for detour in step.detours:
            if further := asked_elsewhere(detour.steps):
                is_last_ref = not any(each.detours for each in detour.steps)
                return short_name(detour.target) if is_last_ref else further
        if step.status.code in (Code.UNKNOWN_ROOT, Code.NETWORK_ERROR):
            return short_name(step.name)
    return None


def _state_after(status: Status) -> AnswerState:
    if status.is_gone:
        return AnswerState.RETIRED
    if status.code == Code.INACTIVE:
        return AnswerState.INACTIVE
    return AnswerState.MISSING if status.code in _NO_SUCH_NAME else AnswerState.NOWHERE


def _possible_targets(resolution: Resolution) -> Sequence[str]:
    """Return the targets, or if services of one priority drew lots, those of them all."""
    selection = resolution.final.selection if resolution.final else None
    if not (selection and selection.drawn_at_random and resolution.qxri):
        return resolution.targets
    targets = sorted(construct_urls(service.uris, resolution.qxri) for service in selection.tied)
    return [url for mirrors in targets for url in mirrors]


def _is_provided_for(link: Link, steps: Sequence[Step]) -> bool:
    """Return whether the services that were chosen are meant for the link's path and types."""
    selections = [step.selection.services for step in steps if step.selection]
    chosen = [services[0] for services in selections if services]
    if link.service_type == AUTHORITY:
        chosen = chosen[-1:]  # The others led down to the name.
    destinations = [step.destination for step in steps if step.destination]
    has_entry = any(each.path_entry for each in destinations)
    appends = any(takes_path(uri) for each in destinations for uri in each.endpoints)
    return (
        (not link.path or has_entry or appends or any(each.paths for each in chosen))
        and not any(each.is_near_miss for each in destinations)
        and (not link.service_type or any(each.has_type(link.service_type) for each in chosen))
        and (not link.media_type or has_entry or any(each.media_types for each in chosen))
    )


def _roots_with_hosted_zones(files: ZoneFiles) -> Roots:
    """Return the files' roots, changed so that a walk reaches the zones under [[zones]] too."""
    # Nothing is fetched or signed, so no certificate or key needs to be there.
    tables = [replace(table, key=None, certificate=None) for table in files.root_settings]
    roots = {
        (root.name, root.syntax): root for root in published_roots(files, tables, files.policy)
    }
    ways: dict[tuple[str, Syntax], set[str]] = {}
    for zone in files.configured:
        syntax = zone.unread_zone.syntax
        name = syntax.prefix + zone.root
        for subsegment in zone.subsegments:
            name = name_below(name, subsegment, syntax)
            ways.setdefault((zone.root, syntax), set()).add(name)
    for (name, syntax), way in ways.items():
        root = roots.get((name, syntax)) or Root(name, syntax)
        shortcut = _Shortcut(files, way, syntax.prefix + name, syntax, root.zone)
        roots[name, syntax] = replace(root, zone=shortcut)
    return Roots(roots.values(), files.policy)


@dataclass(frozen=True, slots=True)
class _Shortcut:
    """A PublishedZone that leads on to a zone under [[zones]], as the network would."""

    files: ZoneFiles
    way: set[str]  # the names of such zones, and every name above them
    name: str
    syntax: Syntax
    zone: PublishedZone | None  # None if another server has the names below `name`

    def __contains__(self, subsegment: object) -> bool:
        name = name_below(self.name, str(subsegment), self.syntax)
        return name in self.way or (self.zone is not None and subsegment in self.zone)

    def lookup(self, subsegment: str, parent: str, base_url: str) -> PublishedName | None:
        name = name_below(self.name, subsegment, self.syntax)
        published = self.zone.lookup(subsegment, parent, base_url) if self.zone else None
        if name not in self.way:
            if self.zone is None:
                raise failure(Code.NETWORK_ERROR, "It was not asked.")
            return published
        stand_in = Descriptor(Format.XRDS, query=subsegment)
        published = published or PublishedName(descriptor=stand_in, ttl=0, child=None)
        key = self.files.configured_key(name)
        below = TreeZone(self.files, key) if key else published.child
        return replace(published, child=replace(self, name=name, zone=below))


class _NoNetwork:
    """A Fetcher whose every fetch fails at once."""

    def fetch(
        self,
        request: DocumentRequest,
        *,
        deadline: float,
        bypass_cache: bool,
        on_miss: Callable[[], Status | None],
    ) -> tuple[FetchResult, Source]:
        return FetchResult(failed(Code.NETWORK_ERROR, "It was not asked.")), Source.NETWORK

    def most_promising_first(
        self, requests: Sequence[DocumentRequest]
    ) -> Sequence[DocumentRequest]:
        return requests

    def count_miss(self, client: str) -> Status | None:
        return None
