"""`hxri set`, `retire`, `rename` and `move`, and how any edit is shown and saved."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from hxri.admin.changes import report
from hxri.admin.checking.mistakes import dead_end_of_successor
from hxri.admin.editing import operations
from hxri.admin.editing.operations import Intent, allowed_links
from hxri.admin.editing.plans import Edit, Plan, editing
from hxri.admin.offline import OfflineResolver
from hxri.admin.zone_files import ZoneFiles
from hxri.cli.common import FILE, SETTINGS_FILE, UserError, say
from hxri.settings.errors import ConfigError
from hxri.settings.loading import load_settings

dry_run_option = click.option(
    "--dry-run", is_flag=True, help="Show the links that would change, and write nothing."
)
all_option = click.option("--all", "in_full", is_flag=True, help="Cut no list short.")
_allow_option = click.option(
    "--allow", multiple=True, metavar="NAME", help="Let the links of this name change too."
)
settings_file_option = click.option(
    "--config",
    type=FILE,
    envvar="HXRI_CONFIG",
    default=SETTINGS_FILE,
    show_envvar=True,
    show_default=True,
    help="The settings file.",
)


def _edit_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options that every edit has, and that `_run` takes."""
    return dry_run_option(all_option(settings_file_option(command)))


@click.command("set")
@click.argument("name")
@click.argument("url")
@click.option("--title", help="What the name stands for, in a few words.")
@click.option("--media-type", help="Set the URL for this media type alone.")
@click.option("--force", is_flag=True, help="Revive a retired name, or replace a ref.")
@_allow_option
@_edit_options
def set_(
    name: str, url: str, title: str | None, media_type: str | None, force: bool, **options: Any
) -> None:
    """Make NAME lead to URL, and add the name if it is new.

    NAME may have a path, such as =atlas/map.pdf or '=atlas/sheets/{rest}'. Of a list of mirrors,
    the first is replaced.
    """
    _run(
        partial(
            operations.set_url, name=name, url=url, title=title, media_type=media_type, force=force
        ),
        **options,
    )


@click.command()
@click.argument("name")
@click.option("--reason", required=True, help="Why it is gone. Visitors see this.")
@click.option("--successor", help="An XRI or a URL to offer in its place.")
@_allow_option
@_edit_options
def retire(name: str, reason: str, successor: str | None, **options: Any) -> None:
    """Make NAME and the names below it answer 410 Gone, with a reason."""
    plan = _run(
        partial(operations.retire, name=name, reason=reason, successor=successor), **options
    )
    if successor and (cause := dead_end_of_successor(OfflineResolver(plan.after), successor)):
        say(f"Its successor, {successor}, leads nowhere: {cause}.", err=True, colour="yellow")


@click.command()
@click.argument("old")
@click.argument("new")
@_allow_option
@_edit_options
def rename(old: str, new: str, **options: Any) -> None:
    """Rename OLD to NEW, under the same parent. OLD goes on working, as an alias."""
    _run(partial(operations.rename, old_name=old, new_name=new), **options)


@click.command()
@click.argument("old_url")
@click.argument("new_url")
@_edit_options
def move(old_url: str, new_url: str, **options: Any) -> None:
    """Replace OLD_URL with NEW_URL at the start of every destination.

    It edits every zone file. OLD_URL matches only up to a /, ?, # or the end.
    """
    _run(partial(operations.move, old_url=old_url, new_url=new_url), **options)


def _run(
    operation: Callable[[Edit], Intent],
    *,
    config: Path,
    dry_run: bool,
    in_full: bool,
    allow: Sequence[str] = (),
) -> Plan:
    """Apply an operation to the zones of `config`, carry out its plan, and return that."""
    if not config.exists():
        raise UserError(f"There is no {config}. Give --config, or start a zone with: hxri init")
    try:
        with editing(partial(ZoneFiles.from_settings, load_settings(config))) as edit:
            named, remarks = operation(edit)
            plan = edit.plan(named and [*named, *allowed_links(edit.before, allow)])
            carry_out(plan, remarks, dry_run=dry_run, in_full=in_full)
    except (ConfigError, ValueError) as error:
        raise UserError(f"{error}\nNothing was changed.") from None
    return plan


def carry_out(plan: Plan, remarks: Sequence[str] = (), *, dry_run: bool, in_full: bool) -> None:
    """Save a plan, unless this is a dry run, and print it. Raise ConfigError if it is refused."""
    plan.check()
    warnings = plan.warnings + ([] if dry_run else plan.save())
    for line in (*report(plan.changes, in_full=in_full), *remarks):
        say(line)
    here = Path.cwd().resolve()
    files = [
        path.relative_to(here) if path.is_relative_to(here) else path for path in plan.contents
    ]
    if not plan.changes:
        say("No links change.")
    if files:
        say(f"{'Dry run: would save' if dry_run else 'Saved'} {', '.join(map(str, files))}")
    for warning in warnings:
        say(warning, err=True, colour="yellow")
