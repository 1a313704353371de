"""Opening a resolver for the length of a command."""

from pathlib import Path

import click

from hxri.resolver import Resolver


def open_resolver(config: Path | None) -> Resolver:
    resolver = Resolver(config)
    click.get_current_context().call_on_close(resolver.close)
    return resolver
