"""`hxri import`: a zone from names that were kept elsewhere."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import click

from hxri.admin.editing.operations import Intent
from hxri.admin.editing.plans import editing
from hxri.admin.importing.columns import ColumnChoice
from hxri.admin.importing.files import NameReader
from hxri.admin.importing.merging import Outcome
from hxri.admin.importing.names import Name
from hxri.admin.importing.planning import LoneZone, new_zone, note_edited_links, plan_import
from hxri.admin.zone_files import ZoneFiles
from hxri.cli.common import FILE, SETTINGS_FILE, UserError, create_files, json_option, say
from hxri.cli.editing import all_option, carry_out, dry_run_option
from hxri.identifiers.uris import web_url
from hxri.settings.errors import ConfigError
from hxri.settings.loading import load_settings
from hxri.settings.schema import Settings
from hxri.text import clip


@click.command("import")
@click.argument("files", nargs=-1, required=True, type=FILE)
@click.option("--output", "-o", type=FILE, help="A new zone file. Without it, standard output.")
@click.option("--into", type=FILE, help="A zone file to add the names to.")
@click.option("--replace", is_flag=True, help="With --into, change the names that exist too.")
@click.option("--force", is_flag=True, help="With --replace, reopen names and replace refs.")
@dry_run_option
@all_option
@json_option
@click.option("--name-column", metavar="HEADING", help="The column of names, or its number.")
@click.option("--path-column", metavar="HEADING", help="A column of paths, or its number.")
@click.option("--base", metavar="URL", help="The site of relative destinations.")
@click.option("--url-column", metavar="HEADING", help="The column of URLs, or its number.")
@click.option(
    "--sheet",
    "sheets",
    multiple=True,
    metavar="TITLE",
    help="A workbook's sheet to read; may be repeated. Default: the first that has links.",
)
@click.option("--under", metavar="NAME", help="The zone's root or name. Others are left out.")
@click.option("--encoding", help="Of files that are not Unicode, such as cp1252.")
@click.option(
    "--config",
    type=FILE,
    envvar="HXRI_CONFIG",
    help=f"With --into, the settings that name the zone. Default: {SETTINGS_FILE}, if it is here.",
)
def import_(
    *,
    files: tuple[Path, ...],
    output: Path | None,
    into: Path | None,
    replace: bool,
    force: bool,
    dry_run: bool,
    in_full: bool,
    as_json: bool,
    path_column: str | None,
    base: str | None,
    name_column: str | None,
    url_column: str | None,
    sheets: tuple[str, ...],
    under: str | None,
    encoding: str | None,
    config: Path | None,
) -> None:
    """Turn a table of links, or saved descriptors, into names.

    A table is CSV, JSON, an .xlsx workbook or a list of redirects. What cannot be carried over is
    listed on standard error.
    """
    if output and into:
        raise UserError("Give either --output, for a new zone, or --into, for one that exists.")
    for option, is_given in {"--replace": replace, "--dry-run": dry_run, "--json": as_json}.items():
        if is_given and not into:
            raise UserError(f"{option} goes with --into.")
    if force and not replace:
        raise UserError("--force goes with --replace.")
    if base and not web_url(base):
        raise UserError("--base takes a URL, such as https://example.com/.")
    settings, zone_name = _settings_naming(into, config) if into else (None, None)
    top = _read_name(under or zone_name)
    columns = ColumnChoice(name=name_column, url=url_column, path=path_column, base=base)
    reader = NameReader(top=top, columns=columns, sheets=sheets, encoding=encoding)
    names = reader.read(files)
    if top.root is None:  # A zone has one root: the first that a name shows.
        top = Name(next((each.name.root for each in names if each.name.root), "="))

    if into:
        open_zones = (
            partial(ZoneFiles.from_settings, settings) if settings else partial(LoneZone, into, top)
        )
        with editing(open_zones) as edit:
            plan, outcomes = plan_import(edit, into, names, top, replacing=replace, force=force)
            note_edited_links(outcomes, edit)
            _print_notes(reader.notes, outcomes)
            left_out = [(each.imported.place, each.problem) for each in outcomes if each.problem]
            intent = Intent(None, [], left_out)
            carry_out(plan, intent, {}, dry_run=dry_run, in_full=in_full, as_json=as_json)
    else:
        content, outcomes = new_zone(names, top)
        _print_notes(reader.notes, outcomes)
        if output:
            create_files({output: content})
        else:
            click.echo(content, nl=False)
    say(_summary(outcomes, dry_run=dry_run), err=True)


def _settings_naming(zone: Path, config: Path | None) -> tuple[Settings | None, str | None]:
    """Return the settings that name a zone file, if any do, and its name, if it has just one."""
    file = config or Path(SETTINGS_FILE)
    if not (config or file.exists()):
        return None, None
    alone = f"so {zone} is judged alone, and Refs to it from other files are not seen"
    try:
        settings = load_settings(file)
    except ConfigError:
        if config:
            raise
        say(f"Note: {file} has a mistake, {alone}.", err=True)
        return None, None
    places = ZoneFiles.from_settings(settings).places_of(zone)
    if not places:
        say(f"Note: {file} does not name that zone, {alone}.", err=True)
        return None, None
    return settings, places[0].name if len(places) == 1 else None


def _read_name(text: str | None) -> Name:
    """Return the name that the zone is for, which has no root if `text` is None."""
    name = Name() if text is None else Name.from_text(text)
    if name is None:
        shown = repr(clip(text or ""))
        raise UserError(f"--under takes a root or a name, such as @ or @library, not {shown}.")
    return name


def _print_notes(notes: Sequence[str], outcomes: Sequence[Outcome]) -> None:
    """List what was mended or left out. Raise UserError if not one name was understood."""
    for note in notes:
        say(note, err=True)
    for outcome in outcomes:
        for note in [f"left out; {outcome.problem}"] if outcome.problem else outcome.notes:
            say(f"{outcome.imported.place}: {note}", err=True)
    if not any(outcome.is_understood for outcome in outcomes):
        raise UserError(f"No name could be imported. {_summary(outcomes)}")


def _summary(outcomes: Sequence[Outcome], *, dry_run: bool = False) -> str:
    """Return a line with the counts of what became of the names."""
    changed = [each for each in outcomes if each.has_changed]
    left_out = sum(1 for each in outcomes if each.problem)
    others = {
        "paths": sum(1 for each in changed if each.imported.path),
        "unchanged": len(outcomes) - len(changed) - left_out,
    }
    counts = "".join(f"; {what}: {count}" for what, count in others.items() if count)
    names = len({each.record.name for each in changed if each.record})
    return f"Names {'to import' if dry_run else 'imported'}: {names}{counts}; left out: {left_out}"
