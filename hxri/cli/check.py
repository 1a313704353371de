"""`hxri check`: every mistake in the settings and their zones."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import click

from hxri.admin.changes import compare, report
from hxri.admin.checking.losses import lost_links, passed_numbers
from hxri.admin.checking.mistakes import Findings, names_hidden_by_pages
from hxri.admin.checking.portability import portability_warnings
from hxri.admin.checking.traps import trap_warnings
from hxri.admin.editing.places import allowed_links
from hxri.admin.zone_files import ZoneFiles
from hxri.cli.common import FILE, UserError, mention_demo_names, say
from hxri.cli.editing import settings_file_option
from hxri.passwords import hide_passwords
from hxri.settings.errors import ConfigError
from hxri.settings.key_files import certificate_problems
from hxri.settings.loading import load_settings, validate_settings
from hxri.settings.schema import RootSettings, Settings, ZoneSettings
from hxri.settings.toml_files import read_toml
from hxri.zones.short_links import default_parent

_WARNINGS_SHOWN = 20


@click.command()
@settings_file_option
@click.option(
    "--against",
    type=FILE,
    metavar="SETTINGS",
    help="Earlier settings, beside their own zone files. What they published must still be there.",
)
@click.option(
    "--allow",
    multiple=True,
    metavar="NAME",
    help="With --against, a name or path that may be lost.",
)
@click.option(
    "--all",
    "in_full",
    is_flag=True,
    help="List every warning, and with --against every link that changes, however many.",
)
def check(config: Path, against: Path | None, allow: Sequence[str], in_full: bool) -> None:
    """Report every mistake in the settings and their zones.

    The exit status is 1 if there is one.
    """
    if allow and not against:
        raise UserError("--allow goes with --against.")
    # A change is reviewed in a checkout, which rightly has no private key.
    needs_keys = against is None
    problems: list[str] = []
    try:
        settings = load_settings(config)
    except ConfigError as error:
        problems += error.problems
        findings = Findings(_files_of_valid_tables(config), needs_keys=needs_keys)
        if against:
            say(f"Note: nothing is compared until {config} is mended.", err=True)
        problems += findings.problems
    else:
        mention_demo_names(config, settings)
        findings = Findings(ZoneFiles.from_settings(settings), needs_keys=needs_keys)
        problems += [*certificate_problems(settings), *findings.problems]
        for note in findings.notes:
            say(f"Note: {note}", err=True)
        if parent := default_parent(settings, findings.files.roots):
            for warning in names_hidden_by_pages(findings.files, parent):
                say(f"warning: {warning}")
        traps = trap_warnings(findings.files, settings.proxy.formats_by_accept)
        _warn([*traps, *portability_warnings(findings.files)], in_full=in_full)
        if against:
            problems += _review(against, findings.files, allow, in_full=in_full)
    for problem in dict.fromkeys(problems):
        say(f"error: {problem}")
    for breach in findings.policy_breaches:
        say(f"policy: {breach}")
    if problems or findings.policy_breaches:
        sys.exit(1)
    names = "name" if findings.active_names == 1 else "names"
    say(f"No mistakes in {config} and its {findings.active_names} active {names}.")


def _warn(warnings: Sequence[str], *, in_full: bool) -> None:
    """Print the first few warnings, or all. One setting of a large zone can cause thousands."""
    shown = warnings if in_full else warnings[:_WARNINGS_SHOWN]
    for warning in shown:
        say(f"warning: {hide_passwords(warning)}")
    if len(shown) < len(warnings):
        say(f"warning: and {len(warnings) - len(shown):,} more, which --all lists.")


def _review(against: Path, present: ZoneFiles, allow: Sequence[str], *, in_full: bool) -> list[str]:
    """Print the links that have changed since the settings `against`, and return the losses.

    A faulty earlier entry is only noted, so that the change that mends it can pass.
    """
    earlier = _earlier_files(against)
    for problem in earlier.all_problems():
        if problem not in earlier.problems_of_whole_files:
            say(f"Note: not compared: {problem}", err=True)
    for file in sorted(_paths_of(earlier) & _paths_of(present)):
        say(f"Note: both settings name {file}, so it is compared with itself.", err=True)
    allowed = allowed_links(earlier, allow)
    changes = compare(earlier, present)
    for line in report(changes, in_full=in_full):
        say(line)
    unread = [f"cannot compare with {problem}" for problem in earlier.problems_of_whole_files]
    return [
        *unread,
        *lost_links(changes, earlier, present, allowed),
        *passed_numbers(earlier, present, allowed),
    ]


def _earlier_files(against: Path) -> ZoneFiles:
    """Return the zones of the earlier settings, as far as those are valid.

    Raise ConfigError if a mistake leaves none, since any change would then pass.
    """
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
    """Yield each root and zone whose own table is valid, so that its file can be checked."""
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
