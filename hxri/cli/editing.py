"""`hxri set` and `hxri retire`: change one name in the zone file that holds it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import click

from hxri.admin.checking.references import Pointer, References
from hxri.admin.editing import changes
from hxri.admin.editing.locating import Place, locate
from hxri.admin.editing.zone_file import ZoneEdit, editing
from hxri.admin.zone_files import ZoneFiles
from hxri.cli.common import FILE, SETTINGS_FILE, UserError, say
from hxri.identifiers.xri import xri_or_none
from hxri.settings.errors import ConfigError
from hxri.settings.loading import load_settings

_config_option = click.option(
    "--config",
    type=FILE,
    envvar="HXRI_CONFIG",
    default=SETTINGS_FILE,
    show_envvar=True,
    show_default=True,
    help="The settings file.",
)


@click.command("set")
@click.argument("name")
@click.argument("url")
@click.option("--title", help="What the name stands for, in a few words.")
@click.option("--force", is_flag=True, help="Revive a retired name, or replace a ref.")
@_config_option
def set_(name: str, url: str, title: str | None, force: bool, config: Path) -> None:
    """Make NAME lead to URL, and add the name if it is new.

    NAME may have a path, such as =atlas/map.pdf or '=atlas/sheets/{rest}'. Of a list of mirrors,
    the first is replaced.
    """
    change = partial(changes.set_url, url=url, title=title, force=force)
    _edit(config, name, change, outcome=f"leads to {url}")


@click.command()
@click.argument("name")
@click.option("--reason", required=True, help="Why it is gone. Visitors see this.")
@click.option("--successor", help="An XRI or a URL to offer in its place.")
@_config_option
def retire(name: str, reason: str, successor: str | None, config: Path) -> None:
    """Make NAME answer 410 Gone, with a reason. It stays in its zone file."""
    change = partial(changes.retire, reason=reason, successor=successor)
    _edit(config, name, change, outcome="is retired")
    if successor and xri_or_none(successor):
        references = References(ZoneFiles.from_settings(load_settings(config)))
        if cause := references.dead_end_of(Pointer("successor", successor)):
            warning = f"Its successor, {successor}, leads nowhere: {cause}."
            say(warning, err=True, colour="yellow")


def _edit(
    config: Path, name: str, change: Callable[[ZoneEdit, Place], list[str]], *, outcome: str
) -> None:
    if not config.exists():
        raise UserError(f"There is no {config}. Give --config, or start a zone with: hxri init")
    try:
        place = locate(ZoneFiles.from_settings(load_settings(config)), name)
        path = place.file.file
        with editing(path, place.file) as zone:
            remarks = change(zone, place)
    except ConfigError as error:
        raise UserError(f"{error}\nNothing was changed.") from None
    shown_path = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
    say(f"{shown_path}: {name} {outcome}")
    for remark in remarks:
        say(remark)
    if zone.earlier_problems:
        warning = "The file has other mistakes, so a server will not load it. Run: hxri check"
        say(warning, err=True, colour="yellow")
