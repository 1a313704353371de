"""`hxri cache`: look at the shared cache, and empty it."""

from pathlib import Path

import click

from hxri.caching.connection import CacheUnavailableError
from hxri.cli.common import UserError, config_option, json_option, open_resolver, say, say_json
from hxri.resolver import Resolver


@click.group()
def cache() -> None:
    """Look at the cache, or empty it."""


def _open_with_shared_cache(config: Path | None) -> Resolver:
    """Open a resolver, or raise UserError if its cache is one that commands cannot reach."""
    resolver = open_resolver(config)
    if resolver.fetcher.connection.url == "memory://":
        raise UserError("A memory:// cache is inside each worker; restart the server to empty it.")
    return resolver


@cache.command()
@config_option
@json_option
def stats(config: Path | None, as_json: bool) -> None:
    """Print how much the cache holds."""
    http_cache = _open_with_shared_cache(config).fetcher.http_cache
    try:
        figures = {"url": http_cache.connection.printable_url, **http_cache.statistics()}
    except CacheUnavailableError as error:
        raise click.ClickException(str(error)) from None
    if as_json:
        say_json(figures)
    else:
        for label, value in figures.items():
            say(f"{label:13}{value}")


@cache.command()
@click.argument("name", required=False)
@config_option
def purge(name: str | None, config: Path | None) -> None:
    """Forget everything, or each descriptor on the way to NAME. Running workers follow suit."""
    resolver = _open_with_shared_cache(config)
    keys = None if name is None else _cache_keys_for(resolver, name)
    try:
        say(f"Entries purged: {resolver.fetcher.http_cache.purge(keys)}")
    except CacheUnavailableError as error:
        raise click.ClickException(str(error)) from None


def _cache_keys_for(resolver: Resolver, name: str) -> list[str] | None:
    """Return the cache keys of the descriptors that `name` needs, or None if some are unknown."""
    resolution = resolver.resolve(name)
    if resolution.qxri is None:
        raise UserError(resolution.status.message)
    if resolution.status.http_status not in (200, 404):
        say(f"{resolution.status.message} What lies beyond is unknown, so all goes.", err=True)
        return None
    return [
        resolver.fetcher.http_cache.key(url, hop.accept)
        for hop in resolution.hops
        if hop.url
        for url in (hop.url, *hop.redirects)
    ]
