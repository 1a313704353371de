"""`hxri check`: every mistake in the settings and their zones."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import click

from hxri.cli.common import FILE, say
from hxri.settings.errors import ConfigError
from hxri.settings.key_files import certificate_problems
from hxri.settings.loading import load_settings, validate_settings
from hxri.settings.schema import RootSettings, ZoneSettings
from hxri.settings.toml_files import read_toml
from hxri.zones.checking import Findings

_SETTINGS = "hxri.toml"


@click.command()
@click.option("--config", type=FILE, envvar="HXRI_CONFIG", default=_SETTINGS, show_default=True)
def check(config: Path) -> None:
    """Report every mistake in the settings and their zones; if there is one, exit with 1."""
    problems: list[str] = []
    try:
        settings = load_settings(config)
    except ConfigError as error:
        problems += error.problems
        sources = list(_valid_sources(config))
    else:
        problems += certificate_problems(settings)
        sources = [*settings.roots, *settings.zones]
    findings = Findings(sources)
    problems += findings.problems
    for problem in dict.fromkeys(problems):
        say(f"error: {problem}")
    for breach in findings.policy_breaches:
        say(f"policy: {breach}")
    if problems or findings.policy_breaches:
        sys.exit(1)
    say(f"No mistakes in {config} and its {findings.active_names} active names.")


def _valid_sources(config: Path) -> Iterator[RootSettings | ZoneSettings]:
    """Each root and zone whose own table is valid, so that its file can still be checked."""
    with suppress(ConfigError):
        document = read_toml(config)
        for key in ("roots", "zones"):
            tables = document.get(key)
            if not isinstance(tables, list):
                continue
            for table in tables:
                with suppress(ConfigError):
                    alone = validate_settings({key: [table]}, folder=config.parent, origin="")
                    yield from alone.roots
                    yield from alone.zones
