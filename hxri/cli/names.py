"""`hxri names`: what the zones publish."""

import sys
from functools import cache
from pathlib import Path

import click

from hxri.cli.common import UserError, config_option, say, terminal_safe
from hxri.cli.opening import open_resolver
from hxri.resolution.status import ResolutionError
from hxri.zones.catalogue import Catalogue
from hxri.zones.model import NameRecord
from hxri.zones.reports.exporting import export_names, to_csv, to_json, with_states
from hxri.zones.zone_files import ZoneFiles

_WRITERS = {"csv": to_csv, "json": to_json}


@click.command()
@config_option
@click.option(
    "--format",
    "export_format",
    type=click.Choice(list(_WRITERS)),
    help="Export every name, whatever its state, in a form that hxri import reads.",
)
def names(config: Path | None, export_format: str | None) -> None:
    """List the published names that should lead somewhere, one a line.

    To find those whose destinations have died, run hxri links.
    """
    resolver = open_resolver(config)
    files = ZoneFiles.from_settings(resolver.settings)
    if export_format:
        _export(files, export_format)
    else:
        _list_links(resolver.catalogue, files)


def _export(files: ZoneFiles, export_format: str) -> None:
    text = _WRITERS[export_format](export_names(files))
    if files.problems:
        raise UserError("A zone has a mistake, so an export would lack names. Run: hxri check")
    # As bytes, so that a file is UTF-8 whatever the locale.
    click.echo(terminal_safe(text) if sys.stdout.isatty() else text.encode(), nl=False)


def _list_links(catalogue: Catalogue, files: ZoneFiles) -> None:
    @cache
    def records_in_files() -> dict[tuple[str, str], NameRecord]:
        """The index's records lack their paths, so those come from the files."""
        records = (name.record for name in files.all_names())
        return {(record.zone.key, record.name): record for record in records}

    try:
        for record, state in with_states(catalogue.active_names()):
            if state == "expired":
                continue
            if record.stem_lengths is not None:
                record = records_in_files().get((record.zone.key, record.name), record)
            for link in record.links:
                say(link)
    except ResolutionError as error:
        raise UserError(error.status.message) from None
    if catalogue.problems:
        raise UserError("A child zone has a mistake, so this list may be wrong. Run: hxri check")
