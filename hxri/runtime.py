"""Putting the parts together from the settings, and keeping them up to date."""

import hashlib
import ssl
import threading
import time
from collections.abc import Iterator
from urllib.parse import urlsplit

from hxri.caching.descriptor_cache import Memory
from hxri.caching.fetcher import CachingFetcher
from hxri.caching.freshness import Lifetimes
from hxri.caching.http_cache import Store
from hxri.caching.loader import Loader
from hxri.caching.throttle import Bulkhead, RateLimit
from hxri.fetching.guard import AddressGuard
from hxri.fetching.transport import Transport
from hxri.identifiers.reading import Spelling, from_any_form
from hxri.identifiers.uris import host_and_port
from hxri.resolution.request import DEFAULT_BASE_URL, Query
from hxri.resolution.resolving import Engine
from hxri.resolution.result import Resolution
from hxri.resolution.roots import Root, Roots
from hxri.settings.schema import RootSettings, Settings
from hxri.settings.toml_files import ConfigError, read_bytes
from hxri.zones.catalogue import Catalogue
from hxri.zones.loading import load_certificate

_MEGABYTE = 2**20
_UPKEEP_SECONDS = 0.25


class Runtime:
    """A working resolver. It opens nothing until it is used, so it may be built before a fork."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.base_url = settings.proxy.public_url or DEFAULT_BASE_URL
        self.generation = 0  # counts the events after which earlier results may be out of date
        self.catalogue = Catalogue((*settings.roots, *settings.zones), self._outdate_results)
        if problems := [*self.catalogue.fatal_problems, *file_problems(settings)]:
            raise ConfigError(dict.fromkeys(problems))
        self.policy = settings.policy()
        self.roots = Roots(map(self._root, settings.roots), self.policy)

        cache, limits = settings.cache, settings.limits
        self.store = Store(cache.url, cache.max_megabytes * _MEGABYTE)
        guard = AddressGuard((*settings.fetch.allow_private, *_root_servers(settings)))
        self.transport = Transport(guard, limits.descriptor_bytes, settings.fetch.ca_file)
        lifetimes = Lifetimes(
            cache.default_ttl, cache.unknown_ttl, cache.max_ttl, cache.stale_if_error
        )
        self.loader = Loader(
            self.transport,
            self.store,
            lifetimes,
            self.policy,
            _cache_partition(settings, lifetimes),
        )
        # Parsed descriptors get one half; the web layer's finished answers get the other.
        self.memory_share = cache.memory_megabytes * _MEGABYTE // 2
        self._memory = Memory(self.memory_share)
        misses = RateLimit(self.store, "uncached resolutions", limits.misses_per_minute)
        self.refreshes = RateLimit(self.store, "refreshes", limits.refreshes_per_minute)
        self.bulkhead = Bulkhead(settings.server.threads)
        fetcher = CachingFetcher(self.loader, self._memory, misses, self.bulkhead)
        self._engine = Engine(self.roots, self.policy, fetcher)

        self._upkeep = threading.Lock()
        self._next_upkeep = 0.0
        self._purges: int | None = None

    def spelling(self, text: str, base_url: str | None = None) -> Spelling:
        """Read a name in any form. Text that is far too long is cut, and then refused as such."""
        longest = 12 * self.policy.sizes.length + 2048  # a character can take 12 once escaped
        return from_any_form(text[:longest], urlsplit(base_url or self.base_url).hostname)

    def resolve(self, spelling: Spelling, query: Query) -> Resolution:
        self.keep_up()
        resolution = self._engine.resolve(spelling, query)
        if query.bypass_cache:
            self.generation += 1
            self.store.announce_change()
        return resolution

    def keep_up(self) -> None:
        """Notice edited zones and purges. One caller looks, now and then; the others go on."""
        self.catalogue.keep_up()
        if time.monotonic() < self._next_upkeep or not self._upkeep.acquire(blocking=False):
            return
        try:
            purges = self.store.purges()
            if purges is not None and purges != self._purges:
                self._purges = purges
                self._memory.clear()
                self.generation += 1
            self._next_upkeep = time.monotonic() + _UPKEEP_SECONDS
        finally:
            self._upkeep.release()

    def _outdate_results(self) -> None:
        self.generation += 1

    def close(self) -> None:
        self.catalogue.close()
        self.transport.close()
        self.store.close()

    def _root(self, settings: RootSettings) -> Root:
        name, syntax = settings.canonical_name, settings.syntax
        holder = self.catalogue.holder_of(name, syntax, ()) if settings.zone else None
        return Root(
            name,
            syntax,
            settings.urls,
            self.catalogue.zone_of(holder) if holder else None,
            settings.proxy or settings.fallback,
            (load_certificate(settings.certificate),) if settings.certificate else (),
        )


def file_problems(settings: Settings) -> Iterator[str]:
    """What is wrong with the certificates that the settings name."""
    for path in filter(None, (root.certificate for root in settings.roots)):
        try:
            load_certificate(path)
        except ConfigError as error:
            yield from error.problems
    if ca_file := settings.fetch.ca_file:
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(ca_file)
        except OSError as error:
            yield f"{ca_file}: fetch.ca_file should be a file of PEM certificates ({error})"


def _root_servers(settings: Settings) -> Iterator[str]:
    for root in settings.roots:
        for url in filter(None, (*root.urls, root.proxy, root.fallback)):
            host, port = host_and_port(url)
            yield f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _cache_partition(settings: Settings, lifetimes: Lifetimes) -> str:
    """Instances share a cached reply only if each would have fetched it and kept it as long."""
    fetch = settings.fetch
    private_servers = sorted({*fetch.allow_private, *_root_servers(settings)})
    rules = (private_servers, lifetimes, settings.limits.descriptor_bytes)
    trusted_issuers = read_bytes(fetch.ca_file) if fetch.ca_file else b""
    return hashlib.sha256(repr(rules).encode() + trusted_issuers).hexdigest()
