"""The commands that edit names, such as `hxri set`, and how any edit is shown and saved."""

import tomllib
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import click

from hxri.admin.changes import report
from hxri.admin.checking.mistakes import dead_end_of_successor
from hxri.admin.editing import operations
from hxri.admin.editing.operations import Intent
from hxri.admin.editing.places import allowed_links
from hxri.admin.editing.plans import Edit, Plan, editing
from hxri.admin.editing.toml_text import Table
from hxri.admin.export import link_to
from hxri.admin.offline import OfflineResolver
from hxri.admin.zone_files import ZoneFiles
from hxri.cli.common import FILE, SETTINGS_FILE, UserError, json_option, say, say_json
from hxri.settings.errors import ConfigError
from hxri.settings.loading import load_settings
from hxri.text import clip

dry_run_option = click.option(
    "--dry-run", is_flag=True, help="Show the links that would change, and write nothing."
)
all_option = click.option("--all", "in_full", is_flag=True, help="Cut no list short.")
_title_option = click.option("--title", help="What the name stands for, in a few words.")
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
    """Add the options that every edit has, and that `run_edit` takes."""
    return dry_run_option(all_option(json_option(settings_file_option(command))))


def _read_keys(_context: click.Context, _option: click.Parameter, pairs: Sequence[str]) -> Table:
    """Return the keys that the values of --key set. None stands for one that is to be removed."""
    keys: Table = {}
    for key, equals, text in (pair.partition("=") for pair in pairs):
        if not equals:
            raise click.BadParameter(f"write {clip(key)!r} as KEY=VALUE, or as KEY= to remove it")
        keys[key.strip()] = text or None
        with suppress(ValueError):  # What is not one TOML value is text.
            [keys[key.strip()]] = tomllib.loads(f"value = [{text}]")["value"]
    return keys


@click.command("set")
@click.argument("name")
@click.argument("url", required=False)
@_title_option
@click.option("--media-type", help="Set the URL for this media type alone.")
@click.option(
    "--key",
    "keys",
    multiple=True,
    metavar="KEY=VALUE",
    callback=_read_keys,
    help="Set any key, to TOML or else to text. An empty value removes it.",
)
@click.option("--new", "only_new", is_flag=True, help="Refuse a name that is taken in any way.")
@click.option("--force", is_flag=True, help="Revive a retired name, or replace a ref.")
@_allow_option
@_edit_options
def set_(
    *,
    name: str,
    url: str | None,
    title: str | None,
    media_type: str | None,
    keys: Table,
    only_new: bool,
    force: bool,
    **options: Any,
) -> None:
    """Make NAME lead to URL, or set its keys. A new name is added.

    NAME may have a path, such as =atlas/map.pdf or '=atlas/sheets/{rest}'. Of a list of mirrors,
    the first is replaced.
    """
    if title is not None:
        keys["title"] = title or None
    if url is None and (media_type or not keys):
        raise UserError("Give a URL after the name" + ("." if media_type else ", or --key."))
    if url is not None and "url" in keys:
        raise UserError("Give either a URL or --key url=, and not both.")
    run_edit(
        lambda edit: operations.set_keys(
            edit, name, url, keys, media_type=media_type, force=force, only_new=only_new
        ),
        **options,
    )


@click.command()
@click.argument("parent")
@click.argument("url")
@_title_option
@_edit_options
def mint(parent: str, url: str, title: str | None, **options: Any) -> None:
    """Add a random name below PARENT, which leads to URL.

    Standard output is its link alone.
    """
    keys = {"title": title} if title else {}
    run_edit(lambda edit: operations.mint(edit, parent, url, keys), prints_link=True, **options)


@click.command()
@click.argument("name")
@_allow_option
@_edit_options
def remove(name: str, **options: Any) -> None:
    """Delete a name or a path that was made by mistake."""
    run_edit(partial(operations.remove, name=name), **options)


@click.command()
@click.argument("name")
@click.option("--reason", required=True, help="Why it is gone. Visitors see this.")
@click.option("--successor", help="An XRI or a URL to offer in its place.")
@_allow_option
@_edit_options
def retire(name: str, reason: str, successor: str | None, **options: Any) -> None:
    """Make a name or a path answer 410 Gone, with a reason."""
    plan = run_edit(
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
    run_edit(partial(operations.rename, old_name=old, new_name=new), **options)


@click.command()
@click.argument("old_url")
@click.argument("new_url")
@_edit_options
def move(old_url: str, new_url: str, **options: Any) -> None:
    """Replace OLD_URL with NEW_URL at the start of every destination.

    It edits every zone file. OLD_URL matches only up to a /, ?, # or the end.
    """
    run_edit(partial(operations.move, old_url=old_url, new_url=new_url), **options)


def run_edit(
    operation: Callable[[Edit], Intent],
    *,
    config: Path,
    allow: Sequence[str] = (),
    prints_link: bool = False,
    more_json: Table | None = None,
    **options: bool,
) -> Plan:
    """Apply an operation to the zones of `config`, carry out its plan, and return that."""
    if not config.exists():
        raise UserError(f"There is no {config}. Give --config, or start a zone with: hxri init")
    try:
        with editing(partial(ZoneFiles.from_settings, load_settings(config))) as edit:
            intent = operation(edit)
            plan = edit.plan(intent.named and [*intent.named, *allowed_links(edit.before, allow)])
            if (
                prints_link
                and intent.named
                and (added := plan.after.record_of(intent.named[0].name))
            ):
                more_json = {"link": link_to(added, plan.after)}
            carry_out(plan, intent, more_json or {}, **options)
    except (ConfigError, ValueError) as error:
        raise UserError(f"{error}\nNothing was changed.") from None
    return plan


def carry_out(
    plan: Plan, intent: Intent, more_json: Table, *, dry_run: bool, in_full: bool, as_json: bool
) -> None:
    """Save a plan, unless this is a dry run, and print it. Raise ConfigError if it is refused.

    JSON, or a "link" in `more_json`, has standard output to itself.
    """
    plan.check()
    warnings = plan.warnings + ([] if dry_run else plan.save())
    here = Path.cwd().resolve()
    files = [str(p.relative_to(here) if p.is_relative_to(here) else p) for p in plan.contents]
    lines = [*([] if as_json else report(plan.changes, in_full=in_full)), *intent.remarks]
    lines += [] if plan.changes else ["No links change."]
    lines += (
        [f"{'Dry run: would save' if dry_run else 'Saved'} {', '.join(files)}"] if files else []
    )
    for line in lines:
        say(line, err=as_json or "link" in more_json)
    for warning in warnings:
        say(warning, err=True, colour="yellow")
    if as_json:
        left_out = [{"place": place, "reason": reason} for place, reason in intent.left_out]
        changes = [change.to_json() for change in plan.changes]
        say_json({**more_json, "changes": changes, "left_out": left_out})
    elif "link" in more_json:
        say(more_json["link"])
