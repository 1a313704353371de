"""The resolver: the parts put together from the settings, and kept up to date."""

import hashlib
from collections.abc import Container, Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from hxri.budget import Budget, spending
from hxri.caching.fetcher import CacheOnlyFetcher, CacheOptions, CachingFetcher
from hxri.caching.freshness import Lifetimes
from hxri.caching.memory import NameCache
from hxri.caching.throttling import RateLimit
from hxri.fetching.guard import AddressGuard
from hxri.fetching.http_client import HttpClient
from hxri.identifiers.repairs import lacks_root
from hxri.identifiers.unparsed import (
    UnparsedXRI,
    from_any_form,
    from_native_form,
    from_target,
)
from hxri.identifiers.uris import escape_illegal, host_and_port
from hxri.identifiers.xri import XRI
from hxri.resolution.explanation import own_format_finding
from hxri.resolution.request import DEFAULT_BASE_URL, OutputFormat, ResolutionRequest
from hxri.resolution.resolve import resolve
from hxri.resolution.result import Resolution
from hxri.resolution.sources import Fetcher
from hxri.resolution.status import Code
from hxri.resolution.walk import Descent, KnownDescents
from hxri.selection.criteria import SelectionCriteria, essence
from hxri.settings.errors import ConfigError
from hxri.settings.key_files import certificate_problems
from hxri.settings.loading import load_settings
from hxri.settings.schema import Settings
from hxri.settings.toml_files import read_bytes
from hxri.zones.catalogue import Catalogue
from hxri.zones.index.directory import SearchQueue
from hxri.zones.publishing import published_roots
from hxri.zones.short_links import own_link, short_links
from hxri.zones.suggestions import Suggester

_MEGABYTE = 2**20


class Resolver:
    """Resolves XRIs under the settings file `config`, or else under the demo zones.

    Threads may share one, and it may be built before a fork. It raises ConfigError if the settings
    or their zones are wrong. Programs may rely on `resolve` and `close`; the other members serve
    the web layer and the commands.

    >>> with Resolver() as resolver:
    ...     resolver.resolve("@example*support").target
    'https://example.com/help'
    """

    def __init__(self, config: str | PathLike[str] | None = None) -> None:
        settings = load_settings(Path(config) if config else None)
        self.settings = settings
        self.base_url = settings.proxy.public_url or DEFAULT_BASE_URL
        self.formats_by_accept = settings.proxy.formats_by_accept
        self.generation = 0  # counts the events after which earlier results may be out of date
        self.catalogue = Catalogue(settings, self._outdate_results)
        if problems := [*self.catalogue.fatal_problems, *certificate_problems(settings)]:
            raise ConfigError(dict.fromkeys(problems))
        self.policy = settings.policy()
        self.roots = published_roots(self.catalogue.index, settings.roots, self.policy)
        self.short_links = short_links(settings, self.roots)
        self.search_queue = SearchQueue(settings.server.threads)
        self.suggester = Suggester(self.roots, self.catalogue, self.cached_answer, self.short_links)
        self.http_client = _http_client(settings)
        self.fetcher = CachingFetcher(self.http_client, self.policy, _cache_options(settings))
        self.known_names = NameCache(_memory_share(settings))
        self.refresh_limit = RateLimit(
            self.fetcher.connection,
            what="refreshes",
            per_minute=settings.limits.refreshes_per_minute,
        )

    def resolve(
        self,
        name: str | XRI,
        *,
        service_type: str | None = None,
        media_type: str | None = None,
        https_only: bool = False,
        accept: str | None = None,
    ) -> Resolution:
        """Resolve a name in any form. A failure is in the result's `status`; it is not raised."""
        request = ResolutionRequest(
            xri=self.read_any_form(name)
            if isinstance(name, str)
            else from_native_form(name.canonical),
            criteria=SelectionCriteria.from_fields(
                {"type": service_type, "media_type": media_type, "accept": accept}
            ),
            https_only=https_only,
            base_url=self.base_url,
        )
        self.refresh()
        return self.handle(request)

    def read_any_form(self, text: str, base_url: str | None = None) -> UnparsedXRI:
        """Return the XRI in typed or pasted text: a name, any proxy's link to it, or a short link.

        Text that is far too long is cut, and is then refused as too long when it is parsed.
        """
        text, base_url = text[: self.policy.sizes.longest_form], base_url or self.base_url
        if target := own_link(text, base_url, self.short_links) or self._short_link(text.strip()):
            return from_target(target)
        return from_any_form(text, urlsplit(base_url).hostname)

    def _short_link(self, text: str) -> str | None:
        """Return the HXRI that a bare word stands for, if there is a default parent."""
        if self.short_links is None or not lacks_root(text):
            return None
        return self.short_links.expand(escape_illegal(text))

    def handle(self, request: ResolutionRequest, fetcher: Fetcher | None = None) -> Resolution:
        """Resolve a request, and add suggestions if it fails. The caller calls `refresh` first.

        Descriptors come through the caches, unless another `fetcher` is given.
        """
        # A redirect has the quick path instead.
        is_plain = not (
            fetcher or request.bypass_cache or request.output_format is OutputFormat.REDIRECT
        )
        known = self._known_descents(request) if is_plain else None
        resolution = resolve(request, self.roots, self.policy, fetcher or self.fetcher, known)
        if request.bypass_cache:
            self._outdate_results()
            self.fetcher.announce_change()
        if own_format := self._format_instead_of_a_redirect(request):
            finding = own_format_finding(own_format)
            resolution = replace(resolution, findings=(finding, *resolution.findings))
        if resolution.ok or request.output_format.is_descriptor:
            return resolution
        return replace(resolution, suggestions=self.suggester.for_failure(resolution))

    def _format_instead_of_a_redirect(self, request: ResolutionRequest) -> str | None:
        """Return the format that a link would answer in, for the Accept header being tried out."""
        accept = request.criteria.accept
        if accept is None or request.output_format is OutputFormat.REDIRECT:
            return None
        first = essence(accept.first_choice)
        return first if first in self.formats_by_accept else None

    def _known_descents(self, request: ResolutionRequest) -> KnownDescents:
        """Return the descents that were made for requests like this one, since the last change."""
        generation = self.generation
        alike = request.base_url, request.https_only, request.follow_refs

        def get(authority: str) -> Descent | None:
            found = self.known_names.get((authority, alike), generation)
            return found if isinstance(found, Descent) else None

        return KnownDescents(
            get, lambda authority, each: self.known_names.put((authority, alike), each, generation)
        )

    def cached_answer(
        self, request: ResolutionRequest, failing: Container[str | None] = ()
    ) -> Resolution | None:
        """Resolve a request from the caches and zones alone, or return None if they cannot say.

        `failing` has the URLs that are known to be down.
        """
        request = replace(request, bypass_cache=False)
        fetcher = CacheOnlyFetcher(self.fetcher, failing)
        # It comes on top of a whole resolution, so it gets only a part of the processor time.
        limits = self.policy.budget
        with spending(Budget(replace(limits, processor_seconds=limits.processor_seconds / 4))):
            resolution = resolve(request, self.roots, self.policy, fetcher)
        is_known = not fetcher.has_missed and resolution.status.code != Code.LIMIT_EXCEEDED
        return resolution if resolution.ok or is_known else None

    def refresh(self) -> None:
        """Notice edited zone files and cache purges. It is cheap enough for every request."""
        self.catalogue.database.refresh()
        if self.fetcher.notice_purge():
            self._outdate_results()

    def _outdate_results(self) -> None:
        self.generation += 1

    def close(self) -> None:
        """Close the resolver's connections. They open again if it is used afterwards."""
        self.catalogue.database.close()
        self.http_client.close()
        self.fetcher.connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _http_client(settings: Settings) -> HttpClient:
    guard = AddressGuard((*settings.fetch.allow_private, *_root_servers(settings)))
    return HttpClient(
        guard,
        max_bytes=settings.limits.descriptor_bytes,
        threads=settings.server.threads,
        ca_file=settings.fetch.ca_file,
    )


def _memory_share(settings: Settings) -> int:
    """Return the bytes that each of the two caches in memory may hold."""
    return settings.cache.memory_megabytes * _MEGABYTE // 2


def _cache_options(settings: Settings) -> CacheOptions:
    cache = settings.cache
    lifetimes = Lifetimes(
        default=cache.default_ttl,
        unknown_name=cache.unknown_ttl,
        longest=cache.max_ttl,
        stale_if_error=cache.stale_if_error,
    )
    return CacheOptions(
        url=cache.url,
        max_bytes=cache.max_megabytes * _MEGABYTE,
        memory_bytes=_memory_share(settings),
        lifetimes=lifetimes,
        partition=_cache_partition(settings, lifetimes),
        misses_per_minute=settings.limits.misses_per_minute,
        threads=settings.server.threads,
    )


def _root_servers(settings: Settings) -> Iterator[str]:
    """Yield the host and port of each root's server, which may be fetched even if private."""
    for root in settings.roots:
        for url in filter(None, (*root.authority_urls, root.proxy, root.fallback)):
            host, port = host_and_port(url)
            yield f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _cache_partition(settings: Settings, lifetimes: Lifetimes) -> str:
    """Return a digest of the settings that decide what is fetched, and how long it is kept.

    Instances share a cached response only if their digests are the same.
    """
    fetch = settings.fetch
    private_servers = sorted({*fetch.allow_private, *_root_servers(settings)})
    rules = (private_servers, lifetimes, settings.limits.descriptor_bytes)
    trusted_issuers = read_bytes(fetch.ca_file) if fetch.ca_file else b""
    return hashlib.sha256(repr(rules).encode() + trusted_issuers).hexdigest()
