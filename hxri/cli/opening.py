"""Opening a resolver for the length of a command."""

from pathlib import Path

import click

from hxri.cli.common import SETTINGS_FILE, say
from hxri.resolver import Resolver
from hxri.settings.loading import DEMO_SETTINGS, uses_demo_zones
from hxri.settings.schema import Settings


def open_resolver(config: Path | None) -> Resolver:
    """Return a resolver under the settings file `config`, to be closed when the command ends."""
    resolver = Resolver(config)
    click.get_current_context().call_on_close(resolver.close)
    mention_demo_names(config, resolver.settings)
    return resolver


def mention_demo_names(config: Path | None, settings: Settings) -> None:
    """Print a note if the demo names are in use where the operator probably expects their own."""
    if notice := demo_names_notice(config, settings):
        say(f"Note: {notice}", err=True, colour="yellow")


def demo_names_notice(config: Path | None, settings: Settings) -> str | None:
    """Return a note if the demo names are in use, probably by mistake, and otherwise None."""
    if config is None and Path(SETTINGS_FILE).is_file():
        advice = f"To use the settings in this folder, add --config {SETTINGS_FILE}"
    elif config and uses_demo_zones(settings) and config.resolve() != DEMO_SETTINGS.resolve():
        advice = f"{config} names no roots: add [[roots]] to it, or give --config another file."
    else:
        return None
    return f"using the demo names. {advice}"
