"""`hxri check`: every mistake in the settings and their zones."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import click

from hxri.admin.checking.comparing import ZoneComparison
from hxri.admin.checking.findings import Findings
from hxri.admin.zone_files import ZoneFiles
from hxri.cli.common import FILE, SETTINGS_FILE, say
from hxri.cli.opening import mention_demo_names
from hxri.settings.errors import ConfigError
from hxri.settings.key_files import certificate_problems
from hxri.settings.loading import load_settings, validate_settings
from hxri.settings.schema import RootSettings, Settings, ZoneSettings
from hxri.settings.toml_files import read_toml


@click.command()
@click.option("--config", type=FILE, envvar="HXRI_CONFIG", default=SETTINGS_FILE, show_default=True)
@click.option(
    "--against",
    type=FILE,
    metavar="SETTINGS",
    help="Earlier settings, beside their own zone files. What they published must still be there.",
)
def check(config: Path, against: Path | None) -> None:
    """Report every mistake in the settings and their zones; if there is one, exit with 1."""
    problems: list[str] = []
    try:
        settings = load_settings(config)
    except ConfigError as error:
        problems += error.problems
        findings = Findings(_files_of_valid_tables(config))
        if against:
            say(f"Note: nothing is compared until {config} is mended.", err=True)
        problems += findings.problems
    else:
        mention_demo_names(config, settings)
        findings = Findings(ZoneFiles.from_settings(settings))
        problems += [*certificate_problems(settings), *findings.problems]
        for note in findings.notes:
            say(f"Note: {note}", err=True)
        if against:
            problems += _broken_since(against, findings)
    for problem in dict.fromkeys(problems):
        say(f"error: {problem}")
    for breach in findings.policy_breaches:
        say(f"policy: {breach}")
    if problems or findings.policy_breaches:
        sys.exit(1)
    say(f"No mistakes in {config} and its {findings.active_names} active names.")


def _broken_since(against: Path, findings: Findings) -> list[str]:
    """A faulty earlier entry is only noted, so that the change that mends it can pass."""
    earlier = _earlier_files(against)
    for problem in earlier.all_problems():
        if problem not in earlier.problems_of_whole_files:
            say(f"Note: not compared: {problem}", err=True)
    for file in sorted(_paths_of(earlier) & _paths_of(findings.files)):
        say(f"Note: both settings name {file}, so it is compared with itself.", err=True)
    comparison = ZoneComparison(earlier, findings.files, findings.references)
    for name in comparison.moved_away:
        say(f"Note: not compared: {name} is handed over to another server.", err=True)
    unread = [f"cannot compare with {problem}" for problem in earlier.problems_of_whole_files]
    return unread + comparison.problems


def _earlier_files(against: Path) -> ZoneFiles:
    """Raises ConfigError if a mistake leaves no zones, since any change would then pass."""
    try:
        settings = load_settings(against, environment={})
    except ConfigError as error:
        earlier = _files_of_valid_tables(against)
        if not earlier.configured:
            raise
        for problem in error.problems:
            say(f"Note: not compared: {problem}", err=True)
        return earlier
    # The demo names, which stand in where there are no roots, were never the operator's to keep.
    earlier = ZoneFiles.from_settings(settings if _names_zones(against) else Settings())
    if not earlier.configured:
        say(f"Note: {against} publishes no zones, so there is nothing to compare.", err=True)
    return earlier


def _names_zones(config: Path) -> bool:
    return bool(read_toml(config).keys() & {"roots", "zones"})


def _paths_of(files: ZoneFiles) -> set[str]:
    return {os.path.realpath(zone.unread_zone.file) for zone in files.configured}


def _files_of_valid_tables(config: Path) -> ZoneFiles:
    return ZoneFiles(list(_valid_tables(config)), Settings().policy())


def _valid_tables(config: Path) -> Iterator[RootSettings | ZoneSettings]:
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
