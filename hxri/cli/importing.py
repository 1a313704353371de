"""`hxri import`: a zone from names that were kept elsewhere."""

from pathlib import Path

import click

from hxri.admin.importing.columns import ColumnChoice
from hxri.admin.importing.draft import ZoneDraft
from hxri.admin.importing.draft_names import DraftName
from hxri.admin.importing.files import import_file
from hxri.admin.importing.labels import root_and_labels
from hxri.admin.importing.merging import merge
from hxri.admin.zone_files import ZoneFiles
from hxri.cli.common import FILE, SETTINGS_FILE, UserError, create_files, say
from hxri.settings.errors import ConfigError
from hxri.settings.loading import load_settings
from hxri.text import EncodingError, clip
from hxri.zones.model import Zone


@click.command("import")
@click.argument("files", nargs=-1, required=True, type=FILE)
@click.option("--output", "-o", type=FILE, help="A new zone file. Without it, standard output.")
@click.option("--into", type=FILE, help="A zone file to add the names to.")
@click.option("--replace", is_flag=True, help="With --into, change the names that exist too.")
@click.option("--name-column", metavar="HEADING", help="The column of names, or its number.")
@click.option("--url-column", metavar="HEADING", help="The column of URLs, or its number.")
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
    name_column: str | None,
    url_column: str | None,
    under: str | None,
    encoding: str | None,
    config: Path | None,
) -> None:
    """Turn a CSV, an .xlsx workbook, an export or saved descriptors into a zone.

    What cannot be carried over is listed on standard error.
    """
    if output and into:
        raise UserError("Give either --output, for a new zone, or --into, for one that exists.")
    if replace and not into:
        raise UserError("--replace goes with --into.")
    place = _place_of(into, config) if into else None
    draft = _new_draft(under or (place.name if place else None))
    for file in files:
        try:
            import_file(draft, file, ColumnChoice(name=name_column, url=url_column), encoding)
        except EncodingError as error:
            raise UserError(f"{file}: {error}, or name its encoding: --encoding cp1252") from None
        except ValueError as error:
            raise UserError(f"{file}: {error}.") from None
    found = draft.finish()
    imported = found
    if into and found:
        imported = merge(found, into, draft=draft, replacing=replace, place=place)
    for note in draft.notes:
        say(note, err=True)
    if not found:
        raise UserError(f"No name could be imported. {_summary(imported, draft.left_out)}")
    if output:
        create_files({output: draft.to_toml().encode()})
    elif not into:
        click.echo(draft.to_toml().encode(), nl=False)
    say(_summary(imported, draft.left_out), err=True)


def _place_of(zone: Path, config: Path | None) -> Zone | None:
    """Where the settings put the file, which gives its root, its syntax and the names above it."""
    try:
        settings = load_settings(config or Path(SETTINGS_FILE))
    except ConfigError:
        if config:
            raise
        return None
    places = ZoneFiles.from_settings(settings).places_of(zone)
    return places[0] if len(places) == 1 else None


def _new_draft(under: str | None) -> ZoneDraft:
    if under is None:
        return ZoneDraft()
    if found := root_and_labels(under):
        root, labels = found
        return ZoneDraft(root, above=labels)
    raise UserError(f"--under takes a root or a name, such as @ or @library, not {clip(under)!r}.")


def _summary(imported: list[DraftName], left_out: int) -> str:
    paths = sum(len(name.paths) for name in imported)
    with_paths = f"; paths: {paths}" if paths else ""
    return f"Names imported: {len(imported)}{with_paths}; left out: {left_out}"
